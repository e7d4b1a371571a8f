import type { Address, Hex } from 'viem';
import { mirrorAbi } from '../../abi/index.js';
import type { VaraEthApi } from '../api.js';
import { messageOf } from '../errors.js';
import { eventsIn, topicsOf } from '../ethereum/events.js';
import { type ChainLog, pollLogs } from '../ethereum/log-poller.js';
import { isRpcError, METHOD_NOT_FOUND, SubscriptionGapError, UnsupportedError } from '../node/errors.js';
import { subscribeFeed } from '../node/feed.js';
import { type EventEncoding, eventEncodingOf, type FeedItem, toEventFrame } from '../protocol/message.js';
import { backoff, onAbort, sleep } from '../waiting.js';
import { EventMatcher, type Logged } from './event-matcher.js';
import type { ProgramEventSource } from './types.js';

export interface RawEvent {
  encoding: EventEncoding;
  payload: Hex;
  seen: ProgramEventSource;
}

export interface StreamListener {
  onEvent(event: RawEvent): void;
  onError(error: Error): void;
}

/** The events among a Mirror's logs. A log whose topic is none of the Mirror's own is the program's. */
function eventsOf(logs: ChainLog[], mirror: Address): (RawEvent & Logged)[] {
  const ownTopics = topicsOf(mirrorAbi, ...mirrorAbi.flatMap((item) => (item.type === 'event' ? [item.name] : [])));
  const claimed = new Map<Hex, Set<Hex>>();
  for (const { transactionHash, args } of eventsIn(logs, mirror, mirrorAbi, 'ValueClaimed')) {
    claimed.set(transactionHash, (claimed.get(transactionHash) ?? new Set()).add(args.claimedId));
  }
  const placeOf = ({ blockHash, logIndex }: ChainLog) => `${blockHash}:${logIndex}`;
  const messages = new Map(eventsIn(logs, mirror, mirrorAbi, 'Message').map((log) => [placeOf(log), log.args]));

  return logs.flatMap((log) => {
    const { blockNumber, transactionHash, logIndex, topics } = log;
    const common = {
      place: placeOf(log),
      seen: { source: 'ethereum', blockNumber, transactionHash, logIndex } as const,
    };
    if (!ownTopics.includes(topics[0] as Hex)) {
      const possibleIds = claimed.get(transactionHash) ?? new Set<Hex>();
      return { ...common, encoding: 'ethereum' as const, payload: toEventFrame(log), possibleIds };
    }
    const message = messages.get(common.place);
    const encoding = message && eventEncodingOf(message.destination);
    return encoding ? { ...common, encoding, payload: message.payload, possibleIds: new Set([message.id]) } : [];
  });
}

/** One program's events from both sources, each once. It runs until `stop` or the api's `disconnect`. */
export class EventStream {
  readonly listeners = new Set<StreamListener>();
  readonly ready: Promise<void>;
  readonly #api: VaraEthApi;
  readonly #program: Address;
  readonly #matcher = new EventMatcher();
  readonly #stopped = new AbortController();
  /** Why a source has ended for good. */
  readonly #losses: Error[] = [];

  constructor(api: VaraEthApi, program: Address) {
    this.#api = api;
    this.#program = program;
    const { signal } = this.#stopped;
    onAbort(
      signal,
      onAbort(api.node.closed, () => this.stop()),
    );
    const begin = (follow: (started: () => void) => Promise<void>) =>
      new Promise<void>((started) => {
        follow(started)
          .catch((error: Error) => this.#lose(error))
          .finally(started);
      });
    const sources = [begin((started) => this.#followNode(started)), begin((started) => this.#followEthereum(started))];
    this.ready = Promise.all(sources).then(() => {});
  }

  get isStopped(): boolean {
    return this.#stopped.signal.aborted;
  }

  /** A listener that joins late is told what it will miss, as the first was. */
  add(listener: StreamListener): void {
    this.listeners.add(listener);
    for (const error of this.#losses) queueMicrotask(() => listener.onError(error));
  }

  stop(): void {
    this.#stopped.abort();
  }

  #emit(event: RawEvent): void {
    for (const listener of [...this.listeners]) if (this.listeners.has(listener)) listener.onEvent(event);
  }

  #fail(error: Error): void {
    for (const listener of [...this.listeners]) listener.onError(error);
  }

  #lose(error: Error): void {
    if (this.isStopped) return;
    this.#losses.push(error);
    this.#fail(error);
  }

  #onItem({ mbHash, messages }: FeedItem): void {
    for (const { id, destination, payload, replyDetails } of messages) {
      const encoding = replyDetails ? null : eventEncodingOf(destination);
      if (encoding && this.#matcher.isNewFromNode(id, payload)) {
        this.#emit({ encoding, payload, seen: { source: 'node', messageId: id, mbHash } });
      }
    }
  }

  async #followNode(started: () => void): Promise<void> {
    const { signal } = this.#stopped;
    const listener = {
      onItem: (item: FeedItem) => this.#onItem(item),
      onGap: (cause: Error) => this.#fail(new SubscriptionGapError(cause)),
      onError: (error: Error) => this.#lose(error),
    };
    for (let attempt = 0; ; attempt++) {
      try {
        onAbort(signal, await subscribeFeed(this.#api.node, this.#program, listener, { signal }));
        return;
      } catch (error) {
        signal.throwIfAborted();
        if (error instanceof UnsupportedError || isRpcError(error, METHOD_NOT_FOUND)) {
          throw new UnsupportedError(
            `Events of injected transactions will be missed, as they are only in the node's feed: ${messageOf(error)}`,
          );
        }
        if (attempt === 0) this.#fail(new SubscriptionGapError(error as Error));
        started();
        await sleep(backoff(attempt), signal);
      }
    }
  }

  async #followEthereum(started: () => void): Promise<void> {
    const { eth } = this.#api;
    let isFailing = false;
    const onError = (error: Error) => {
      if (!isFailing) this.#fail(error);
      isFailing = true;
      started();
    };
    const options = {
      addresses: [this.#program],
      interval: eth.pollingInterval(),
      signal: this.#stopped.signal,
      onError,
    };
    for await (const { logs, removed } of pollLogs(eth.publicClient, options)) {
      isFailing = false;
      started();
      for (const event of eventsOf(removed, this.#program)) this.#matcher.undo(event);
      for (const event of eventsOf(logs, this.#program)) if (this.#matcher.isNewFromEthereum(event)) this.#emit(event);
    }
  }
}
