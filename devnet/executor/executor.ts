import { EventEmitter } from 'node:events';
import type { Address, Hex } from 'viem';
import type { Logger } from '../../runtime/logger.js';
import type { BoundedMap } from '../../src/bounded-map.js';
import type { FeedItem } from '../../src/protocol/message.js';
import type { ReceiptData, ThresholdScope } from '../../src/protocol/receipt.js';
import type { ChainFollower, EthBlock } from '../chain/follower.js';
import type { ChainRequest } from '../chain/requests.js';
import { type Calculation, calculateReply } from './calculate-reply.js';
import type { Codes } from './codes.js';
import { computeBlock, type Mb } from './compute-block.js';
import type { Execution } from './handle-message.js';
import { Pool, type PooledTransaction } from './pool.js';
import { hasQueuedMessages, type Programs } from './program.js';
import { createArchive, type IssuedReceipt, issueReceipt, type Signers } from './receipts.js';
import { StateStore } from './state-store.js';

export interface ExecutorOptions {
  chain: ChainFollower;
  codes: Codes;
  quarantine: number;
  signers: Signers;
  thresholdReceipts: boolean;
  network: Omit<ThresholdScope, 'sender'>;
  logger: Logger;
}

/** Everything that a snapshot saves. */
export interface ExecutorState {
  programs: Programs;
  /** The newest Ethereum block whose requests have been applied. */
  anchor: EthBlock;
  height: number;
  /** Those that a batch may still have to cover, oldest first. */
  mbs: Mb[];
  states: StateStore;
  pool: Pool;
  /** Who sent each transaction that has run and not yet replied. */
  senders: Map<Hex, Address>;
  transactions: BoundedMap<Hex, PooledTransaction>;
  receipts: BoundedMap<Hex, IssuedReceipt>;
  signers: Signers;
  thresholdReceipts: boolean;
}

export function cloneState(state: ExecutorState): ExecutorState {
  return {
    ...state,
    mbs: [...state.mbs],
    states: state.states.clone(),
    pool: state.pool.clone(),
    senders: new Map(state.senders),
    transactions: state.transactions.clone(),
    receipts: state.receipts.clone(),
  };
}

interface ExecutorEvents {
  execution: [execution: Execution];
  feed: [item: FeedItem & { program: Address }];
  receipt: [receipt: IssuedReceipt];
  error: [error: unknown];
}

/** The validators' side of the network: turns Ethereum's requests and injected transactions into MBs and receipts. */
export class Executor extends EventEmitter<ExecutorEvents> {
  state: ExecutorState;
  readonly #options: ExecutorOptions;
  #scheduled: NodeJS.Immediate | undefined;
  #stalledAt: EthBlock | undefined;

  constructor(options: ExecutorOptions) {
    super();
    const { chain, logger, signers, thresholdReceipts } = options;
    this.#options = options;
    this.state = {
      programs: new Map(),
      anchor: chain.oldest,
      height: 0,
      mbs: [],
      states: new StateStore(),
      pool: new Pool(chain, logger),
      senders: new Map(),
      transactions: createArchive(({ data }) => data.payload),
      receipts: createArchive(({ data }) => (data.kind === 'promise' ? data.reply.payload : '0x')),
      signers,
      thresholdReceipts,
    };
  }

  /** Pools a transaction, or gives the reason for refusing it. It runs after the caller has answered. */
  submit(transaction: PooledTransaction): string | undefined {
    const { pool, transactions, signers } = this.state;
    const refusal = pool.add(transaction);
    const { logger } = this.#options;
    if (refusal) {
      logger.warn({ txHash: transaction.hash, reason: refusal }, 'An injected transaction was refused');
      return refusal;
    }
    if (signers.online.length === 0) {
      logger.warn({ txHash: transaction.hash, reason: 'no validator is online' }, 'An injected transaction is stuck');
    }
    if (!transactions.get(transaction.hash)) transactions.set(transaction.hash, transaction);
    this.schedule();
    return undefined;
  }

  /** Makes MBs for as long as there is work, letting I/O in between. */
  schedule(): void {
    this.#scheduled ??= setImmediate(() => {
      this.#scheduled = undefined;
      try {
        if (this.step()) this.schedule();
      } catch (error) {
        this.emit('error', error);
      }
    });
  }

  /** Acts on a new Ethereum head. */
  onHead(): void {
    if (this.state.signers.online.length === 0) return;
    if (this.step()) this.schedule();
    for (const purged of this.state.pool.purge()) this.#issue({ kind: 'purged', ...purged });
  }

  /** Makes one MB, if the anchor can advance or a pooled transaction can run. */
  step(): boolean {
    const { state } = this;
    if (state.signers.online.length === 0) return false;
    const { codes, logger } = this.#options;
    const advance = this.#nextAnchor();
    const transactions = state.pool.take(state.programs);
    if (!advance && transactions.length === 0) return false;

    const anchor = advance?.anchor ?? state.anchor;
    const height = state.height + 1;
    const input = { ...state, height, anchor, transactions, requests: advance?.requests, run: codes.run, logger };
    const { mb, programs, feed, promises, executions } = computeBlock(input);
    Object.assign(state, { programs, anchor, height });
    state.mbs.push(mb);

    for (const { hash, address } of transactions) state.senders.set(hash, address);
    for (const execution of executions) this.emit('execution', execution);
    for (const [program, item] of feed) this.emit('feed', { program, ...item });
    for (const [txHash, reply] of promises) this.#issue({ kind: 'promise', txHash, reply });
    return true;
  }

  calculateReply(calculation: Calculation): ReturnType<typeof calculateReply> {
    return calculateReply(this.state.programs, this.#options.chain.head, this.#options.codes.run, calculation);
  }

  /** Whether more Ethereum blocks would let something run that is waiting now. */
  needsBlocks(): boolean {
    const { anchor, programs, signers } = this.state;
    if (this.#stalledAt === anchor || signers.online.length === 0) return false;
    const inQuarantine = this.#options.chain.after(anchor.number).some((block) => block.requests.length > 0);
    return inQuarantine || [...programs.values()].some(hasQueuedMessages);
  }

  stop(): void {
    clearImmediate(this.#scheduled);
  }

  #nextAnchor(): { anchor: EthBlock; requests: ChainRequest[] } | undefined {
    const { chain, quarantine, logger } = this.#options;
    const { anchor } = this.state;
    const target = chain.head.number - quarantine - 1;
    if (target <= anchor.number || this.#stalledAt === anchor) return undefined;

    const { ancestor, dropped } = chain.forkPoint(anchor);
    if (dropped.some((block) => block.requests.length > 0)) {
      this.#stalledAt = anchor;
      logger.error(
        { anchor: anchor.number, quarantine },
        'A reorg removed requests that have already run, so no more are taken from Ethereum. Revert to a snapshot or restart',
      );
      return undefined;
    }
    const blocks = chain.after(ancestor).filter((block) => block.number <= target);
    return { anchor: blocks.at(-1) as EthBlock, requests: blocks.flatMap((block) => block.requests) };
  }

  #issue(data: ReceiptData): void {
    const { senders, receipts, signers, thresholdReceipts } = this.state;
    if (receipts.get(data.txHash)?.data.kind === 'promise') return;
    const sender = data.kind === 'promise' ? senders.get(data.txHash) : undefined;
    if (sender) senders.delete(data.txHash);
    const scope = sender && thresholdReceipts ? { ...this.#options.network, sender } : undefined;
    const receipt = issueReceipt(data, signers, scope);
    receipts.set(data.txHash, receipt);
    this.emit('receipt', receipt);
  }
}
