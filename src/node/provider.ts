import { backoff, checkDuration, sleep, TimeoutError, type WaitOptions, withDeadline } from '../waiting.js';
import { ConnectionError, SubscriptionGapError } from './errors.js';
import { camelCaseKeys } from './json-rpc.js';
import { keepSubscribed } from './subscription.js';

/** Gets each item of a subscription, or an error. After a `SubscriptionGapError` the items go on. */
export type SubscriptionCallback<Item = unknown> = (error: Error | null, item: Item) => void;

/** A way to reach a Vara.eth node. Results have camelCased keys; an integer above 2^53 is a `bigint`. */
export interface IVaraEthProvider {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
  send<Result = unknown>(method: string, params: readonly unknown[], options?: WaitOptions): Promise<Result>;
  /** Resolves, once the node has accepted, to the function that stops the subscription. */
  subscribe<Item = unknown>(
    method: string,
    unsubscribeMethod: string,
    params: readonly unknown[],
    callback: SubscriptionCallback<Item>,
  ): Promise<() => void>;
}

/** A subscription on one connection. */
export interface Watch {
  method: string;
  unsubscribeMethod: string;
  params: readonly unknown[];
  /** The node closes it after one item. */
  once?: boolean;
  onItem(item: unknown): void;
  /** The connection has gone, and the subscription with it. */
  onEnd(error: Error): void;
}

export const WATCH_TRANSACTION = 'injected_sendTransactionAndWatch';

const RETRIES_AFTER_LOSS = 5;

/** Whether another endpoint, or a later try, may do better. */
export const isOutage = (error: unknown): error is Error =>
  error instanceof TimeoutError || (error instanceof ConnectionError && error.code !== 'DISCONNECTED');

/** What all providers share. A subclass supplies single tries; retries and resubscribing are built on them here. */
export abstract class NodeProvider implements IVaraEthProvider {
  /** The default deadline of a request, in milliseconds. */
  readonly requestTimeout: number;
  #session = new AbortController();

  constructor(requestTimeout = 30_000) {
    this.requestTimeout = checkDuration(requestTimeout, 'requestTimeout');
  }

  /** @internal One try at a request. The result is the node's JSON as it is. */
  abstract requestOnce(method: string, params: readonly unknown[], signal: AbortSignal): Promise<unknown>;

  /** @internal One try at a subscription. `signal` only bounds the wait for the node to accept. */
  abstract watch(watch: Watch, signal: AbortSignal): Promise<() => void>;

  /** Whether subscriptions work, which they do over WebSocket alone. */
  abstract get canSubscribe(): boolean;

  /** @internal Each node that can be asked, the one in use first. */
  get endpoints(): readonly NodeProvider[] {
    return [this];
  }

  /** @internal Aborts at `disconnect()`. */
  get closed(): AbortSignal {
    return this.#session.signal;
  }

  /** @internal Allows requests again after `disconnect()`, without dialling. */
  reopen(): void {
    if (this.closed.aborted) this.#session = new AbortController();
  }

  /** Connects, also after `disconnect()`. */
  async connect(): Promise<void> {
    this.reopen();
  }

  /** Ends every request, wait and subscription, and leaves nothing that would keep the process alive. */
  async disconnect(): Promise<void> {
    this.#session.abort(new ConnectionError('DISCONNECTED', 'The client was disconnected. Connect again to use it.'));
  }

  /** @internal Runs `work` under the deadline of a request. */
  bounded<T>(method: string, options: WaitOptions | undefined, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const wait = { what: `the node to answer ${method}`, defaultTimeout: this.requestTimeout, closed: this.closed };
    return withDeadline(options, wait, work);
  }

  /** @internal Repeats `attempt` through an outage. Every method of the node is safe to repeat. */
  retrying<T>(method: string, options: WaitOptions | undefined, attempt: (signal: AbortSignal) => Promise<T>) {
    return this.bounded(method, options, async (signal) => {
      for (let failures = 1; ; failures++) {
        try {
          return await attempt(signal);
        } catch (error) {
          const lost = error instanceof ConnectionError && error.code === 'CONNECTION_LOST';
          const spare = failures - this.endpoints.length;
          if (!isOutage(error) || spare >= (lost ? RETRIES_AFTER_LOSS : 0)) throw error;
          await sleep(spare < 0 ? 0 : backoff(spare, { first: 50 }), signal);
        }
      }
    });
  }

  /** @internal A request, retried through an outage. The result is the node's JSON as it is. */
  request(method: string, params: readonly unknown[], options?: WaitOptions): Promise<unknown> {
    return this.retrying(method, options, (signal) => this.requestOnce(method, params, signal));
  }

  /** Calls any method. Write a u128 as a `bigint`. Unlike `api.query`, this does not validate the result. */
  async send<Result = unknown>(method: string, params: readonly unknown[] = [], options?: WaitOptions) {
    return camelCaseKeys(await this.request(method, params, options)) as Result;
  }

  /** Subscribes, and again after each reconnect; `callback` then gets a `SubscriptionGapError`. */
  subscribe<Item = unknown>(
    method: string,
    unsubscribeMethod: string,
    params: readonly unknown[],
    callback: SubscriptionCallback<Item>,
    options?: WaitOptions,
  ): Promise<() => void> {
    const report = (error: Error) => callback(error, null as Item);
    const request = { method, unsubscribeMethod, params, once: method === WATCH_TRANSACTION };
    const listener = {
      onItem: (item: unknown) => callback(null, camelCaseKeys(item) as Item),
      onGap: (cause: Error) => report(new SubscriptionGapError(cause)),
      onError: report,
    };
    return keepSubscribed(this, request, listener, options);
  }
}
