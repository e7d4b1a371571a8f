// FROST(secp256k1, KECCAK-256): RFC 9591's secp256k1 suite with keccak-256, as the Router verifies it.

import { expand_message_xmd } from '@noble/curves/abstract/hash-to-curve.js';
import { type CHash, concatBytes } from '@noble/hashes/utils.js';
import type { Hex } from 'viem';
import { byteLength, keccak, toBytes, toHex } from './bytes.js';
import { argument } from './check.js';
import { Curve, combine, type Point, recallKey, rememberKey, toCurvePoint } from './curve.js';

export const FROST_CONTEXT = 'FROST-secp256k1-KECCAK256-v1';
const FROST_SIGNATURE_BYTES = 96;

/** Keccak-256 with the sizes that RFC 9380's expansion needs, in bytes. */
const createHash = () =>
  Object.assign((bytes: Uint8Array) => toBytes(keccak(bytes)), { outputLen: 32, blockLen: 136 }) as CHash;

/** The suite's hash to a scalar, under the domain tag `tag`: 48 bytes of expansion, reduced. */
export function frostHashToScalar(message: Uint8Array, tag: string | Uint8Array): bigint {
  return Curve.Fn.create(BigInt(toHex(expand_message_xmd(message, tag, 48, createHash()))));
}

function keyPoint(key: Point) {
  const id = `${key.x.toString(16)},${key.y.toString(16)}`;
  const known = recallKey(id);
  if (known) return known;
  // The Router passes x to `ecrecover` as a scalar.
  const point = key.x < Curve.Fn.ORDER ? toCurvePoint(key) : null;
  return point && rememberKey(id, point);
}

/**
 * Whether a signature under this key can prove anything. A Router may hold `(0, 0)`, or a placeholder:
 * the generator, whose secret is 1, or its negation.
 */
export function isUsableGroupKey(key: Point): boolean {
  return key.x !== Curve.BASE.x && keyPoint(key) !== null;
}

/** Arguments of `verifyFrostSignature`. */
export interface VerifyFrostSignatureParameters {
  publicKey: Point;
  message: Hex | Uint8Array;
  /** 96 bytes, `R.x ‖ R.y ‖ z`. */
  signature: Hex | Uint8Array;
}

/** Checks a FROST signature as the Router does. A bad key or signature gives false; only a wrong type throws. */
export function verifyFrostSignature({ publicKey, message, signature }: VerifyFrostSignatureParameters): boolean {
  const { x, y } = argument.object(publicKey, 'publicKey');
  const key = keyPoint({ x: argument.uint(x, 'publicKey.x', 256), y: argument.uint(y, 'publicKey.y', 256) });
  const signed = toBytes(argument.hex(message, 'message'));
  const hex = argument.hex(signature, 'signature');
  if (!key || byteLength(hex) !== FROST_SIGNATURE_BYTES) return false;

  const { Fn } = Curve;
  const word = (index: number) => BigInt(`0x${hex.slice(2 + index * 64, 66 + index * 64)}`);
  const commitment = toCurvePoint({ x: word(0), y: word(1) });
  const z = word(2);
  if (!commitment || !Fn.isValidNot0(z)) return false;
  const challenge = frostHashToScalar(concatBytes(commitment.toBytes(), key.toBytes(), signed), `${FROST_CONTEXT}chal`);
  return challenge !== 0n && combine(z, Fn.neg(challenge), key).equals(commitment);
}
