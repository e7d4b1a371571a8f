import { createFROST } from '@noble/curves/abstract/frost.js';
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { keccak_256 } from '@noble/hashes/sha3.js';
import { concatBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';
import { signingThreshold } from '../src/protocol/batch.js';
import { actorIdToAddress, keccak, toBytes, toHex } from '../src/protocol/bytes.js';
import type { Point } from '../src/protocol/curve.js';
import { FROST_CONTEXT, frostHashToScalar } from '../src/protocol/frost.js';

/** The Router's FROST suite. */
export const createFrostSuite = () =>
  createFROST({
    name: FROST_CONTEXT,
    Point: secp256k1.Point,
    hash: keccak_256,
    hashToScalar: (message, options) => frostHashToScalar(message, options?.DST as string | Uint8Array),
  });

/** Validators with fresh keys: an ECDSA key each, and a share of one FROST key that any `threshold` can use. */
export interface ValidatorSet {
  addresses: Address[];
  threshold: number;
  groupKey: Point;
  vssCommitment: Hex;
  /** 96 bytes, in the Router's form. `signers` are positions in `addresses`; by default the first `threshold`. */
  signFrost(message: Hex, signers?: readonly number[]): Hex;
  /** One signature per signer, over the bare digest. */
  signEcdsa(digest: Hex, signers?: readonly number[]): Hex[];
}

function signDigest(digest: Hex, secretKey: Uint8Array): Hex {
  const signature = secp256k1.sign(toBytes(digest), secretKey, { prehash: false, format: 'recovered' });
  return toHex(concatBytes(signature.subarray(1), Uint8Array.of(27 + (signature[0] as number))));
}

interface GroupSigner {
  /** The points of the VSS commitment; the first is the group key. */
  commitments: Uint8Array[];
  sign(message: Uint8Array, signers: readonly number[]): Uint8Array;
}

function createGroupSigner(size: number, threshold: number): GroupSigner {
  const frost = createFrostSuite();
  if (threshold === 1) {
    // FROST needs two signers. With one, it is the same as a plain Schnorr signature.
    const { secretKey, publicKey } = secp256k1.keygen();
    return { commitments: [publicKey], sign: (message) => frost.sign(message, secretKey) };
  }
  const dealt = frost.trustedDealer({ min: threshold, max: size });
  const shares = Object.values(dealt.secretShares);
  return {
    commitments: dealt.public.commitments,
    sign(message, signers) {
      const rounds = shares
        .filter((_, index) => signers.includes(index))
        .map((share) => ({ share, ...frost.commit(share) }));
      const commitments = rounds.map((round) => round.commitments);
      const signatureShares = rounds.map(({ share, nonces }) => [
        share.identifier,
        frost.signShare(share, dealt.public, nonces, commitments, message),
      ]);
      return frost.aggregate(dealt.public, commitments, message, Object.fromEntries(signatureShares));
    },
  };
}

export function createValidatorSet(size: number): ValidatorSet {
  const threshold = signingThreshold(size);
  const secretKeys = Array.from({ length: size }, () => secp256k1.utils.randomSecretKey());
  const group = createGroupSigner(size, threshold);
  const quorum = Array.from({ length: threshold }, (_, index) => index);
  return {
    addresses: secretKeys.map((key) => actorIdToAddress(keccak(secp256k1.getPublicKey(key, false).subarray(1)))),
    threshold,
    groupKey: secp256k1.Point.fromBytes(group.commitments[0] as Uint8Array).toAffine(),
    vssCommitment: toHex(concatBytes(...group.commitments)),
    signFrost(message, signers = quorum) {
      const signature = group.sign(toBytes(message), signers);
      const commitment = secp256k1.Point.fromBytes(signature.subarray(0, 33)).toBytes(false);
      return toHex(concatBytes(commitment.subarray(1), signature.subarray(33)));
    },
    signEcdsa: (digest, signers = quorum) =>
      signers.map((index) => signDigest(digest, secretKeys[index] as Uint8Array)),
  };
}
