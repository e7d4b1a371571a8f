import { backoff, onAbort, sleep, type WaitOptions } from '../waiting.js';
import { isRpcError, METHOD_NOT_FOUND } from './errors.js';
import { callListener } from './listeners.js';
import type { NodeProvider, Watch } from './provider.js';

/** Follows a subscription through reconnects. */
export interface SubscriptionListener<Item> {
  onItem(item: Item): void;
  /** Items are being missed from now on. */
  onInterrupted?: ((cause: Error) => void) | undefined;
  /** Items flow again; those since `onInterrupted` are lost. */
  onGap?: ((cause: Error) => void) | undefined;
  /** The subscription has ended for good. Stopping it or disconnecting is no error. */
  onError?: ((error: Error) => void) | undefined;
}

/** Subscribes, rejecting if that fails, and from then on subscribes again whenever the connection is lost. */
export async function keepSubscribed(
  provider: NodeProvider,
  request: Omit<Watch, 'onItem' | 'onEnd'>,
  listener: SubscriptionListener<unknown>,
  options?: WaitOptions,
): Promise<() => void> {
  const stopped = new AbortController();
  let interruption: Error | undefined;

  // Also run before an item, which can arrive ahead of the continuation that learns of the new subscription.
  const reportGap = () => {
    const cause = interruption;
    interruption = undefined;
    if (cause) callListener(listener.onGap, cause);
  };

  /** Resolves once subscribed, with a promise of the error that ends this subscription. */
  async function open(signal: AbortSignal) {
    let onEnd!: (error: Error) => void;
    const ended = new Promise<Error>((resolve) => {
      onEnd = resolve;
    });
    const onItem = (item: unknown) => {
      reportGap();
      if (!stopped.signal.aborted) callListener(listener.onItem, item);
      if (request.once) stop();
    };
    const close = await provider.watch({ ...request, onItem, onEnd }, signal);
    const forget = onAbort(stopped.signal, close);
    return { ended: ended.finally(forget).finally(close) };
  }

  async function reopen() {
    for (let attempt = 0; ; attempt++) {
      await sleep(backoff(attempt, { first: 25, max: 5000 }), stopped.signal);
      try {
        return await provider.bounded(request.method, { signal: stopped.signal }, open);
      } catch (error) {
        if (isRpcError(error, METHOD_NOT_FOUND) && attempt + 1 >= provider.endpoints.length) throw error;
      }
    }
  }

  async function follow(current: { ended: Promise<Error> }) {
    for (;;) {
      interruption = await current.ended;
      if (stopped.signal.aborted) return;
      callListener(listener.onInterrupted, interruption);
      current = await reopen();
      reportGap();
    }
  }

  const stop = () => stopped.abort();
  onAbort(stopped.signal, onAbort(provider.closed, stop));
  try {
    follow(await provider.retrying(request.method, options, open)).catch((error: Error) => {
      if (!stopped.signal.aborted) callListener(listener.onError, error);
      stop();
    });
  } catch (error) {
    stop();
    throw error;
  }
  return stop;
}
