import type { Address, Hex } from 'viem';
import type { ReplyInfo } from '../node/program-data.js';
import type { Attestation } from '../protocol/verify-receipt.js';
import type { WaitOptions } from '../waiting.js';
import type { Commitment } from './commitment.js';

/** The verified reply to an injected transaction, which is not on Ethereum yet. */
export interface Preconfirmation {
  txHash: Hex;
  sender: Address;
  /** An error reply is a reply too: check `reply.code.isSuccess`. */
  reply: ReplyInfo;
  /** Who vouches for the reply. */
  attestation: Attestation;
  /** The receipt as JSON text, which anyone can check with `parseReceipt` and `verifyReceipt`. */
  receiptJson: string;
  /** Waits until a batch on Ethereum covers it. Rejects with `ResultChangedError` if another run of it counts. */
  committed(options?: WaitOptions): Promise<Commitment>;
  /** As `committed`, and until Ethereum has finalized that batch's block. */
  finalized(options?: WaitOptions): Promise<Commitment>;
}
