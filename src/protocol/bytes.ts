import { blake2b } from '@noble/hashes/blake2.js';
import { keccak_256 } from '@noble/hashes/sha3.js';
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';

export const ZERO_ADDRESS: Address = '0x0000000000000000000000000000000000000000';
export const ZERO_HASH: Hex = '0x0000000000000000000000000000000000000000000000000000000000000000';

/** Lower-case hex of `bytes`. */
export const toHex = (bytes: Uint8Array): Hex => `0x${bytesToHex(bytes)}`;

/** The bytes of hex that is already known to be well formed. */
export const toBytes = (hex: Hex): Uint8Array => hexToBytes(hex.slice(2));

export const byteLength = (hex: Hex): number => (hex.length - 2) / 2;

/** `value` in exactly `size` bytes, big-endian. */
export function uintToBytes(value: bigint | number, size: number): Uint8Array {
  const digits = BigInt(value).toString(16);
  if (value < 0 || digits.length > size * 2) throw new RangeError(`${value} does not fit in ${size} bytes`);
  return hexToBytes(digits.padStart(size * 2, '0'));
}

/** The 32-byte actor id of an Ethereum address. */
export const addressToActorId = (address: Address): Hex => `0x${address.slice(2).padStart(64, '0')}`;

/** The last 20 bytes of an actor id or ABI word, which is how the node prints any id. */
export const actorIdToAddress = (id: Hex): Address => `0x${id.slice(-40)}`;

type Part = Hex | Uint8Array;

function digest(hasher: { update(bytes: Uint8Array): unknown; digest(): Uint8Array }, parts: readonly Part[]): Hex {
  for (const part of parts) hasher.update(typeof part === 'string' ? toBytes(part) : part);
  return toHex(hasher.digest());
}

/** Keccak-256 of the parts joined. */
export const keccak = (...parts: Part[]): Hex => digest(keccak_256.create(), parts);

/** BLAKE2b with a 32-byte output, of the parts joined. */
export const blake2b256 = (...parts: Part[]): Hex => digest(blake2b.create({ dkLen: 32 }), parts);
