import { createHash } from 'node:crypto';
import type { Address, Hex } from 'viem';
import { type EventEncoding, parseEventFrame } from '../../src/protocol/message.js';
import { CodecError } from '../../src/sails/errors.js';
import type { Idl } from '../../src/sails/parse-idl.js';
import type { HandlerEvent, Subscription } from './types.js';

/** A committed event before it is decoded. */
export type RawEvent = Omit<HandlerEvent, 'service' | 'name' | 'args'> & { codeId: Hex | null; payload: Hex };

/** An event that handlers listen to. */
export interface Delivery {
  position: number;
  blockNumber: number;
  /** Differs if anything that the handlers are given does. */
  digest: Buffer;
  calls: { handler: Subscription['handler']; event: HandlerEvent }[];
}

/** How a program first emitted an event. */
export interface FirstEncoding {
  program: Address;
  name: string;
  encoding: EventEncoding;
  blockNumber: number;
}

export interface Matched {
  deliveries: Delivery[];
  learnt: FirstEncoding[];
  undecodable: { program: Address; position: number; error: string }[];
  /** Events that came more often in the other encoding than in the one that is heard. */
  unheard: { program: Address; name: string; excess: number }[];
}

function decode(
  idl: Idl,
  { encoding, payload }: RawEvent,
): Pick<HandlerEvent, 'service' | 'name' | 'args'> | CodecError {
  try {
    if (encoding === 'scale') return idl.decodeEvent(payload);
    return idl.decodeLog(parseEventFrame(payload) ?? { topics: [], data: '0x' });
  } catch (error) {
    if (error instanceof CodecError) return error;
    throw error;
  }
}

const listensTo = ({ addresses, codeIds }: Subscription, { program, codeId }: RawEvent) =>
  addresses.includes(program) || (codeId !== null && codeIds.includes(codeId));

const keyOf = ({ program, name }: { program: Address; name: string }) => `${program} ${name}`;

/**
 * Decodes with each handler's own IDL, not from the stored `args`: the values then have the types that the handler was
 * compiled against, whatever IDL the indexer has or gets later. `known` is what was learnt from earlier events.
 */
export function matchEvents(subscriptions: Subscription[], rawEvents: RawEvent[], known: FirstEncoding[]): Matched {
  const deliveries: Delivery[] = [];
  const first = new Map(known.map((entry) => [keyOf(entry), entry]));
  const undecodable: Matched['undecodable'] = [];
  const tallies = new Map<string, { program: Address; name: string; excess: number }>();

  for (const raw of rawEvents) {
    const { codeId: _codeId, payload: _payload, ...context } = raw;
    const { program, position, encoding, blockNumber } = raw;
    const calls: Delivery['calls'] = [];
    let failure: CodecError | undefined;
    for (const { idl, events, handler } of subscriptions.filter((each) => listensTo(each, raw))) {
      const decoded = decode(idl, raw);
      if (decoded instanceof CodecError) {
        if (events.some(({ encodings }) => encodings.includes(encoding))) failure = decoded;
        continue;
      }
      const { name, service } = decoded;
      const selected = events.filter((event) => event.name === name && event.service === (service ?? event.service));
      if (selected.length === 0) continue;

      const key = keyOf({ program, name });
      if (!first.has(key)) first.set(key, { program, name, encoding, blockNumber });
      const heard = selected.some(
        ({ encodings: [only, other] }) => encoding === (other ? first.get(key)?.encoding : only),
      );
      if (heard) calls.push({ handler, event: { ...context, ...decoded } });
      tallies.set(key, { program, name, excess: (tallies.get(key)?.excess ?? 0) + (heard ? -1 : 1) });
    }
    if (calls.length > 0) {
      const digest = createHash('sha256').update(JSON.stringify(raw)).digest().subarray(0, 16);
      deliveries.push({ position, blockNumber, digest, calls });
    } else if (failure) undecodable.push({ program, position, error: failure.message });
  }
  const unheard = [...tallies.values()].filter(({ excess }) => excess > 0);
  return { deliveries, learnt: [...first.values()].slice(known.length), undecodable, unheard };
}
