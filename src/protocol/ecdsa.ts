import { utf8ToBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';
import { actorIdToAddress, byteLength, keccak } from './bytes.js';
import { Curve, type CurvePoint, combine, recallKey, rememberKey } from './curve.js';

/** What `personal_sign` of 32 raw bytes really signs (EIP-191). */
export const personalSignHash = (digest: Hex): Hex => keccak(utf8ToBytes('\x19Ethereum Signed Message:\n32'), digest);

const addressOf = (key: CurvePoint): Address => actorIdToAddress(keccak(key.toBytes(false).subarray(1)));

/** Splits `r ‖ s ‖ v`, with `v` 27 or 28. A high `s` passes, as it does on the node. */
function parseSignature(signature: Hex): { r: bigint; s: bigint; parity: number } | null {
  if (byteLength(signature) !== 65) return null;
  const { Fn } = Curve;
  const r = BigInt(signature.slice(0, 66));
  const s = BigInt(`0x${signature.slice(66, 130)}`);
  const parity = Number.parseInt(signature.slice(130), 16) - 27;
  return Fn.isValidNot0(r) && Fn.isValidNot0(s) && (parity === 0 || parity === 1) ? { r, s, parity } : null;
}

/** The key that made `signature` as the `personal_sign` of `digest`, or null if none can have. */
export function recoverPersonalSigner(digest: Hex, signature: Hex): CurvePoint | null {
  const parts = parseSignature(signature);
  if (!parts) return null;
  const { Fn } = Curve;
  const inverse = Fn.inv(parts.r);
  const hash = Fn.create(BigInt(personalSignHash(digest)));
  try {
    const nonce = Curve.fromHex(`0${2 + parts.parity}${signature.slice(2, 66)}`);
    const key = combine(Fn.mul(Fn.neg(hash), inverse), Fn.mul(parts.s, inverse), nonce);
    return key.is0() ? null : key;
  } catch {
    return null;
  }
}

/** Whether `signature` is the `personal_sign` of `digest` by the lower-case `address`. */
export function isPersonalSignature(digest: Hex, signature: Hex, address: Address): boolean {
  const known = recallKey(address);
  if (!known) {
    const recovered = recoverPersonalSigner(digest, signature);
    if (!recovered || addressOf(recovered) !== address) return false;
    rememberKey(address, recovered);
    return true;
  }
  // Against a known key, recompute the nonce point: the same verdict as recovery, several times faster.
  const parts = parseSignature(signature);
  if (!parts) return false;
  const { Fn } = Curve;
  const inverse = Fn.inv(parts.s);
  const hash = Fn.create(BigInt(personalSignHash(digest)));
  const nonce = combine(Fn.mul(hash, inverse), Fn.mul(parts.r, inverse), known).toAffine();
  return nonce.x === parts.r && Number(nonce.y & 1n) === parts.parity;
}
