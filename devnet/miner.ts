import type { Hex } from 'viem';
import { WebSocket } from 'ws';
import type { Logger } from '../runtime/logger.js';
import { sleep, withDeadline } from '../src/waiting.js';
import type { ChainClient } from './chain/client.js';
import type { ChainFollower } from './chain/follower.js';
import type { Committer } from './executor/committer.js';
import type { Executor } from './executor/executor.js';

/**
 * When Ethereum blocks are made. `auto`: for each transaction, as many more as it takes to run and commit it, and
 * one every `blockTime`. `timed`: only every `blockTime`. `manual`: only when asked.
 */
export type Mining = 'auto' | 'timed' | 'manual';

/** anvil announces no head when it goes back to an earlier one. */
const POLL_MS = 500;

export interface MinerOptions {
  ethRpc: string;
  mining: Mining;
  blockTimeMs: number;
  client: ChainClient;
  chain: ChainFollower;
  executor: Executor;
  committer: Committer;
  logger: Logger;
}

/** Keeps anvil, the executor and its batches in step. All that touches the chain goes through `exclusive`. */
export class Miner {
  readonly #options: MinerOptions;
  readonly #queued = new Set<() => Promise<void>>();
  readonly #timers: NodeJS.Timeout[] = [];
  #heads: WebSocket | undefined;
  #tail: Promise<unknown> = Promise.resolve();
  #stopped = false;
  /** Blocks were hurried for a request whose result is not committed yet. */
  #owesBatch = false;

  constructor(options: MinerOptions) {
    this.#options = options;
  }

  start(): void {
    const { ethRpc, mining, blockTimeMs } = this.#options;
    const heads = new WebSocket(ethRpc.replace('http', 'ws'));
    heads.on('open', () => heads.send('{"jsonrpc":"2.0","id":1,"method":"eth_subscribe","params":["newHeads"]}'));
    heads.on('message', () => this.#inBackground(this.#react));
    // The socket only saves time; polling does the same work.
    heads.on('error', () => {});
    this.#heads = heads;
    this.#timers.push(setInterval(() => this.#inBackground(this.#react), POLL_MS));
    if (mining !== 'manual') this.#timers.push(setInterval(() => this.#inBackground(this.nextBlock), blockTimeMs));
  }

  stop(): void {
    this.#stopped = true;
    for (const timer of this.#timers) clearInterval(timer);
    this.#heads?.terminate();
  }

  /** Runs `task` after those before it have ended. */
  exclusive<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.#tail.then(task);
    this.#tail = result.catch(() => {});
    return result;
  }

  /** Brings the executor up to anvil's head. Returns whether that had moved. */
  async sync(): Promise<boolean> {
    const { chain, executor } = this.#options;
    const moved = await chain.sync(executor.state.anchor.number);
    if (moved) executor.onHead();
    return moved;
  }

  /** Runs what can run, then makes one block, with a batch in it if there is anything to commit. */
  readonly nextBlock = async (): Promise<void> => {
    const { executor, committer } = this.#options;
    await this.sync();
    // Under a stream of transactions the pool may never be empty, and a timed block cannot wait for that.
    if (this.#options.mining === 'manual') while (executor.step());
    else executor.step();
    await this.mine(await committer.commit());
  };

  /** Makes one block, which holds the transaction `hash` if that is given. */
  async mine(hash?: Hex): Promise<void> {
    const { client } = this.#options;
    if (hash && (await client.anvil<boolean>('anvil_getAutomine'))) {
      await withDeadline({}, { what: `anvil to mine ${hash}`, defaultTimeout: 60_000 }, async (signal) => {
        while (!(await client.anvil('eth_getTransactionReceipt', hash))) await sleep(2, signal);
      });
    } else {
      await client.anvil('evm_mine');
    }
    await this.sync();
  }

  readonly #react = async (): Promise<void> => {
    const { mining, chain, executor, committer } = this.#options;
    const moved = await this.sync();
    if (mining !== 'auto') {
      // Someone else is mining, so their next block should find a batch waiting.
      if (moved) await committer.commit();
    } else if (executor.needsBlocks()) {
      this.#owesBatch = true;
      await this.nextBlock();
    } else if (this.#owesBatch || (moved && chain.head.ledger.requestedCodes.size > 0)) {
      this.#owesBatch = false;
      const hash = await committer.commit();
      if (hash) await this.mine(hash);
    }
  };

  /** Queues `task` unless it is waiting in the queue already. */
  #inBackground(task: () => Promise<void>): void {
    if (this.#queued.has(task)) return;
    this.#queued.add(task);
    this.exclusive(async () => {
      this.#queued.delete(task);
      if (!this.#stopped) await task();
    }).catch((error: unknown) => {
      if (!this.#stopped)
        this.#options.logger.error({ error }, 'The executor failed to follow the chain, and will try again');
    });
  }
}
