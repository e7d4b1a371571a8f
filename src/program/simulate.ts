import type { Address } from 'viem';
import type { VaraEthApi } from '../api.js';
import { InvalidArgumentError } from '../errors.js';
import { ZERO_ADDRESS } from '../protocol/bytes.js';
import { eventEncodingOf } from '../protocol/message.js';
import { CodecError } from '../sails/errors.js';
import { withDeadline } from '../waiting.js';
import { decodeEvent, type Request, resultOf } from './decode.js';
import { checkValue } from './send.js';
import type { DecodedEvent, QueryOptions, Simulation } from './types.js';

const QUERY_TIMEOUT_MS = 60_000;
/** Buys the most gas that one message may use. */
const FULL_TANK = 10n ** 14n;

function calculate(api: VaraEthApi, request: Request, options: QueryOptions, sender: () => Promise<Address>) {
  const { program, payload, target } = request;
  const wait = { what: `the reply of ${program}`, defaultTimeout: QUERY_TIMEOUT_MS };
  return withDeadline(options, wait, async (signal) => {
    const [from, value] = [options.from ?? (await sender()), checkValue(request, options.value)];
    const ask = (topUp?: bigint) =>
      api.call.program.calculateReplyForHandle(from, program, payload, value, null, { signal, topUp });
    const reply = await ask();
    // Reading should not need a funded program. Older nodes take no top-up, so it is only the second try.
    const isStarved = target.kind === 'query' && reply.code.name === 'RanOutOfGas';
    return isStarved ? ask(FULL_TANK).catch(() => reply) : reply;
  });
}

export async function query(api: VaraEthApi, request: Request, options: QueryOptions): Promise<unknown> {
  const anyone = () => api.eth.getAccountAddress().catch(() => ZERO_ADDRESS);
  return resultOf(request, await calculate(api, request, options, anyone));
}

export async function simulate(api: VaraEthApi, request: Request, options: QueryOptions): Promise<Simulation> {
  if (options.from === undefined && !api.eth.hasSigner) {
    throw new InvalidArgumentError('A simulation needs a sender. Give { from }, or connect with an account.');
  }
  const reply = await calculate(api, request, options, () => api.eth.getAccountAddress());
  const events = reply.messages?.flatMap(({ destination, payload, replyDetails }): DecodedEvent | [] => {
    const encoding = replyDetails ? null : eventEncodingOf(destination);
    try {
      return (encoding && decodeEvent(request.idl, encoding, payload)) ?? [];
    } catch (error) {
      // The node does not say which program sent it, so it may be another's event of the same name.
      if (error instanceof CodecError) return [];
      throw error;
    }
  });
  return { result: resultOf(request, reply), value: reply.value, events: events ?? null };
}
