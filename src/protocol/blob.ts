// Code travels in blobs as 32-byte elements that each begin with a zero byte. The first holds the length, the
// others 31 bytes of code. viem's `toBlobs` uses another layout.

import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes } from '@noble/hashes/utils.js';
import type { Hex } from 'viem';
import { InvalidArgumentError } from '../errors.js';
import { toHex, uintToBytes } from './bytes.js';

const BLOB_BYTES = 131_072;
const ELEMENT_BYTES = 32;
const CODE_BYTES_PER_ELEMENT = 31;
const MAX_BLOBS = 6;

const capacity = (blobs: number) => ((blobs * BLOB_BYTES) / ELEMENT_BYTES - 1) * CODE_BYTES_PER_ELEMENT;
const offsetInBlobs = (codeOffset: number) => (1 + codeOffset / CODE_BYTES_PER_ELEMENT) * ELEMENT_BYTES + 1;

export function codeToBlobs(code: Uint8Array): Uint8Array[] {
  if (code.length > capacity(MAX_BLOBS)) {
    throw new InvalidArgumentError(
      `The code has ${code.length} bytes, and one transaction carries at most ${capacity(MAX_BLOBS)}. ` +
        'Upload the optimised build (.opt.wasm).',
    );
  }
  const count = Math.ceil(((1 + Math.ceil(code.length / CODE_BYTES_PER_ELEMENT)) * ELEMENT_BYTES) / BLOB_BYTES);
  const joined = new Uint8Array(count * BLOB_BYTES);
  joined.set(uintToBytes(code.length, 8), 1);
  for (let offset = 0; offset < code.length; offset += CODE_BYTES_PER_ELEMENT) {
    joined.set(code.subarray(offset, offset + CODE_BYTES_PER_ELEMENT), offsetInBlobs(offset));
  }
  return Array.from({ length: count }, (_, index) => joined.slice(index * BLOB_BYTES, (index + 1) * BLOB_BYTES));
}

/** The code in a transaction's blobs, or null if they are not whole or claim more than they hold. */
export function blobsToCode(blobs: readonly Uint8Array[]): Uint8Array | null {
  if (blobs.length === 0 || blobs.some((blob) => blob.length !== BLOB_BYTES)) return null;
  const joined = concatBytes(...blobs);
  const length = Number(toHex(joined.subarray(1, 9)));
  if (length > capacity(blobs.length)) return null;
  const code = new Uint8Array(length);
  for (let offset = 0; offset < length; offset += CODE_BYTES_PER_ELEMENT) {
    const start = offsetInBlobs(offset);
    code.set(joined.subarray(start, start + Math.min(CODE_BYTES_PER_ELEMENT, length - offset)), offset);
  }
  return code;
}

/** The hash by which a transaction names the blob with this KZG commitment. */
export const blobVersionedHash = (commitment: Uint8Array): Hex => `0x01${toHex(sha256(commitment)).slice(4)}`;
