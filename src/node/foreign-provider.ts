import { argument } from '../protocol/check.js';
import { abortable } from '../waiting.js';
import { RpcError } from './errors.js';
import { snakeCaseKeys } from './json-rpc.js';
import { type IVaraEthProvider, NodeProvider, type Watch } from './provider.js';

/** Such a provider gives a node's error only as text. */
function rethrow(error: unknown): never {
  const match = error instanceof Error && /^RpcError\((-?\d+)\): (.*?)(?: :: (.*))?$/s.exec(error.message);
  throw match ? new RpcError(Number(match[1]), match[2] ?? '', match[3]) : error;
}

/** Lets a provider that someone else wrote, a test double for one, stand in for ours. */
class ForeignProvider extends NodeProvider {
  readonly #inner: IVaraEthProvider;

  constructor(inner: IVaraEthProvider) {
    super();
    this.#inner = inner;
  }

  get canSubscribe(): boolean {
    return true;
  }

  override async disconnect(): Promise<void> {
    await Promise.all([super.disconnect(), this.#inner.disconnect()]);
  }

  requestOnce(method: string, params: readonly unknown[], signal: AbortSignal): Promise<unknown> {
    return abortable(this.#inner.send(method, params).then(snakeCaseKeys, rethrow), signal);
  }

  async watch(watch: Watch, signal: AbortSignal): Promise<() => void> {
    const deliver = (error: Error | null, item: unknown) =>
      error ? watch.onEnd(error) : watch.onItem(snakeCaseKeys(item));
    const subscribed = this.#inner.subscribe(watch.method, watch.unsubscribeMethod, watch.params, deliver);
    const stop = await subscribed.catch(rethrow);
    if (signal.aborted) stop();
    return stop;
  }
}

export function toNodeProvider(provider: IVaraEthProvider): NodeProvider {
  if (provider instanceof NodeProvider) return provider;
  if (typeof provider?.send !== 'function')
    argument.fail('provider', 'a provider, such as WsVaraEthProvider', provider);
  return new ForeignProvider(provider);
}
