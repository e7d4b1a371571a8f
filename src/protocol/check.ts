import type { Address, Hex } from 'viem';
import { InvalidArgumentError, InvalidResponseError } from '../errors.js';
import { preview, redactUrls } from '../text.js';
import { toHex } from './bytes.js';

/** Checks of untrusted values. Each returns the value in its normal form, or throws an error that names it. */
export interface Checks {
  fail(name: string, expected: string, value: unknown): never;
  /** Hex in any letter case, or a `Uint8Array`; of `size` bytes if that is given. Returns lower-case hex. */
  hex(value: unknown, name: string, size?: number): Hex;
  hash(value: unknown, name: string): Hex;
  address(value: unknown, name: string): Address;
  /** A bigint, or a number small enough to be exact, that fits in `bits` bits. */
  uint(value: unknown, name: string, bits: number): bigint;
  boolean(value: unknown, name: string): boolean;
  object(value: unknown, name: string): Record<string, unknown>;
  array(value: unknown, name: string): unknown[];
  /** The node's `u8[]`, an array of numbers. Returns hex. */
  byteArray(value: unknown, name: string): Hex;
}

const MAX_URL_LENGTH = 2048;
const HEX = /^0x[\da-f]*$/i;

/** Checks that throw what `toError` makes of their message. */
export function createChecks(toError: (message: string) => Error): Checks {
  const fail = (name: string, expected: string, value: unknown): never => {
    // An endpoint's URL is easily passed in place of its client.
    const shown = typeof value === 'string' ? redactUrls(value.slice(0, MAX_URL_LENGTH)) : value;
    throw toError(`${name} must be ${expected}; got ${preview(shown)}.`);
  };
  const hex = (value: unknown, name: string, size?: number): Hex => {
    const text = value instanceof Uint8Array ? toHex(value) : value;
    const fits = (length: number) => (size === undefined ? length % 2 === 0 : length === 2 + size * 2);
    if (typeof text === 'string' && fits(text.length) && HEX.test(text)) return text.toLowerCase() as Hex;
    return fail(name, size === undefined ? '0x and whole bytes of hex' : `0x and ${size} bytes of hex`, value);
  };
  const array = (value: unknown, name: string) => (Array.isArray(value) ? value : fail(name, 'an array', value));
  return {
    fail,
    hex,
    array,
    hash: (value, name) => hex(value, name, 32),
    address: (value, name) => hex(value, name, 20),
    uint(value, name, bits) {
      const exact = Number.isSafeInteger(value) ? BigInt(value as number) : value;
      if (typeof exact === 'bigint' && exact >> BigInt(bits) === 0n) return exact;
      return fail(name, `an exact integer from 0 to 2^${bits} - 1`, value);
    },
    boolean: (value, name) => (typeof value === 'boolean' ? value : fail(name, 'true or false', value)),
    object: (value, name) =>
      typeof value === 'object' && value !== null && !Array.isArray(value)
        ? (value as Record<string, unknown>)
        : fail(name, 'an object', value),
    byteArray(value, name) {
      const items = array(value, name);
      const isByte = (item: unknown) => typeof item === 'number' && (item & 0xff) === item;
      return items.every(isByte) ? toHex(Uint8Array.from(items)) : fail(name, 'an array of bytes', value);
    },
  };
}

/** For what a caller passes in. */
export const argument: Checks = /* @__PURE__ */ createChecks((message) => new InvalidArgumentError(message));

/** Refuses an object with a field that is not `known`, so that a misspelt option is not passed over. */
export function checkKeys(value: unknown, name: string, known: readonly string[]): Record<string, unknown> {
  const object = argument.object(value, name);
  const unknown = Object.keys(object).find((key) => !known.includes(key));
  if (unknown === undefined) return object;
  throw new InvalidArgumentError(`${name} cannot have ${preview(unknown)}. Use: ${known.join(', ')}.`);
}

/** For what a node answers. */
export const response: Checks = /* @__PURE__ */ createChecks(
  (message) => new InvalidResponseError(`The node's answer is malformed: ${message}`),
);
