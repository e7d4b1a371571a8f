import type { Address, Hex, Log, PublicClient } from 'viem';
import { formatLog, numberToHex } from 'viem/utils';
import type { VaraEthError } from '../errors.js';
import { abortable, backoff, sleep } from '../waiting.js';
import { pollingPause } from './endpoint.js';
import { ask, toEthereumError } from './rpc.js';

/** A log of a mined block. */
export type ChainLog = Log<bigint, number, false>;

export interface LogFilter {
  addresses: readonly Address[];
  /** A log must have one of these as its first topic. Default: any. */
  topics?: readonly Hex[] | undefined;
}

export interface PollOptions extends LogFilter {
  /** Default: the block after the head. */
  fromBlock?: bigint | undefined;
  /** The longest pause between polls, in milliseconds. */
  interval: number;
  signal: AbortSignal;
  /** Told of each failed poll, which is then tried again. */
  onError?: ((error: VaraEthError) => void) | undefined;
}

export interface LogUpdate {
  /** New logs, in chain order. */
  logs: ChainLog[];
  /** Logs of earlier updates that a reorg has undone, newest first. */
  removed: ChainLog[];
  /** Logs are complete up to this block. */
  toBlock: bigint;
  head: { number: bigint; hash: Hex; timestamp: bigint };
}

const FIRST_SPAN = 2_000n;
/** No reorg is followed further back than this. */
const REORG_WINDOW = 256n;

const minBlock = (a: bigint, b: bigint) => (a < b ? a : b);

/** Reads logs, and learns by trial how many blocks the endpoint serves at once. */
export class LogReader {
  /** The number of blocks to ask for next. */
  span = FIRST_SPAN;

  constructor(
    private readonly client: PublicClient,
    private readonly filter: LogFilter,
  ) {}

  /** Null if the range was refused and a shorter one is worth trying. Providers word their limits in too many ways to match. */
  async readRange(from: bigint, to: bigint): Promise<ChainLog[] | null> {
    const size = to - from + 1n;
    try {
      const logs = await this.#read({ fromBlock: numberToHex(from), toBlock: numberToHex(to) });
      if (size === this.span) this.span += this.span / 4n + 1n;
      return logs;
    } catch (error) {
      if (size === 1n) throw error;
      this.span = size / 2n;
      return null;
    }
  }

  readBlock(blockHash: Hex): Promise<ChainLog[]> {
    return this.#read({ blockHash });
  }

  async #read(blocks: { blockHash: Hex } | { fromBlock: Hex; toBlock: Hex }): Promise<ChainLog[]> {
    const { addresses, topics } = this.filter;
    // To an endpoint, no addresses means all of them.
    if (addresses.length === 0) return [];
    const filter = { ...blocks, address: [...addresses], topics: topics ? [[...topics]] : [] };
    // viem would repeat a refused range as it is.
    const retries = 'blockHash' in blocks || blocks.fromBlock === blocks.toBlock ? {} : { retryCount: 0 };
    const logs = await ask(this.client.request({ method: 'eth_getLogs', params: [filter] }, retries));
    return logs
      .map((log) => formatLog({ ...log, address: log.address.toLowerCase() as Address }) as ChainLog)
      .filter((log) => !log.removed)
      .sort((a, b) => Number(a.blockNumber - b.blockNumber) || a.logIndex - b.logIndex);
  }
}

const isSameLog = (a: ChainLog, b: ChainLog | undefined) => a.blockHash === b?.blockHash && a.logIndex === b.logIndex;

/** How far a poller has read. After a reorg it steps back, reads again, and compares with what it has delivered. */
class LogCursor {
  readonly #reader: LogReader;
  /** The last blocks of the ranges read, oldest first. */
  readonly #checkpoints: { number: bigint; hash: Hex }[] = [];
  /** The block before the oldest one that may be read again. */
  #floor: bigint | undefined;
  #delivered: ChainLog[] = [];
  #caughtUpWith: Hex | undefined;
  /** Of blocks under the current head, so that a poll which failed halfway does not start from nothing. */
  #hashes = new Map<bigint, Hex>();

  constructor(
    private readonly client: PublicClient,
    options: PollOptions,
  ) {
    this.#reader = new LogReader(client, options);
    this.#floor = options.fromBlock === undefined ? undefined : options.fromBlock - 1n;
  }

