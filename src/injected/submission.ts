import type { Address, Hex } from 'viem';
import { INVALID_PARAMS, isRpcError } from '../node/errors.js';
import { response } from '../protocol/check.js';
import { type SignedInjectedTransaction, signedTransactionToWire } from '../protocol/injected-transaction.js';
import type { Dialect } from './dialect.js';
import type { ProgramFollower } from './follower.js';
import type { ReferenceBlock } from './reference-block.js';

/** What a node says on being given a transaction. `Accept` only means that it is pooled. */
export type SendResult = 'Accept' | { Reject: { reason: string } };

export function sendResultFromWire(wire: unknown): SendResult {
  if (wire === 'Accept') return wire;
  const { reason } = response.object(response.object(wire, 'the result of sending').Reject, 'Reject');
  if (typeof reason !== 'string') return response.fail('Reject.reason', 'text', reason);
  // A forwarding node's answer to a resend, such as ours after a lost connection. The first copy is alive.
  return /already sent/.test(reason) ? 'Accept' : { Reject: { reason } };
}

/** A transaction as it was signed. Nothing changes these bytes, however often they are sent. */
export interface Submission {
  readonly signed: SignedInjectedTransaction;
  readonly txHash: Hex;
  readonly dialect: Dialect;
  /** The reference block, unless the user gave one. */
  readonly chosenBlock: ReferenceBlock | undefined;
  /** Whether the user gave the salt, so that an earlier process may have sent this very transaction. */
  readonly isReproducible: boolean;
  recipient: Address;
  /** Set by the first wait for a verified reply. */
  watched?: { follower: ProgramFollower; sentAt: number };
  /** Whether some node may hold it. */
  mayBePooled: boolean;
  /** Set once the user has been told that a validator did not know the reference block. Another may. */
  isPurgeKnown?: boolean;
  /** How many calls have set out to send it. */
  senders: number;
}

/** Calls `send` with the params that this node takes, learning from a refusal if the guess was wrong. */
export async function withParams<T>(submission: Submission, send: (params: unknown[]) => Promise<T>): Promise<T> {
  const { dialect, recipient } = submission;
  const tx = signedTransactionToWire(submission.signed);
  const sendAs = (wrapped: boolean) => send([wrapped ? { recipient, tx } : tx]);
  const guess = dialect.wrapped;
  try {
    return await sendAs(guess);
  } catch (error) {
    if (!isRpcError(error, INVALID_PARAMS)) throw error;
    const result = await sendAs(!guess).catch((second: unknown) =>
      Promise.reject(isRpcError(second, INVALID_PARAMS) ? error : second),
    );
    dialect.wrapped = !guess;
    return result;
  }
}
