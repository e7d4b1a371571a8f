import { utf8ToBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';
import { mirrorAbi, routerAbi } from '../../abi/index.js';
import type { EthereumClient } from '../ethereum/client.js';
import { eventsIn, topicsOf } from '../ethereum/events.js';
import { type ChainLog, pollLogs } from '../ethereum/log-poller.js';
import { keccak } from '../protocol/bytes.js';
import { lastCommittedIndex } from '../protocol/commitment.js';
import type { Reply } from '../protocol/message.js';
import { abortable, sleep } from '../waiting.js';
import type { ProgramFollower } from './follower.js';
import type { HistoryEntry, ProgramHistory } from './history.js';

/** Where on Ethereum a batch is. */
export interface BatchLocation {
  blockNumber: bigint;
  blockHash: Hex;
  transactionHash: Hex;
}

/** What Ethereum shows about one program, in chain order. */
export interface Landings {
  /** Each batch that is known to end at one of the program's executions. */
  covered: { location: BatchLocation; last: HistoryEntry }[];
  /** The reply to a message, if Ethereum has a log of it. */
  replyTo(messageId: Hex): { location: BatchLocation; reply: Reply } | undefined;
  /** The first batch that had taken in an Ethereum block above `height`. It may take some rounds to find. */
  firstAnchoredAbove(height: bigint): BatchLocation | undefined;
}

interface Waiter {
  fromBlock: bigint;
  look(landings: Landings): void;
  fail(error: unknown): void;
}

/** `AnnouncesCommitted` is what older Routers log in place of `MBCommitted`. */
const batchTopics = () => [
  ...topicsOf(mirrorAbi, 'StateChanged', 'Reply'),
  ...topicsOf(routerAbi, 'MBCommitted', 'EBCommitted'),
  keccak(utf8ToBytes('AnnouncesCommitted(bytes32)')),
];

const locationOf = ({ blockNumber, blockHash, transactionHash }: BatchLocation) => ({
  blockNumber,
  blockHash,
  transactionHash,
});

const watchers = /* @__PURE__ */ new WeakMap<ProgramFollower, LandingWatcher>();

/** Polls Ethereum for one program's batches while anyone waits. All waiters share the polling and the matching. */
export class LandingWatcher {
  /** The latest failure of the Ethereum endpoint, if it has not recovered. */
  failure: unknown;
  readonly #eth: EthereumClient;
  readonly #program: Address;
  readonly #history: ProgramHistory;
  readonly #waiters = new Set<Waiter>();
  readonly #stopped = new AbortController();
  /** Null while the height is being read. */
  readonly #anchorHeights = new WeakMap<ChainLog, bigint | null>();
  #fromBlock: bigint;
  #logs: ChainLog[] = [];

  private constructor(eth: EthereumClient, { program, history }: ProgramFollower, fromBlock: bigint) {
    this.#eth = eth;
    this.#program = program;
    this.#history = history;
    this.#fromBlock = fromBlock;
  }

  /** A watcher of the program's batches from this Ethereum block on. Join it in the same tick. */
  static of(eth: EthereumClient, follower: ProgramFollower, fromBlock: bigint): LandingWatcher {
    const running = watchers.get(follower);
    if (running && !running.#stopped.signal.aborted && running.#fromBlock <= fromBlock) return running;
    const watcher = new LandingWatcher(eth, follower, fromBlock);
    watchers.set(follower, watcher);
    return watcher;
  }

  /** Resolves to the first thing that `find` finds in the batches from `fromBlock` on. */
  async until<T>(fromBlock: bigint, signal: AbortSignal, find: (landings: Landings) => T | undefined): Promise<T> {
    let waiter!: Waiter;
    const found = new Promise<T>((resolve, fail) => {
      const look = (landings: Landings) => {
        const result = find(landings);
        if (result !== undefined) resolve(result);
      };
      waiter = { fromBlock, look, fail };
    });
    if (this.#waiters.add(waiter).size === 1) {
      this.#run().catch((error: unknown) => {
        for (const each of this.#waiters) each.fail(error);
      });
    }
    try {
      return await abortable(found, signal);
    } finally {
      this.#waiters.delete(waiter);
      if (this.#waiters.size === 0) this.#stopped.abort();
    }
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopped;
    const interval = this.#eth.pollingInterval();
    const poll = async () => {
      const addresses = [this.#eth.router.address, this.#program];
      const onError = (error: unknown) => {
        this.failure = error;
      };
      const options = { addresses, topics: batchTopics(), fromBlock: this.#fromBlock, interval, signal, onError };
      for await (const { logs, removed } of pollLogs(this.#eth.publicClient, options)) {
        this.failure = undefined;
        const undone = new Set(removed.map((log) => log.blockHash));
        this.#logs = [...this.#logs.filter((log) => !undone.has(log.blockHash)), ...logs];
        this.#review();
      }
    };
    // The feed and the waiters change between blocks too.
    const tick = async () => {
      for (;;) await sleep(interval, signal).then(() => this.#review());
    };
    await Promise.all([poll(), tick()]);
  }

  #review(): void {
    const needed = [...this.#waiters].map((waiter) => Number(waiter.fromBlock));
    if (needed.length === 0) return;
    this.#fromBlock = BigInt(needed.reduce((a, b) => Math.min(a, b)));
    this.#logs = this.#logs.filter((log) => log.blockNumber >= this.#fromBlock);
    const landings = this.#match();
    for (const waiter of this.#waiters) waiter.look(landings);
  }

  #match(): Landings {
    const covered: Landings['covered'] = [];
    const anchors: ChainLog[] = [];
    let executions = this.#history.executions;
    let stateHash: Hex | undefined;
    const [stateChanged] = topicsOf(mirrorAbi, 'StateChanged');
    const [anchored] = topicsOf(routerAbi, 'EBCommitted');
    for (const log of this.#logs) {
      // A program can log the Router's topics, so the address decides first.
      if (log.address.toLowerCase() === this.#program) {
        if (log.topics[0] === stateChanged) stateHash = log.data;
      } else if (log.topics[0] === anchored) {
        anchors.push(log);
      } else {
        const index = lastCommittedIndex(executions, { head: log.data, stateHash });
        stateHash = undefined;
        if (index < 0) continue;
        covered.push({ location: locationOf(log), last: executions[index] as HistoryEntry });
        executions = executions.slice(index + 1);
      }
    }
    return {
      covered,
      replyTo: (id) => this.#replyTo(id),
      firstAnchoredAbove: (height) => this.#firstAnchoredAbove(anchors, height),
    };
  }

  #replyTo(messageId: Hex) {
    // The id is the third word of a `Reply` log's data. Decoding every log for every waiter would be slow.
    const candidates = this.#logs.filter(({ data }) => data.startsWith(messageId.slice(2), 2 + 2 * 64));
    const [log] = eventsIn(candidates, this.#program, mirrorAbi, 'Reply');
    if (!log) return undefined;
    const { payload, value, replyCode: code } = log.args;
    return { location: locationOf(log), reply: { payload, value, code } };
  }

  #firstAnchoredAbove(anchors: ChainLog[], height: bigint): BatchLocation | undefined {
    // A batch lands after the block it names. Heights are read a few at a time, as a late caller can face thousands.
    const open = anchors.filter(
      (log) => log.blockNumber > height + 1n && (this.#anchorHeights.get(log) ?? height + 1n) > height,
    );
    for (const log of open.slice(0, 8)) {
      if (this.#anchorHeights.has(log)) continue;
      this.#anchorHeights.set(log, null);
      this.#eth.getBlock(log.data).then(
        (block) => this.#anchorHeights.set(log, block.number),
        () => this.#anchorHeights.delete(log),
      );
    }
    const [first] = open;
    return first && this.#anchorHeights.get(first) != null ? locationOf(first) : undefined;
  }
}
