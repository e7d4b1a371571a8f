import { messageOf, VaraEthError } from '../errors.js';
import { isOutage } from '../node/provider.js';
import type { PurgeReason } from '../protocol/receipt.js';
import { ReceiptVerificationError } from '../protocol/verify-receipt.js';
import { TimeoutError } from '../waiting.js';
import { PAST_WINDOW, Refusal } from './delivery.js';
import { diagnose, EXPLANATIONS } from './diagnosis.js';
import { InjectedTransactionError } from './errors.js';
import type { Session } from './session.js';
import type { Submission } from './submission.js';
import type { InjectedTx } from './transaction.js';

/** A transaction that has been signed, and all that is known about its fate. */
export interface Attempt {
  session: Session;
  transaction: InjectedTx;
  submission: Submission;
}

const summarize = (error: unknown) =>
  // The rest of this error's message is advice that ours repeats.
  error instanceof ReceiptVerificationError ? `${error.message.split('. ')[0]}.` : messageOf(error);

/** Turns whatever ended the wait for a receipt into an error that says what became of the transaction. */
export async function explainFailure(attempt: Attempt, error: unknown, trouble: unknown): Promise<unknown> {
  if (!(error instanceof VaraEthError)) return error;
  const { session, transaction, submission } = attempt;
  const history = submission.watched?.follower.history;
  const facts = {
    transaction,
    txHash: submission.txHash,
    mayStillRun: submission.mayBePooled || submission.isReproducible,
  };
  if (error instanceof Refusal) {
    session.referenceBlock.expire();
    const reason = PAST_WINDOW.test(error.message) ? 'REFERENCE_BLOCK_EXPIRED' : undefined;
    return new InjectedTransactionError(error.code, error.message, { ...facts, reason });
  }
  if (!(error instanceof TimeoutError)) {
    return new InjectedTransactionError(error.code, summarize(error), { ...facts, cause: error.cause ?? error });
  }
  session.referenceBlock.expire();
  const reason = isOutage(trouble)
    ? 'NODE_UNREACHABLE'
    : (await diagnose(session, submission.signed.data, history)).reason;
  const summary = [error.message, reason && EXPLANATIONS[reason], trouble && `Last problem: ${summarize(trouble)}`];
  return new InjectedTransactionError(error.code, summary.filter(Boolean).join(' '), {
    ...facts,
    reason,
    cause: trouble,
  });
}

/** The error for a verified Purged receipt. It is one validator's view, so Ethereum is asked if the window has closed. */
export async function explainPurge(attempt: Attempt, purgeReason: PurgeReason): Promise<InjectedTransactionError> {
  const { session, transaction, submission } = attempt;
  const history = submission.watched?.follower.history;
  session.referenceBlock.expire();
  submission.isPurgeKnown = true;
  const { reason, isExpired } = await diagnose(session, submission.signed.data, history);
  const summary = `A validator dropped the transaction from its pool (${purgeReason}).`;
  return new InjectedTransactionError('TRANSACTION_PURGED', reason ? `${summary} ${EXPLANATIONS[reason]}` : summary, {
    transaction,
    txHash: submission.txHash,
    mayStillRun: !(purgeReason === 'Outdated' && isExpired) || history?.findRun(submission.txHash) !== undefined,
    reason,
    purgeReason,
  });
}
