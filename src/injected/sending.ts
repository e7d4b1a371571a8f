// The three ways to send: for the node's acceptance, for a receipt, and for a verified reply.

import { withReplyCode } from '../node/program-data.js';
import { stringifyExactJson } from '../protocol/json.js';
import { VALIDITY_WINDOW_BLOCKS } from '../protocol/limits.js';
import { type Receipt, receiptToWire } from '../protocol/receipt.js';
import { ReceiptVerificationError } from '../protocol/verify-receipt.js';
import { TimeoutError, type WaitOptions } from '../waiting.js';
import type { CommitmentTracker, Trail } from './commitment.js';
import { Delivery, PAST_WINDOW, Refusal } from './delivery.js';
import { explainFailure, explainPurge } from './failure.js';
import type { ProgramFollower } from './follower.js';
import type { Preconfirmation } from './preconfirmation.js';
import { InjectedTxPromise, InjectedTxReceipt } from './receipts.js';
import { earliestBatchBlock } from './reference-block.js';
import type { Session } from './session.js';
import { type SendResult, type Submission, sendResultFromWire, withParams } from './submission.js';
import type { InjectedTx } from './transaction.js';

/** What sending needs of a transaction. */
export interface Sendable {
  session: Session;
  transaction: InjectedTx;
  /** Set if an earlier call has sent the transaction as it is now. */
  sent: Submission | undefined;
  /** Asks the wallet only if the transaction has no signature yet. */
  sign(): Promise<Submission>;
  /** After a refusal as outdated: takes a new reference block if that is known to be safe, and says whether it did. */
  renewReference(): Promise<boolean>;
}

/** As long as a node keeps a watch. */
export const RECEIPT_BLOCKS = VALIDITY_WINDOW_BLOCKS + 2;

interface Steps<T> {
  /** Runs before the wallet is asked. */
  before?(signal: AbortSignal): Promise<unknown>;
  send(submission: Submission, signal: AbortSignal): Promise<T>;
  trouble?(): unknown;
}

/** Signs and sends under one deadline. A failure before there is a signature is passed on as it is. */
async function attempt<T>(
  sendable: Sendable,
  options: WaitOptions | undefined,
  what: string,
  steps: Steps<T>,
): Promise<T> {
  const { session, transaction } = sendable;
  let submission = sendable.sent;
  const signAndSend = async (signal: AbortSignal) => {
    signal.throwIfAborted();
    const signed = await sendable.sign();
    signal.throwIfAborted();
    submission = signed;
    signed.senders++;
    return steps.send(signed, signal);
  };
  try {
    return await session.wait(options, what, RECEIPT_BLOCKS, async (signal) => {
      await Promise.all([session.eth.waitForInitialization({ signal }), steps.before?.(signal)]);
      try {
        return await signAndSend(signal);
      } catch (error) {
        const isOutdated = error instanceof Refusal && error.isFinal && PAST_WINDOW.test(error.message);
        if (!isOutdated || !(await sendable.renewReference().catch(() => false))) throw error;
        submission = undefined;
        return signAndSend(signal);
      }
    });
  } catch (error) {
    if (submission) throw await explainFailure({ session, transaction, submission }, error, steps.trouble?.());
    throw error instanceof TimeoutError ? new TimeoutError(`${error.message} Nothing was sent.`) : error;
  }
}

/** The steps that wait for a receipt which `accept` takes. */
function delivering<T>(session: Session, accept: (receipt: Receipt, submission: Submission) => Promise<T>): Steps<T> {
  let delivery: Delivery<T> | undefined;
  return {
    send(submission, signal) {
      delivery = new Delivery(session, submission, (receipt) => accept(receipt, submission), signal);
      return delivery.run();
    },
    trouble: () => delivery?.trouble,
  };
}

export function sendOnly(sendable: Sendable, options: WaitOptions | undefined): Promise<SendResult> {
  const { node, referenceBlock } = sendable.session;
  return attempt(sendable, options, 'the node to take the transaction', {
    async send(submission, signal) {
      submission.mayBePooled = true;
      const send = (params: unknown[]) => node.request('injected_sendTransaction', params, { signal });
      const result = sendResultFromWire(await withParams(submission, send));
      if (result !== 'Accept') referenceBlock.expire();
      return result;
    },
  });
}

export function sendForReceipt(sendable: Sendable, options: WaitOptions | undefined): Promise<InjectedTxReceipt> {
  const { eth, verifier } = sendable.session;
  const steps = delivering(sendable.session, async (receipt, { txHash, signed }) => {
    if (receipt.txHash !== txHash) throw new ReceiptVerificationError('RECEIPT_WRONG_TRANSACTION', txHash);
    const Kind = receipt.legacy ? InjectedTxPromise : InjectedTxReceipt;
    return new Kind(receiptToWire(receipt), eth, { txHash, sender: signed.address }, verifier);
  });
  return attempt(sendable, options, 'a receipt', steps);
}

export async function sendAndVerify(sendable: Sendable, options: WaitOptions | undefined): Promise<Preconfirmation> {
  const { session, transaction } = sendable;
  const delivery = delivering(session, async (receipt, submission) => {
    const attestation = await session.verifier.verify(receipt, submission.txHash, submission.signed.address);
    return { receipt, attestation, submission };
  });
  let follower!: ProgramFollower;
  const { receipt, attestation, submission } = await attempt(sendable, options, 'a verified receipt', {
    ...delivery,
    before(signal) {
      // The feed has no replay, so it must be running before anything is sent.
      follower = session.follower(transaction.destination);
      return Promise.all([follower.hold(signal), session.verifier.prepare()]);
    },
    send(signed, signal) {
      signed.watched ??= { follower, sentAt: signed.mayBePooled ? -1 : follower.history.now };
      return delivery.send(signed, signal);
    },
  });
  if (receipt.kind === 'purged') throw await explainPurge({ session, transaction, submission }, receipt.reason);

  const { txHash, signed, chosenBlock, watched = { follower, sentAt: -1 } } = submission;
  const { referenceBlock } = signed.data;
  const fromBlock = () =>
    session.share(referenceBlock, () => earliestBatchBlock(session.eth, referenceBlock, chosenBlock?.number));
  const sent = { txHash, sender: signed.address };
  const { history } = watched.follower;
  const isBlind = history.hasHoleSince(watched.sentAt);
  const heightAfter = isBlind ? session.headHeight.refresh().catch(() => undefined) : undefined;
  const trail: Trail = { ...sent, ...watched, reply: receipt.reply, confirmedAt: history.now, heightAfter, fromBlock };
  let tracker: CommitmentTracker | undefined;
  const follow = (goal: 'committed' | 'finalized') => async (wait?: WaitOptions) => {
    const { CommitmentTracker } = await import('./commitment.js');
    tracker ??= new CommitmentTracker(session, trail);
    return tracker[goal](wait);
  };
  return {
    ...sent,
    reply: withReplyCode(receipt.reply),
    attestation,
    receiptJson: stringifyExactJson(receiptToWire(receipt)),
    committed: follow('committed'),
    finalized: follow('finalized'),
  };
}
