import { InvalidResponseError } from '../errors.js';
import { argument } from '../protocol/check.js';
import { HttpVaraEthProvider } from './http-provider.js';
import { isOutage, NodeProvider, type Watch } from './provider.js';
import { type ConnectionOptions, WsVaraEthProvider } from './ws-provider.js';

/** Options for reaching nodes by their URLs. */
export type NodeOptions = Pick<ConnectionOptions, 'requestTimeout' | 'heartbeatInterval'>;

const DEFAULT_TURN_MS = 10_000;

function createEndpoint(url: string, options: ConnectionOptions): NodeProvider {
  return /^\s*http/i.test(url)
    ? new HttpVaraEthProvider(url, options)
    : new WsVaraEthProvider(url, { ...options, autoConnect: false });
}

/** Uses one of several nodes, and moves to the next when it is out of reach or silent. */
export class FailoverVaraEthProvider extends NodeProvider {
  #endpoints: readonly NodeProvider[];

  /** `urls` are WebSocket or HTTP, best first. `requestTimeout` is for each node in turn, 10000 ms by default. */
  constructor(urls: readonly string[], { requestTimeout = DEFAULT_TURN_MS, ...options }: NodeOptions = {}) {
    if (argument.array(urls, 'The node URLs').length === 0) argument.fail('The node URLs', 'at least one', urls);
    super(requestTimeout * (urls.length + 1));
    this.#endpoints = urls.map((url) => createEndpoint(url, { ...options, requestTimeout, reconnectAttempts: 0 }));
  }

  /** @internal */
  override get endpoints(): readonly NodeProvider[] {
    return this.#endpoints;
  }

  get canSubscribe(): boolean {
    return this.#endpoints.some((endpoint) => endpoint.canSubscribe);
  }

  /** Resolves once any of the nodes can be reached. */
  override async connect(): Promise<void> {
    for (const provider of [this, ...this.#endpoints]) provider.reopen();
    await this.retrying('a connection', {}, (signal) =>
      this.#use(this.#endpoints, 'a connection', signal, (endpoint) => endpoint.connect()),
    );
  }

  override async disconnect(): Promise<void> {
    await Promise.all([super.disconnect(), ...this.#endpoints.map((endpoint) => endpoint.disconnect())]);
  }

  /** @internal */
  requestOnce(method: string, params: readonly unknown[], signal: AbortSignal): Promise<unknown> {
    return this.#use(this.#endpoints, method, signal, (endpoint, turn) => endpoint.requestOnce(method, params, turn));
  }

  /** @internal */
  watch(watch: Watch, signal: AbortSignal): Promise<() => void> {
    const able = this.canSubscribe ? this.#endpoints.filter((endpoint) => endpoint.canSubscribe) : this.#endpoints;
    return this.#use(able, watch.method, signal, (endpoint, turn) => endpoint.watch(watch, turn));
  }

  /** Tries the first of `candidates`, and sends it to the back of the line if it fails. */
  async #use<T>(
    candidates: readonly NodeProvider[],
    method: string,
    signal: AbortSignal,
    work: (endpoint: NodeProvider, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const endpoint = candidates[0] as NodeProvider;
    try {
      return await endpoint.bounded(method, { signal }, (turn) => work(endpoint, turn));
    } catch (error) {
      // A caller whose own deadline is shorter than a turn must not be stuck with a silent node either.
      if (isOutage(error) || isOutage(signal.reason) || error instanceof InvalidResponseError) {
        this.#endpoints = [...this.#endpoints.filter((other) => other !== endpoint), endpoint];
      }
      throw error;
    }
  }
}

/** The provider for one node's URL, or for several with failover. It dials at the first request. */
export function createProvider(urls: string | readonly string[], options: NodeOptions = {}): NodeProvider {
  const [only, ...others] = typeof urls === 'string' ? [urls] : argument.array(urls, 'The node URLs');
  return typeof only === 'string' && others.length === 0
    ? createEndpoint(only, { ...options, reconnectDelay: 250 })
    : new FailoverVaraEthProvider(urls as string[], options);
}
