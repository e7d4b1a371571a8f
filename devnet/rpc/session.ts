import { randomBytes } from 'node:crypto';
import type { Logger } from '../../runtime/logger.js';
import { parseExactJson, stringifyExactJson } from '../../src/protocol/json.js';
import { MAX_RPC_MESSAGE_BYTES, MAX_SUBSCRIPTIONS_PER_CONNECTION } from '../../src/protocol/limits.js';
import * as faults from './errors.js';

/** One subscription, as its method sees it. */
export interface Sink {
  notify(item: unknown): void;
  /** Ends it without a word to the client. */
  close(): void;
}

export interface Subscription {
  unsubscribe: string;
  /** Must not notify before it returns. Returns what undoes it. */
  open(params: unknown[], sink: Sink): () => void;
}

export interface RpcApi {
  methods: Record<string, (params: unknown[]) => unknown>;
  subscriptions: Record<string, Subscription>;
}

const own = <Value>(record: Record<string, Value>, key: string) =>
  Object.hasOwn(record, key) ? record[key] : undefined;

export function errorResponse(id: unknown, { code, message, data }: faults.RpcFault): string {
  return stringifyExactJson({ jsonrpc: '2.0', id, error: { code, message, data } });
}

/** Below 2^53, and too large to be mistaken for a request id. */
const randomSubscriptionId = () => Number(randomBytes(8).readBigUInt64BE() >> 11n);

/** JSON-RPC 2.0 for one connection. Without `push`, as over HTTP, it has no subscriptions. */
export class RpcSession {
  readonly #api: RpcApi;
  readonly #logger: Logger;
  readonly #push: ((text: string) => void) | undefined;
  readonly #open = new Map<number, { unsubscribe: string; undo: () => void }>();

  constructor(api: RpcApi, logger: Logger, push?: (text: string) => void) {
    this.#api = api;
    this.#logger = logger;
    this.#push = push;
  }

  /** The answer to a call or a batch; undefined if it held only notifications. */
  answer(text: string): string | undefined {
    let request: unknown;
    try {
      request = parseExactJson(text);
    } catch {
      return errorResponse(null, faults.parseError());
    }
    if (!Array.isArray(request) || request.length === 0) return this.#answerCall(request);
    const answers: string[] = [];
    let length = 0;
    for (const call of request) {
      const answer = this.#answerCall(call);
      if (answer === undefined) continue;
      answers.push(answer);
      length += answer.length + 1;
      if (length > MAX_RPC_MESSAGE_BYTES) return errorResponse(null, faults.responseTooBig(MAX_RPC_MESSAGE_BYTES));
    }
    return answers.length > 0 ? `[${answers.join()}]` : undefined;
  }

  close(): void {
    for (const id of this.#open.keys()) this.#end(id);
  }

  #answerCall(call: unknown): string | undefined {
    const { jsonrpc, id, method, params } = (call ?? {}) as Record<string, unknown>;
    const hasId = id === null || typeof id === 'string' || typeof id === 'bigint' || Number.isInteger(id);
    if (jsonrpc !== '2.0' || typeof method !== 'string' || (id !== undefined && !hasId)) {
      return errorResponse(hasId ? id : null, faults.invalidRequest());
    }
    if (id === undefined) return undefined;
    try {
      const answer = stringifyExactJson({ jsonrpc, id, result: this.#call(method, params ?? []) });
      if (answer.length > MAX_RPC_MESSAGE_BYTES) throw faults.responseTooBig(MAX_RPC_MESSAGE_BYTES);
      return answer;
    } catch (error) {
      if (error instanceof faults.RpcFault) return errorResponse(id, error);
      this.#logger.error({ method, error }, 'An RPC call failed inside the devnet');
      return errorResponse(id, faults.internalError());
    }
  }

  #call(name: string, rawParams: unknown): unknown {
    const params = () => faults.param.array(rawParams, 'params');
    const method = own(this.#api.methods, name);
    if (method) return method(params());
    const subscription = own(this.#api.subscriptions, name);
    const isUnsubscribe = Object.values(this.#api.subscriptions).some(({ unsubscribe }) => unsubscribe === name);
    if (!subscription && !isUnsubscribe) throw faults.methodNotFound();
    if (!this.#push) throw faults.internalError();
    if (subscription) return this.#subscribe(name, subscription, params());
    const id = params()[0] as number;
    return this.#open.get(id)?.unsubscribe === name && this.#end(id);
  }

  #subscribe(method: string, { unsubscribe, open }: Subscription, params: unknown[]): number {
    if (this.#open.size >= MAX_SUBSCRIPTIONS_PER_CONNECTION) {
      throw faults.tooManySubscriptions(MAX_SUBSCRIPTIONS_PER_CONNECTION);
    }
    const id = randomSubscriptionId();
    const undo = open(params, {
      notify: (result) =>
        this.#push?.(stringifyExactJson({ jsonrpc: '2.0', method, params: { subscription: id, result } })),
      close: () => void this.#end(id),
    });
    this.#open.set(id, { unsubscribe, undo });
    return id;
  }

  #end(id: number): boolean {
    this.#open.get(id)?.undo();
    return this.#open.delete(id);
  }
}