  /** Reads one range. Null if the head has not changed. */
  async advance(signal: AbortSignal): Promise<LogUpdate | null> {
    const { number, hash, parentHash, timestamp } = await ask(this.client.getBlock());
    if (hash === this.#caughtUpWith) return null;
    this.#caughtUpWith = undefined;
    const head = { number, hash, timestamp };
    if (this.#hashes.get(number) !== hash)
      this.#hashes = new Map([
        [number, hash],
        [number - 1n, parentHash],
      ]);

    this.#floor ??= number;
    for (let last = this.#checkpoints.at(-1); last; last = this.#checkpoints.at(-1)) {
      if (last.number <= number && last.hash === (await this.#hashAt(last.number))) break;
      this.#checkpoints.pop();
    }
    const from = (this.#checkpoints.at(-1)?.number ?? this.#floor) + 1n;

    let update: LogUpdate = { logs: [], removed: [], toBlock: number, head };
    for (let fresh = null; from <= number && !fresh; ) {
      signal.throwIfAborted();
      // The head is asked for by hash, so that a server which lacks it fails instead of answering "no logs".
      const to = from === number ? number : minBlock(number - 1n, from + this.#reader.span - 1n);
      // The hash is read before the logs, so that a reorg between the two is noticed by the next poll.
      const checkpoint = { number: to, hash: await this.#hashAt(to) };
      fresh = await (to === number ? this.#reader.readBlock(hash) : this.#reader.readRange(from, to));
      if (!fresh) continue;
      this.#checkpoints.push(checkpoint);
      update = { ...this.#reconcile(fresh, from, to), toBlock: to, head };
    }
    if (update.toBlock === number) this.#caughtUpWith = hash;
    this.#forgetBefore(number - REORG_WINDOW);
    return update;
  }

  async #hashAt(blockNumber: bigint): Promise<Hex> {
    const hash = this.#hashes.get(blockNumber) ?? (await ask(this.client.getBlock({ blockNumber }))).hash;
    this.#hashes.set(blockNumber, hash);
    return hash;
  }

  #reconcile(fresh: ChainLog[], from: bigint, to: bigint): Pick<LogUpdate, 'logs' | 'removed'> {
    const start = this.#delivered.findLastIndex((log) => log.blockNumber < from) + 1;
    const changed = fresh.findIndex((log, index) => !isSameLog(log, this.#delivered[start + index]));
    const known = changed < 0 ? fresh.length : changed;
    const next = this.#delivered[start + known];
    // Logs delivered from beyond this range stand until a range contradicts them: the endpoint may only be lagging.
    if (changed < 0 && (!next || next.blockNumber > to)) return { logs: [], removed: [] };
    const removed = this.#delivered.splice(start + known).reverse();
    const logs = fresh.slice(known);
    this.#delivered = this.#delivered.concat(logs);
    return { logs, removed: removed.map((log) => ({ ...log, removed: true })) };
  }

  #forgetBefore(limit: bigint): void {
    const last = this.#checkpoints
      .splice(0, this.#checkpoints.findLastIndex(({ number }) => number < limit) + 1)
      .at(-1);
    if (!last) return;
    this.#floor = last.number;
    this.#delivered = this.#delivered.filter((log) => log.blockNumber > last.number);
  }
}

/**
 * Follows the logs of some addresses, giving each once and in order, and taking back those that a reorg undoes.
 * It yields for each range read and each new head, outlasts any RPC failure, and ends by throwing the signal's reason.
 */
export async function* pollLogs(client: PublicClient, options: PollOptions): AsyncGenerator<LogUpdate, never> {
  const { interval, signal, onError } = options;
  const cursor = new LogCursor(client, options);
  for (let idlePolls = 0, failures = 0; ; ) {
    signal.throwIfAborted();
    let update: LogUpdate | null;
    try {
      update = await abortable(cursor.advance(signal), signal);
      failures = 0;
    } catch (error) {
      signal.throwIfAborted();
      onError?.(toEthereumError(error));
      await sleep(backoff(failures++, { first: interval / 2, max: interval * 4 }), signal);
      continue;
    }
    if (update) yield update;
    if (!update || update.toBlock === update.head.number) await sleep(pollingPause(interval, idlePolls++), signal);
  }
}
