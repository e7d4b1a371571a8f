import type { Hex } from 'viem';
import { VaraEthError } from '../errors.js';
import type { ReplyInfo } from '../node/program-data.js';
import type { PurgeReason } from '../protocol/receipt.js';
import type { Commitment } from './commitment.js';
import type { InjectedTx } from './transaction.js';

/** Why the network gave no receipt, as far as the node and Ethereum show it. */
export type SilenceReason =
  | 'PROGRAM_NOT_FOUND'
  | 'PROGRAM_NOT_SYNCED'
  | 'PROGRAM_NOT_INITIALIZED'
  | 'EXECUTABLE_BALANCE_TOO_LOW'
  | 'REFERENCE_BLOCK_ORPHANED'
  | 'REFERENCE_BLOCK_EXPIRED'
  | 'NODE_UNREACHABLE';

/**
 * A signed transaction got no verified reply. Codes: `TRANSACTION_REJECTED`, `TRANSACTION_PURGED`, `TIMEOUT`,
 * `ABORTED`, `DISCONNECTED`, and, when only bad receipts came, `INVALID_RESPONSE` or one of the `RECEIPT_…` codes.
 */
export class InjectedTransactionError extends VaraEthError {
  override name = 'InjectedTransactionError';
  readonly txHash: Hex;
  /** True if the outcome is unknown: it may have run, or may yet. A new transaction could then act twice. */
  readonly mayStillRun: boolean;
  /** Why the network was silent, if that could be found out. */
  readonly reason: SilenceReason | undefined;
  /** What the validator gave as its reason, with code `TRANSACTION_PURGED`. */
  readonly purgeReason: PurgeReason | undefined;
  readonly #transaction: InjectedTx;

  constructor(
    code: string,
    summary: string,
    facts: Pick<InjectedTransactionError, 'transaction' | 'txHash' | 'mayStillRun'> &
      Partial<Pick<InjectedTransactionError, 'reason' | 'purgeReason' | 'cause'>>,
  ) {
    const advice = facts.mayStillRun
      ? 'may have run, or may still run. Ask for its receipt again; a new transaction could run the action twice.'
      : 'did not run, if the node is to be believed.';
    super(code, `${summary} Transaction ${facts.txHash} ${advice}`, facts.cause ? { cause: facts.cause } : {});
    this.txHash = facts.txHash;
    this.mayStillRun = facts.mayStillRun;
    this.reason = facts.reason;
    this.purgeReason = facts.purgeReason;
    this.#transaction = facts.transaction;
  }

  /** Call its `sendAndVerify()` to go on waiting. That resends the same bytes, which run at most once. */
  get transaction(): InjectedTx {
    return this.#transaction;
  }
}

/** The transaction ran again, and what counts is not the pre-confirmed reply. Code `RESULT_CHANGED`. */
export class ResultChangedError extends VaraEthError {
  override name = 'ResultChangedError';
  readonly txHash: Hex;
  /** The reply of the run that counts. */
  readonly reply: ReplyInfo;
  readonly commitment: Commitment;

  constructor(txHash: Hex, reply: ReplyInfo, commitment: Commitment) {
    super(
      'RESULT_CHANGED',
      `Transaction ${txHash} was pre-confirmed in a block that the validators abandoned, and ran again with another ` +
        `result (${reply.code.name}). Go by this error's reply, and do not send it again.`,
    );
    this.txHash = txHash;
    this.reply = reply;
    this.commitment = commitment;
  }
}
