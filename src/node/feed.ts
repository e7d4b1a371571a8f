import type { Address } from 'viem';
import { argument, response } from '../protocol/check.js';
import { type FeedItem, feedItemFromWire } from '../protocol/message.js';
import type { WaitOptions } from '../waiting.js';
import { callListener } from './listeners.js';
import type { NodeProvider } from './provider.js';
import { keepSubscribed, type SubscriptionListener } from './subscription.js';

export type FeedListener = SubscriptionListener<FeedItem>;

const METHOD = 'program_subscribeBestState';

interface Channel {
  listeners: Set<FeedListener>;
  /** Resolves to what closes the subscription. */
  opened: Promise<() => void>;
  closed: AbortSignal;
  /** Set while the subscription is down. */
  interruption?: Error | undefined;
}

const channelsByProvider = /* @__PURE__ */ new WeakMap<NodeProvider, Map<Address, Channel>>();

function openChannel(provider: NodeProvider, program: Address, forget: () => void): Channel {
  const listeners = new Set<FeedListener>();
  const tell = (event: 'onInterrupted' | 'onGap' | 'onError', error: Error) => {
    channel.interruption = event === 'onInterrupted' ? error : undefined;
    for (const listener of [...listeners]) callListener(listener[event], error);
  };
  const onItem = (wire: unknown) => {
    let item: FeedItem;
    try {
      item = feedItemFromWire(wire, response);
    } catch (error) {
      tell('onInterrupted', error as Error);
      return tell('onGap', error as Error);
    }
    for (const listener of [...listeners]) if (listeners.has(listener)) callListener(listener.onItem, item);
  };
  const opened = keepSubscribed(
    provider,
    { method: METHOD, unsubscribeMethod: 'program_unsubscribeBestState', params: [program] },
    {
      onItem,
      onInterrupted: (cause) => tell('onInterrupted', cause),
      onGap: (cause) => tell('onGap', cause),
      onError: (error) => {
        forget();
        tell('onError', error);
      },
    },
  );
  opened.catch(forget);
  const channel: Channel = { listeners, opened, closed: provider.closed };
  return channel;
}

/**
 * Listens to what a program does, as the node executes it. All listeners of a program share one subscription, which
 * is renewed after every reconnect. Resolves, once the node has accepted it, to the function that stops listening.
 * A malformed item counts as a gap.
 */
export async function subscribeFeed(
  provider: NodeProvider,
  programId: Address,
  listener: FeedListener,
  options?: WaitOptions,
): Promise<() => void> {
  const program = argument.address(programId, 'programId');
  const channels = channelsByProvider.get(provider) ?? new Map<Address, Channel>();
  channelsByProvider.set(provider, channels);
  const forget = () => {
    if (channels.get(program) === channel) channels.delete(program);
  };
  const known = channels.get(program);
  const channel = known && !known.closed.aborted ? known : openChannel(provider, program, forget);
  channels.set(program, channel);

  const member = { ...listener };
  const stop = () => {
    if (!channel.listeners.delete(member) || channel.listeners.size > 0) return;
    forget();
    channel.opened.then(
      (close) => close(),
      () => {},
    );
  };
  channel.listeners.add(member);
  if (channel.interruption) callListener(member.onInterrupted, channel.interruption);
  try {
    await provider.bounded(METHOD, options, () => channel.opened);
  } catch (error) {
    stop();
    throw error;
  }
  return stop;
}
