import type { Address, Hex } from 'viem';
import { VaraEthError } from '../errors.js';
import { byteLength } from './bytes.js';
import { argument } from './check.js';
import type { Point } from './curve.js';
import { isPersonalSignature } from './ecdsa.js';
import { isUsableGroupKey, verifyFrostSignature } from './frost.js';
import { legacyPromiseDigests, type Receipt, receiptDigest, type ThresholdScope, thresholdMessage } from './receipt.js';
import { REPLY_CODES } from './reply-codes.js';

/** Who vouches for a receipt: holders of the validators' group key, or one validator. */
export type Attestation = { kind: 'threshold' } | { kind: 'validator'; signer: Address };

/** The weakest attestation to accept. */
export type ReceiptRequirement = Attestation['kind'];

/** Arguments of `verifyReceipt`. All but `receipt` must come from you or from Ethereum, never from the node. */
export interface VerifyReceiptParameters {
  receipt: Receipt;
  /** The hash of the transaction that was sent. */
  txHash: Hex;
  validators: readonly Address[];
  /** Give it to have a `frost_signature` checked. `previousGroupKey` is for the validation delay after a rotation. */
  threshold?: ThresholdScope & { groupKey: Point; previousGroupKey?: Point };
  /** Default `'validator'`. */
  require?: ReceiptRequirement;
}

const FAULTS = {
  RECEIPT_WRONG_TRANSACTION: 'it is for another transaction',
  RECEIPT_BAD_SIGNATURE: 'its signature is not that of the address it names',
  RECEIPT_UNKNOWN_SIGNER: 'its signer is not a validator',
  RECEIPT_BAD_THRESHOLD_SIGNATURE: 'its FROST signature does not verify for this group key, network and sender',
  RECEIPT_THRESHOLD_MISSING: 'a threshold signature is required and it has none',
  RECEIPT_NO_GROUP_KEY: 'a threshold signature is required, but the group key is missing, invalid or a placeholder',
} as const;

/** A receipt proves nothing. The transaction's outcome is unknown: it may have run. */
export class ReceiptVerificationError extends VaraEthError {
  override name = 'ReceiptVerificationError';
  declare readonly code: keyof typeof FAULTS;
  /** The transaction that the receipt should have been for. */
  readonly txHash: Hex;

  constructor(code: keyof typeof FAULTS, txHash: Hex) {
    super(
      code,
      `The receipt given for ${txHash} proves nothing: ${FAULTS[code]}. The outcome is unknown. ` +
        'Ask for the receipt again; a new transaction could run the action twice.',
    );
    this.txHash = txHash;
  }
}

/** The digests that a validator's signature on this receipt may be over. */
function signableDigests(receipt: Receipt): Hex[] {
  if (receipt.kind === 'purged' || !receipt.legacy) return [receiptDigest(receipt)];
  const { reply } = receipt;
  const { hashedReply, flatReply } = legacyPromiseDigests(receipt.txHash, reply);
  // A signed 32-byte reply hash can be cut into a 12-byte payload, a code and a value, and so pass as a flat reply.
  // The code of such a forgery is random bytes.
  const mayBeCutHash = byteLength(reply.payload) === 12 && !Object.values<Hex>(REPLY_CODES).includes(reply.code);
  return mayBeCutHash ? [hashedReply] : [hashedReply, flatReply];
}

/**
 * Checks that a receipt is for `txHash` and signed by the validators, and says which attestation it carries.
 * Works offline. Throws `ReceiptVerificationError` if the receipt proves nothing.
 */
export function verifyReceipt(parameters: VerifyReceiptParameters): Attestation {
  const { receipt, validators, threshold, require: required = 'validator' } = parameters;
  if (required !== 'validator' && required !== 'threshold') {
    argument.fail('require', "'validator' or 'threshold'", required);
  }
  if (receipt?.kind !== 'promise' && receipt?.kind !== 'purged') {
    argument.fail('receipt', 'what parseReceipt returns', receipt);
  }
  const txHash = argument.hash(parameters.txHash, 'txHash');
  const refusal = (code: keyof typeof FAULTS) => new ReceiptVerificationError(code, txHash);
  if (receipt.txHash.toLowerCase() !== txHash) throw refusal('RECEIPT_WRONG_TRANSACTION');

  const groupKeys = [threshold?.groupKey, threshold?.previousGroupKey].filter(
    (key): key is Point => key !== undefined && isUsableGroupKey(key),
  );
  const signature = receipt.kind === 'promise' ? receipt.frostSignature : undefined;
  if (threshold && signature && groupKeys.length > 0) {
    const message = thresholdMessage(receiptDigest(receipt), threshold);
    if (groupKeys.some((publicKey) => verifyFrostSignature({ publicKey, message, signature }))) {
      return { kind: 'threshold' };
    }
    throw refusal('RECEIPT_BAD_THRESHOLD_SIGNATURE');
  }
  if (required === 'threshold') throw refusal(signature ? 'RECEIPT_NO_GROUP_KEY' : 'RECEIPT_THRESHOLD_MISSING');

  const signer = argument.address(receipt.address, 'receipt.address');
  argument.array(validators, 'validators');
  if (!signableDigests(receipt).some((digest) => isPersonalSignature(digest, receipt.signature, signer))) {
    throw refusal('RECEIPT_BAD_SIGNATURE');
  }
  if (!validators.some((validator) => validator.toLowerCase() === signer)) throw refusal('RECEIPT_UNKNOWN_SIGNER');
  return { kind: 'validator', signer };
}
