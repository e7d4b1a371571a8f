// The indexer reads a few fixed layouts, many times. Doing so directly on hex is several times faster than a general
// decoder, and spares the start-up of loading one.

import type { Address, Hex } from 'viem';
import { keccak } from '../../src/protocol/bytes.js';

export const hashSignature = (signature: string): Hex => keccak(new TextEncoder().encode(signature));

export const selectorOf = (signature: string): Hex => hashSignature(signature).slice(0, 10) as Hex;

const WORD = 64;
const ZERO_WORD = '0'.repeat(WORD);

/** Reads the words of one ABI tuple inside lower-case hex. Anything out of bounds is a `RangeError`. */
export class AbiReader {
  /** @param budget Characters that may still be read. Offsets can overlap, so short input can describe a huge value. */
  constructor(
    private readonly hex: string,
    private readonly start = 2,
    private readonly budget = { left: Number.POSITIVE_INFINITY },
  ) {}

  #slice(from: number, length: number): string {
    this.budget.left -= length;
    if (from + length > this.hex.length) throw new RangeError('The ABI data is cut short.');
    if (this.budget.left < 0) throw new RangeError('Too many ABI offsets point at the same bytes.');
    return this.hex.slice(from, from + length);
  }

  #word(index: number): string {
    return this.#slice(this.start + index * WORD, WORD);
  }

  hash(index: number): Hex {
    return `0x${this.#word(index)}`;
  }

  bytes4(index: number): Hex {
    return `0x${this.#word(index).slice(0, 8)}`;
  }

  address(index: number): Address {
    return `0x${this.#word(index).slice(24)}`;
  }

  uint(index: number): bigint {
    const word = this.#word(index);
    return word === ZERO_WORD ? 0n : BigInt(`0x${word}`);
  }

  /** For lengths and other small values. A huge one is inexact, and then out of bounds. */
  number(index: number): number {
    return Number.parseInt(this.#word(index), 16);
  }

  bool(index: number): boolean {
    return this.#word(index) !== ZERO_WORD;
  }

  #from(start: number): AbiReader {
    return new AbiReader(this.hex, start, this.budget);
  }

  /** The dynamic value whose offset is in word `index`. */
  tuple(index: number): AbiReader {
    return this.#from(this.start + this.number(index) * 2);
  }

  /** What follows the length of an array. */
  items(): AbiReader {
    return this.#from(this.start + WORD);
  }

  bytes(index: number): Hex {
    const value = this.tuple(index);
    return `0x${this.#slice(value.start + WORD, value.number(0) * 2)}`;
  }

  /** An array whose items take `words` words each, or are dynamic. */
  array<Item>(index: number, words: number | 'dynamic', read: (item: AbiReader) => Item): Item[] {
    const array = this.tuple(index);
    const body = array.items();
    const items: Item[] = [];
    for (let i = 0, length = array.number(0); i < length; i++) {
      items.push(read(words === 'dynamic' ? body.tuple(i) : this.#from(body.start + i * words * WORD)));
    }
    return items;
  }
}

/** What `read` gives, or undefined if the bytes do not have that layout. */
export function ifWellFormed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
