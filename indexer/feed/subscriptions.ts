import type { Address } from 'viem';
import type { Logger } from '../../runtime/logger.js';
import { subscribeFeed } from '../../src/node/feed.js';
import type { NodeProvider } from '../../src/node/provider.js';
import type { FeedItem } from '../../src/protocol/message.js';
import { backoff, sleep } from '../../src/waiting.js';
import { createLimiter } from '../concurrency.js';

/** Past this, while the database is away, items are let go. Ethereum then reveals the gap. */
const MAX_QUEUED_BYTES = 64 * 2 ** 20;
const CONCURRENT_SUBSCRIBES = 64;

export interface Arrival {
  program: Address;
  item: FeedItem;
  at: Date;
  /** The Ethereum head that was known then. */
  head: number;
  /** The head that was known when its subscription began, which may have been old. */
  watchedFrom: number;
  /** Only for a subscription's first item: a head that is not from before it began, or else the same as `head`. */
  resumedBy: number | null;
}

interface Options {
  head(): number;
  /** The head by the next poll that begins. */
  nextHead(): Promise<number>;
  onArrival(): void;
  logger: Logger;
  signal: AbortSignal;
}

const sizeOf = ({ messages }: FeedItem) => messages.reduce((sum, { payload }) => sum + 400 + payload.length, 400);

/** One subscription for each program, all feeding one queue. */
export class Subscriptions {
  readonly queue: Arrival[] = [];
  readonly #watched = new Set<Address>();
  readonly #down = new Set<Address>();
  readonly #limit = createLimiter(CONCURRENT_SUBSCRIBES);
  #bytes = 0;
  #overflowing = false;

  constructor(
    private readonly node: NodeProvider,
    private readonly options: Options,
  ) {}

  /** Whether every program is being watched right now. */
  get complete(): boolean {
    return this.#down.size === 0;
  }

  watch(programs: Iterable<Address>): void {
    for (const program of programs) {
      if (this.#watched.has(program)) continue;
      this.#watched.add(program);
      this.#down.add(program);
      // It ends only by the signal.
      this.#keepWatching(program).catch(() => {});
    }
  }

  /** Removes the oldest `count` arrivals, once they are stored. */
  acknowledge(count: number): void {
    for (const { item } of this.queue.splice(0, count)) this.#bytes -= sizeOf(item);
    if (this.queue.length === 0) this.#overflowing = false;
  }

  async #keepWatching(program: Address): Promise<void> {
    const { head, nextHead, onArrival, logger, signal } = this.options;
    let watchedFrom = 0;
    let resumed: { by?: number } | undefined;
    const resume = () => {
      const current: typeof resumed = {};
      resumed = current;
      watchedFrom = head();
      nextHead().then(
        (number) => Object.assign(current, { by: number }),
        () => {},
      );
    };
    const onLive = () => {
      if (this.#down.delete(program)) resume();
    };
    const onInterrupted = (error: Error) => {
      if (this.complete) logger.warn({ error }, "The node's feed is interrupted");
      this.#down.add(program);
    };
    const onItem = (item: FeedItem) => {
      onLive();
      watchedFrom = Math.min(watchedFrom, head());
      if (this.#bytes > MAX_QUEUED_BYTES) {
        if (!this.#overflowing)
          logger.error({}, "Items of the node's feed are being lost: they cannot be stored fast enough");
        this.#overflowing = true;
        return resume();
      }
      // A node that repeats a message within an item must not make two rows of it.
      const messages = [...new Map(item.messages.map((message) => [message.id, message])).values()];
      const resumedBy = resumed ? (resumed.by ?? head()) : null;
      const arrival = { program, item: { ...item, messages }, at: new Date(), head: head(), watchedFrom, resumedBy };
      this.queue.push(arrival);
      this.#bytes += sizeOf(arrival.item);
      resumed = undefined;
      onArrival();
    };

    for (let attempt = 0; ; attempt++) {
      const ended = await new Promise<Error>((onError) => {
        const listener = { onItem, onInterrupted, onGap: onLive, onError };
        this.#limit(() => subscribeFeed(this.node, program, listener, { signal })).then(onLive, onError);
      });
      signal.throwIfAborted();
      if (attempt === 0 && program === this.#down.values().next().value) {
        logger.warn({ error: ended }, "Cannot subscribe to the node's feed; trying again");
      }
      this.#down.add(program);
      await sleep(backoff(attempt, { first: 100, max: 5000 }), signal);
    }
  }
}
