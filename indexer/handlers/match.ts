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

/** Events of the handlers' programs that reached no handler, though they may have been meant to. */
export interface Missed {
  undecodable: { program: Address; position: number; error: string }[];
  /** Those that came more often in the other encoding than in the one that is heard. */
  otherEncoding: { program: Address; name: string; encoding: EventEncoding }[];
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

/**
 * Decodes with each handler's own IDL, not from the stored `args`: the values then have the types that the handler was
 * compiled against, whatever IDL the indexer has or gets later. Each handler has its own copy of them.
 */
export function matchEvents(subscriptions: Subscription[], rawEvents: RawEvent[]): Missed & { deliveries: Delivery[] } {
  const deliveries: Delivery[] = [];
  const undecodable = new Map<number, Missed['undecodable'][number]>();
  const unheard = new Map<string, Missed['otherEncoding'][number] & { excess: number }>();

  for (const raw of rawEvents) {
    const { codeId: _codeId, payload: _payload, ...context } = raw;
    const { program, position, encoding, blockNumber } = raw;
    const calls: Delivery['calls'] = [];
    for (const subscription of subscriptions.filter((each) => listensTo(each, raw))) {
      const decoded = decode(subscription.idl, raw);
      if (decoded instanceof CodecError) {
        if (subscription.events.some((event) => event.encoding === encoding)) {
          undecodable.set(position, { program, position, error: decoded.message });
        }
        continue;
      }
      const selected = subscription.events.filter(
        ({ service, name }) => name === decoded.name && service === (decoded.service ?? service),
      );
      if (selected.length === 0) continue;
      const heard = selected.some((event) => event.encoding === encoding);
      if (heard) calls.push({ handler: subscription.handler, event: { ...context, ...decoded } });

      const key = `${program} ${decoded.name}`;
      const tally = unheard.get(key) ?? { program, name: decoded.name, encoding, excess: 0 };
      unheard.set(
        key,
        heard ? { ...tally, excess: tally.excess - 1 } : { ...tally, encoding, excess: tally.excess + 1 },
      );
    }
    if (calls.length === 0) continue;
    undecodable.delete(position);
    const digest = createHash('sha256').update(JSON.stringify(raw)).digest().subarray(0, 16);
    deliveries.push({ position, blockNumber, digest, calls });
  }
  return {
    deliveries,
    undecodable: [...undecodable.values()],
    otherEncoding: [...unheard.values()].filter(({ excess }) => excess > 0).map(({ excess: _excess, ...rest }) => rest),
  };
}
