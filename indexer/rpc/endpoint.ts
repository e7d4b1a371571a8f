import { checkUrl } from '../check-url.js';
import { inGroups } from '../concurrency.js';
import { classify, RpcFailure } from './failure.js';
import { createPoster } from './http.js';
import { Limit } from './limit.js';

export type Call = readonly [method: string, ...params: unknown[]];

export const MAX_BATCH_CALLS = 100;

export const quantity = (value: number) => `0x${value.toString(16)}`;

export interface EndpointOptions {
  /** For one answer, in milliseconds. */
  timeout: number;
  signal: AbortSignal;
  onCalls?(count: number): void;
}

/** One Ethereum JSON-RPC endpoint, and what has been learned about it. It never retries. */
export class Endpoint {
  /** Safe to log. */
  readonly name: string;
  readonly blocks = new Limit(1_000_000);
  readonly addresses = new Limit(1000);
  readonly #batch = new Limit(MAX_BATCH_CALLS);
  readonly #post;
  readonly #onCalls;

  constructor(url: string, { timeout, signal, onCalls }: EndpointOptions) {
    this.name = new URL(checkUrl(url, 'An Ethereum endpoint', 'http')).origin;
    this.#post = createPoster(new URL(url), timeout, signal);
    this.#onCalls = onCalls;
  }

  /** The results of `calls`, or the first failure among them. */
  async ask(...calls: Call[]): Promise<unknown[]> {
    const outcomes = await this.settle(calls);
    const failure = outcomes.find((outcome) => outcome instanceof RpcFailure);
    if (failure) throw failure;
    return outcomes;
  }

  /** Each call's result or `RpcFailure`. Calls travel in as few batches as the endpoint takes. */
  async settle(calls: readonly Call[]): Promise<unknown[]> {
    const outcomes: unknown[] = [];
    for (const group of inGroups(calls, this.#batch.value)) {
      const limited = outcomes.find((outcome) => outcome instanceof RpcFailure && outcome.kind === 'rate');
      outcomes.push(...(limited ? group.map(() => limited) : await this.#send(group)));
    }
    return outcomes;
  }

  async #send(calls: readonly Call[]): Promise<unknown[]> {
    const outcomes = await this.#exchange(calls).catch((error: unknown) => {
      if (error instanceof RpcFailure) return error;
      throw error;
    });
    if (Array.isArray(outcomes)) {
      const cutShort = outcomes.some(
        (item) => item instanceof RpcFailure && /batch|response too large/i.test(item.message),
      );
      if (!cutShort || calls.length === 1) {
        this.#batch.accepted(calls.length);
        return outcomes;
      }
    } else if (calls.length === 1 || ['transport', 'timeout', 'rate'].includes(outcomes.kind)) {
      // These say little about the batch, but some providers refuse in this way one that is too costly.
      if (calls.length > 10) this.#batch.refused(calls.length);
      return calls.map(() => outcomes);
    }
    this.#batch.refused(calls.length);
    return this.settle(calls);
  }

  /** Throws a failure that concerns the request as a whole. */
  async #exchange(calls: readonly Call[]): Promise<unknown[]> {
    const requests = calls.map(([method, ...params], id) => ({ jsonrpc: '2.0', id, method, params }));
    this.#onCalls?.(calls.length);
    const { status, retryAfter, body } = await this.#post(JSON.stringify(calls.length === 1 ? requests[0] : requests));
    const answers = new Map([body].flat().map((answer) => [Object(answer).id, Object(answer)]));
    if (requests.every(({ id }) => answers.has(id))) {
      return requests.map(({ id }) => {
        const { result, error } = answers.get(id);
        if (error) return classify(error, status, retryAfter);
        return result === undefined ? new RpcFailure('invalid', 'An answer has neither result nor error.') : result;
      });
    }
    const error = [...answers.values()].find((answer) => answer.error)?.error;
    if (error || status !== 200) throw classify(error, status, retryAfter);
    throw new RpcFailure('invalid', body === undefined ? 'The answer is not JSON.' : 'The answer leaves out a call.');
  }
}
