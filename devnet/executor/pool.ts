import type { Hex } from 'viem';
import type { Logger } from '../../runtime/logger.js';
import { byteLength } from '../../src/protocol/bytes.js';
import type { SignedInjectedTransaction } from '../../src/protocol/injected-transaction.js';
import { MIN_INJECTED_EXECUTABLE_BALANCE, VALIDITY_WINDOW_BLOCKS } from '../../src/protocol/limits.js';
import type { PurgeReason } from '../../src/protocol/receipt.js';
import type { ChainFollower } from '../chain/follower.js';
import type { Programs } from './program.js';

const CAPACITY = 10_000;
const MAX_BYTES_PER_MB = 127 * 1024;
/** A signed transaction without its payload, at most. */
const TRANSACTION_OVERHEAD_BYTES = 200;
/** Few enough that their replies and events fit in one MB, so none is left queued until the next Ethereum block. */
const MAX_TRANSACTIONS_PER_MB = 24;

export interface PooledTransaction extends SignedInjectedTransaction {
  hash: Hex;
}

/** Why a transaction cannot run yet, in words for the developer; undefined if it can. */
function obstacle({ data }: PooledTransaction, programs: Programs, chain: ChainFollower): string | undefined {
  const reference = chain.find(data.referenceBlock);
  if (reference && chain.isReorganised(reference)) return 'its reference block was reorganised away';
  const program = programs.get(data.destination);
  if (!program) {
    const created = chain.head.ledger.programs.has(data.destination);
    return created ? "the program's creation is still in quarantine" : 'there is no such program';
  }
  if (!program.hasInitMessage) return 'the program has had no init message; send one through its Mirror';
  if (program.executableBalance >= MIN_INJECTED_EXECUTABLE_BALANCE) return undefined;
  return `the program's executable balance, ${program.executableBalance}, is under ${MIN_INJECTED_EXECUTABLE_BALANCE}; top it up`;
}

/** Injected transactions that wait to run. */
export class Pool {
  readonly #chain: ChainFollower;
  readonly #logger: Logger;
  #waiting = new Map<Hex, PooledTransaction & { reported?: string; syncsBefore: number }>();
  /** Those that have run, with the height of their reference block. */
  #included = new Map<Hex, number>();

  constructor(chain: ChainFollower, logger: Logger) {
    this.#chain = chain;
    this.#logger = logger;
  }

  /** Takes a transaction in, or gives the node's reason for refusing it. */
  add(transaction: PooledTransaction): string | undefined {
    const reference = this.#chain.find(transaction.data.referenceBlock);
    if (reference && this.#isOutdated(reference.number)) return 'reference_block past validity window';
    if (this.#waiting.has(transaction.hash) || this.#included.has(transaction.hash)) return undefined;
    if (this.#waiting.size >= CAPACITY) return 'mempool at capacity';
    this.#waiting.set(transaction.hash, { ...transaction, syncsBefore: this.#chain.syncsStarted });
    return undefined;
  }

  /** Removes and gives the transactions for the next MB. */
  take(programs: Programs): PooledTransaction[] {
    const taken: PooledTransaction[] = [];
    let bytes = 0;
    for (const transaction of this.#waiting.values()) {
      const reference = this.#chain.find(transaction.data.referenceBlock);
      if (!reference || this.#isOutdated(reference.number)) continue;
      const reason = obstacle(transaction, programs, this.#chain);
      if (reason) {
        const fields = { txHash: transaction.hash, program: transaction.data.destination, reason };
        if (transaction.reported !== reason) this.#logger.warn(fields, 'An injected transaction is stuck');
        transaction.reported = reason;
        continue;
      }
      bytes += byteLength(transaction.data.payload) + TRANSACTION_OVERHEAD_BYTES;
      if (bytes > MAX_BYTES_PER_MB || taken.length === MAX_TRANSACTIONS_PER_MB) break;
      taken.push(transaction);
      this.#waiting.delete(transaction.hash);
      this.#included.set(transaction.hash, reference.number);
    }
    return taken;
  }

  /** After a new Ethereum block: removes and gives the transactions that can never run. */
  purge(): { txHash: Hex; reason: PurgeReason }[] {
    // Twice the window, since a reorg can lower the head.
    for (const [hash, height] of this.#included) {
      if (this.#isOutdated(height + VALIDITY_WINDOW_BLOCKS)) this.#included.delete(hash);
    }
    const purged: { txHash: Hex; reason: PurgeReason }[] = [];
    for (const { hash: txHash, data, syncsBefore, reported } of this.#waiting.values()) {
      const reference = this.#chain.find(data.referenceBlock);
      // A sync that began before the transaction came may have missed its reference block.
      if (reference ? !this.#isOutdated(reference.number) : syncsBefore === this.#chain.syncsStarted) continue;
      const reason = reference ? 'Outdated' : 'UnknownReferenceBlock';
      this.#waiting.delete(txHash);
      this.#logger.warn({ txHash, reason, stuckBecause: reported }, 'An injected transaction was purged');
      purged.push({ txHash, reason });
    }
    return purged;
  }

  clone(): Pool {
    const copy = new Pool(this.#chain, this.#logger);
    copy.#waiting = new Map(this.#waiting);
    copy.#included = new Map(this.#included);
    return copy;
  }

  #isOutdated(referenceHeight: number): boolean {
    return this.#chain.head.number >= referenceHeight + VALIDITY_WINDOW_BLOCKS;
  }
}
