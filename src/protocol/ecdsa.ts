import { secp256k1 } from '@noble/curves/secp256k1.js';
import { utf8ToBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';
import { actorIdToAddress, byteLength, keccak, toBytes } from './bytes.js';
import { type CurvePoint, combine, recallKey, rememberKey } from './curve.js';

/** What `personal_sign` of 32 raw bytes really signs (EIP-191). */
export const personalSignHash = (digest: Hex): Hex => keccak(utf8ToBytes('\x19Ethereum Signed Message:\n32'), digest);

const addressOf = (key: CurvePoint): Address => actorIdToAddress(keccak(key.toBytes(false).subarray(1)));

/**
 * Whether `signature` (`r ‖ s ‖ v`, with `v` 27 or 28) is the `personal_sign` of `digest` by the lower-case
 * `address`. A high `s` passes, as it does on the node.
 */
export function isPersonalSignature(digest: Hex, signature: Hex, address: Address): boolean {
  if (byteLength(signature) !== 65) return false;
  const { Fn } = secp256k1.Point;
  const r = BigInt(signature.slice(0, 66));
  const s = BigInt(`0x${signature.slice(66, 130)}`);
  const parity = Number.parseInt(signature.slice(130), 16) - 27;
  if (!Fn.isValidNot0(r) || !Fn.isValidNot0(s) || (parity !== 0 && parity !== 1)) return false;
  const hash = personalSignHash(digest);

  // Against a known key, recompute the nonce point: the same verdict as recovery, several times faster.
  const known = recallKey(address);
  if (known) {
    const inverse = Fn.inv(s);
    const nonce = combine(Fn.mul(Fn.create(BigInt(hash)), inverse), Fn.mul(r, inverse), known).toAffine();
    return nonce.x === r && Number(nonce.y & 1n) === parity;
  }

  let recovered: CurvePoint;
  try {
    recovered = new secp256k1.Signature(r, s, parity).recoverPublicKey(toBytes(hash));
  } catch {
    return false;
  }
  if (addressOf(recovered) !== address) return false;
  rememberKey(address, recovered);
  return true;
}
