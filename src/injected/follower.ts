import type { Address } from 'viem';
import type { EthereumClient } from '../ethereum/client.js';
import { isRpcError, METHOD_NOT_FOUND } from '../node/errors.js';
import { subscribeFeed } from '../node/feed.js';
import type { NodeProvider } from '../node/provider.js';
import type { FeedItem } from '../protocol/message.js';
import { after, backoff, onAbort, sleep } from '../waiting.js';
import { ProgramHistory } from './history.js';

/** The feed is kept this long after its last use, so that a `committed()` called late still has what it needs. */
const LINGER_BLOCKS = 64;
const MIN_LINGER_MS = 120_000;
/** Sending waits no longer than this for the feed, which it can do without. */
const SUBSCRIBE_TIMEOUT_MS = 5000;

/** Keeps one program's feed, for everyone who has sent it something. */
export class ProgramFollower {
  readonly program: Address;
  readonly history = new ProgramHistory();
  readonly #node: NodeProvider;
  readonly #eth: EthereumClient;
  readonly #listeners = new Set<() => void>();
  #holders = 0;
  #feed: { firstTry: Promise<void>; stop: AbortController } | undefined;
  #cancelLinger = () => {};

  constructor(node: NodeProvider, eth: EthereumClient, program: Address) {
    this.#node = node;
    this.#eth = eth;
    this.program = program;
  }

  /** Keeps the feed until `signal` aborts. Resolves once it is live, or is found not to be. Never rejects. */
  async hold(signal: AbortSignal): Promise<void> {
    this.#holders++;
    this.#cancelLinger();
    const feed = this.#node.canSubscribe && !this.#node.closed.aborted ? (this.#feed ?? this.#start()) : undefined;
    onAbort(signal, () => {
      if (--this.#holders > 0 || !this.#feed) return;
      const linger = Math.max(MIN_LINGER_MS, LINGER_BLOCKS * this.#eth.blockTimeMs);
      this.#cancelLinger = after(linger, () => this.#feed?.stop.abort());
    });
    await feed?.firstTry;
  }

  /** Calls `listener` after each new item in the history. Returns what stops that. */
  onItem(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  #start() {
    const stop = new AbortController();
    const { signal } = stop;
    const firstTry = new Promise<void>((tried) => {
      this.#subscribe(signal, tried).catch(() => tried());
    });
    this.#feed = { firstTry, stop };
    onAbort(signal, () => {
      this.#feed = undefined;
      this.#cancelLinger();
      this.history.setLive(false);
    });
    onAbort(
      signal,
      onAbort(this.#node.closed, () => stop.abort()),
    );
    return this.#feed;
  }

  async #subscribe(signal: AbortSignal, tried: () => void): Promise<void> {
    const { history } = this;
    for (let attempt = 0; ; attempt++) {
      let wasInterrupted = false;
      const listener = {
        onItem: (item: FeedItem) => {
          history.add(item);
          for (const each of this.#listeners) each();
        },
        onInterrupted: () => {
          wasInterrupted = true;
          history.setLive(false);
        },
        onGap: () => history.setLive(true),
      };
      try {
        const options = { signal, timeout: SUBSCRIBE_TIMEOUT_MS };
        const unsubscribe = await subscribeFeed(this.#node, this.program, listener, options);
        if (!wasInterrupted && !signal.aborted) history.setLive(true);
        onAbort(signal, unsubscribe);
        return tried();
      } catch (error) {
        tried();
        if (isRpcError(error, METHOD_NOT_FOUND)) return;
        await sleep(backoff(attempt), signal);
      }
    }
  }
}
