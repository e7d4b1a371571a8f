import { blake2b } from '@noble/hashes/blake2.js';
import { concatBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';
import { keccak256, toBytes, toHex } from './primitives.js';

export { toBytes, toHex };

export const ZERO_ADDRESS: Address = '0x0000000000000000000000000000000000000000';
export const ZERO_HASH: Hex = '0x0000000000000000000000000000000000000000000000000000000000000000';

export const byteLength = (hex: Hex): number => (hex.length - 2) / 2;

/** `value` in exactly `size` bytes, big-endian. */
export function uintToBytes(value: bigint | number, size: number): Uint8Array {
  const digits = BigInt(value).toString(16);
  if (value < 0 || digits.length > size * 2) throw new RangeError(`${value} does not fit in ${size} bytes`);
  return toBytes(`0x${digits.padStart(size * 2, '0')}`);
}

/** The 32-byte actor id of an Ethereum address. */
export const addressToActorId = (address: Address): Hex => `0x${address.slice(2).padStart(64, '0')}`;

/** The last 20 bytes of an actor id or ABI word, which is how the node prints any id. */
export const actorIdToAddress = (id: Hex): Address => `0x${id.slice(-40)}`;

type Part = Hex | Uint8Array;

const join = (parts: Part[]) => concatBytes(...parts.map((part) => (typeof part === 'string' ? toBytes(part) : part)));

/** Keccak-256 of the parts joined. */
export const keccak = (...parts: Part[]): Hex => keccak256(join(parts));

/** BLAKE2b with a 32-byte output, of the parts joined. */
export const blake2b256 = (...parts: Part[]): Hex => toHex(blake2b(join(parts), { dkLen: 32 }));
