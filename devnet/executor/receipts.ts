import type { Address, Hex } from 'viem';
import { BoundedMap } from '../../src/bounded-map.js';
import { personalSignHash } from '../../src/protocol/ecdsa.js';
import {
  type Receipt,
  type ReceiptData,
  receiptDigest,
  type ThresholdScope,
  thresholdMessage,
} from '../../src/protocol/receipt.js';
import type { ValidatorSet } from '../validators.js';

const MAX_KEPT = 20_000;
const MAX_KEPT_HEX_LENGTH = 128 * 1024 * 1024;

/** Keeps the last 20,000 entries, or fewer if their payloads pass 64 MiB. */
export function createArchive<Entry>(payloadOf: (entry: Entry) => Hex): BoundedMap<Hex, Entry> {
  const leastWeight = Math.floor(MAX_KEPT_HEX_LENGTH / MAX_KEPT);
  return new BoundedMap(MAX_KEPT_HEX_LENGTH, (entry) => Math.max(leastWeight, payloadOf(entry).length));
}

/** The sitting validators, and the positions of those that are online. */
export interface Signers {
  set: ValidatorSet;
  online: readonly number[];
}

export const allOnline = (set: ValidatorSet): Signers => ({ set, online: [...set.addresses.keys()] });

/** The first of those online who are enough to sign as the group, if there are enough. */
export const quorumOf = ({ set, online }: Signers): readonly number[] | undefined =>
  online.length >= set.threshold ? online.slice(0, set.threshold) : undefined;

export interface IssuedReceipt {
  data: ReceiptData;
  /** Signs on first use, since signing costs far more than running a program. */
  signed(): Receipt;
}

/** With a `scope`, and enough validators online, a promise also gets the threshold signature. */
export function issueReceipt(data: ReceiptData, signers: Signers, scope?: ThresholdScope): IssuedReceipt {
  let receipt: Receipt | undefined;
  const sign = (): Receipt => {
    const { set, online } = signers;
    const digest = receiptDigest(data);
    // Any validator may be the first to answer.
    const signer = online[Number.parseInt(digest.slice(-4), 16) % online.length] as number;
    const quorum = quorumOf(signers);
    return {
      ...data,
      signature: set.signEcdsa(personalSignHash(digest), [signer])[0] as Hex,
      address: set.addresses[signer] as Address,
      ...(scope && quorum && { frostSignature: set.signFrost(thresholdMessage(digest, scope), quorum) }),
    };
  };
  return { data, signed: () => (receipt ??= sign()) };
}
