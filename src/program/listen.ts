import type { Address } from 'viem';
import type { VaraEthApi } from '../api.js';
import { InvalidArgumentError } from '../errors.js';
import { callListener } from '../node/listeners.js';
import { argument } from '../protocol/check.js';
import type { EventEncoding } from '../protocol/message.js';
import type { IdlEvent } from '../sails/model.js';
import type { Idl } from '../sails/parse-idl.js';
import { preview } from '../text.js';
import { decodeEvent } from './decode.js';
import { EventStream, type StreamListener } from './event-stream.js';
import type { ListenOptions, ProgramEvent, StopListening } from './types.js';

const streamsByApi = /* @__PURE__ */ new WeakMap<VaraEthApi, Map<Address, EventStream>>();

const warn = (error: Error) => console.warn(`vara-eth-kit: ${error.message}`);

function findEvents(idl: Idl, name: string, service: string | undefined): IdlEvent[] {
  if (service !== undefined) return [idl.getEvent(service, name)];
  const all = idl.routes.flatMap((route) => route.events);
  const events = all.filter((event) => event.name === name);
  if (events.length > 0) return events;
  const choices = [...new Set(all.map((event) => event.name))].join(', ') || 'none';
  throw new InvalidArgumentError(`The IDL has no event ${preview(name)}. It has: ${choices}.`);
}

function encodingsOf(events: IdlEvent[]): EventEncoding[] {
  return [...new Set(events.flatMap((event) => event.encodings))].map((each) => (each === 'abi' ? 'ethereum' : each));
}

/** All listeners of one program share one subscription and one poller. */
function join(api: VaraEthApi, program: Address, listener: StreamListener): StopListening {
  const streams = streamsByApi.get(api) ?? new Map<Address, EventStream>();
  const running = streams.get(program);
  const stream = running && !running.isStopped ? running : new EventStream(api, program);
  streamsByApi.set(api, streams.set(program, stream));
  stream.add(listener);
  const stop = () => {
    if (!stream.listeners.delete(listener) || stream.listeners.size > 0) return;
    stream.stop();
    if (streams.get(program) === stream) streams.delete(program);
  };
  return Object.assign(stop, { ready: stream.ready });
}

export function listen(
  { api, address, idl }: { api: VaraEthApi; address: Address; idl: Idl },
  name: string,
  handler: (event: ProgramEvent) => unknown,
  { encoding, service, onError = warn }: ListenOptions = {},
): StopListening {
  if (typeof handler !== 'function') argument.fail('The handler', 'a function', handler);
  const wanted = findEvents(idl, name, service);
  const allowed = encodingsOf(wanted);
  if (encoding !== undefined && !allowed.includes(encoding)) {
    argument.fail(`The encoding of ${name}`, allowed.map((each) => `"${each}"`).join(' or '), encoding);
  }
  // A program may emit one event in both encodings, and its IDL seldom says. Each service keeps to the first seen.
  const chosen = new Map<string | null, EventEncoding>();

  return join(api, address, {
    onError: (error) => callListener(onError, error),
    onEvent({ encoding: actual, payload, seen }) {
      if (actual !== (encoding ?? actual)) return;
      // The route index that ends a v2 header is not known to an IDL that declares no program.
      const matches = wanted.filter(({ prefix, abi }) =>
        actual === 'scale'
          ? payload.startsWith(idl.generation === 2 ? prefix.slice(0, -4) : prefix)
          : abi?.selector === `0x${payload.slice(4, 68)}`,
      );
      if (matches.length === 0) return;
      try {
        const event = decodeEvent(idl, actual, payload);
        const services = wanted.map((each) => each.service).filter((each) => each === (event?.service ?? each));
        if (event?.name !== name || !services.some((each) => (chosen.get(each) ?? actual) === actual)) return;
        for (const each of services) if (!chosen.has(each)) chosen.set(each, actual);
        callListener(handler, { ...event, ...seen });
      } catch (error) {
        callListener(onError, error as Error);
      }
    },
  });
}
