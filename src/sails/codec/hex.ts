import type { Hex } from 'viem';
import { InvalidArgumentError } from '../../errors.js';
import { preview } from '../../text.js';
import { toHex } from './bytes.js';

/** Four digits a step is measurably quicker than one. */
const LOWER_CASE_HEX = /^0x(?:[\da-f][\da-f][\da-f][\da-f])*(?:[\da-f][\da-f])?$/;

/** Lower-case hex of bytes or of hex in any case; nothing for any other value. */
export function asHex(value: unknown): Hex | undefined {
  if (typeof value !== 'string') return value instanceof Uint8Array ? toHex(value) : undefined;

  // Nodes send lower case, for which one pass is enough.
  if (LOWER_CASE_HEX.test(value)) return value as Hex;
  const lower = value.toLowerCase();
  return LOWER_CASE_HEX.test(lower) ? (lower as Hex) : undefined;
}

export function badArgument(name: string, expected: string, value: unknown): never {
  throw new InvalidArgumentError(`${name} must be ${expected}; got ${preview(value)}.`);
}

export const hexArgument = (value: unknown, name = 'payload'): Hex =>
  asHex(value) ?? badArgument(name, '0x and whole bytes of hex', value);
