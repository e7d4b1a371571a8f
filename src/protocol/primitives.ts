import { keccak_256 } from '@noble/hashes/sha3.js';
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import type { Hex } from 'viem';

/** Lower-case hex of `bytes`. */
export const toHex = (bytes: Uint8Array): Hex => `0x${bytesToHex(bytes)}`;

/** The bytes of hex that is already known to be well formed. */
export const toBytes = (hex: Hex): Uint8Array => hexToBytes(hex.slice(2));

export const keccak256 = (data: Hex | Uint8Array): Hex =>
  toHex(keccak_256(typeof data === 'string' ? toBytes(data) : data));
