// The Solidity ABI, for the types that have a `solidity` name. Offsets and sizes are in hex digits.

import { preview } from '../../text.js';
import { type IdlType, unwrap } from '../model.js';
import { Reader } from './reader.js';
import type { Slot, Trail } from './trail.js';
import { textToHex } from './utf8.js';
import { rangeProblem, shortenActor } from './values.js';

export const WORD = 64;

const isDynamic = ({ solidity = '' }: IdlType): boolean => /string|bytes\b|\[]/.test(solidity);

function staticSize(declared: IdlType): number {
  const type = unwrap(declared);
  if (type.kind === 'list') return (type.length ?? 0) * staticSize(type.item);
  return type.kind === 'tuple' ? type.fields.reduce((size, field) => size + staticSize(field.type), 0) : WORD;
}

/** What a value takes in the head of the sequence that holds it. */
const headSize = (type: IdlType): number => (isDynamic(type) ? WORD : staticSize(type));

/** Whether a topic holds only the hash of an indexed value of this type. */
export const isHashedInTopic = (type: IdlType): boolean => isDynamic(type) || headSize(type) !== WORD;

const word = (value: number | bigint) => BigInt.asUintN(256, BigInt(value)).toString(16).padStart(WORD, '0');

const padded = (digits: string) => digits.padEnd(Math.ceil(digits.length / WORD) * WORD, '0');

/** Encodes checked values as a parameter list. `trail` is for an actor id that is no address. */
export function encodeAbi(slots: Slot[], values: unknown[], trail: Trail, depth = 0): string {
  const headsSize = slots.reduce((size, { type }) => size + headSize(type), 0);
  let heads = '';
  let tails = '';
  for (const [index, { name, type }] of slots.entries()) {
    const digits = encodeValue(unwrap(type), values[index], trail, trail.step(depth, name || index));
    heads += isDynamic(type) ? word((headsSize + tails.length) / 2) : digits;
    if (isDynamic(type)) tails += digits;
  }
  return heads + tails;
}

function encodeValue(type: IdlType, value: unknown, trail: Trail, depth: number): string {
  if (type.kind === 'tuple') return encodeAbi(type.fields, value as unknown[], trail, depth);
  if (type.kind === 'list') {
    const items = value as unknown[];
    const slots = items.map(() => ({ type: type.item }));
    return (type.length ? '' : word(items.length)) + encodeAbi(slots, items, trail, depth);
  }
  if (typeof value !== 'string') return word(value as bigint);
  const digits = type.kind === 'string' ? textToHex(value) : value.slice(2);
  if (type.solidity !== 'address') return (isDynamic(type) ? word(digits.length / 2) : '') + padded(digits);
  if (digits.length > 40) trail.fail(depth, `expected a 20-byte address in ABI mode, got ${preview(value)}`);
  return digits.padStart(WORD, '0');
}

export class AbiReader extends Reader {
  /** Offsets may point at the same bytes twice, as programs allow, but not so often that a payload balloons. */
  #unread = 4 * this.hex.length;

  #digits(at: number, size: number, depth: number): string {
    this.need(size / 2, depth, at);
    this.#unread -= size;
    if (this.#unread < 0) this.fail(depth, 'too many offsets point at the same bytes');
    this.at = Math.max(this.at, at + size);
    return this.hex.slice(at, at + size);
  }

  /** A length or offset. One too large to be exact is also too large for any payload. */
  #count(at: number, depth: number): number {
    return Number(`0x${this.#digits(at, WORD, depth)}`);
  }

  fields(slots: Slot[], depth = 0, start = this.at): unknown[] {
    let head = start;
    return slots.map(({ name, type }, index) => {
      const below = this.step(depth, name || index);
      const at = isDynamic(type) ? start + 2 * this.#count(head, below) : head;
      head += headSize(type);
      return this.#value(unwrap(type), at, below);
    });
  }

  #value(type: IdlType, start: number, depth: number): unknown {
    if (type.kind === 'tuple') return this.fields(type.fields, depth, start);
    if (type.kind === 'list' || type.kind === 'string' || (type.kind === 'bytes' && type.solidity !== 'address')) {
      const fixed = 'length' in type ? type.length : undefined;
      const count = fixed ?? this.#count(start, depth);
      const at = fixed ? start : start + WORD;
      if (type.kind === 'list') {
        this.need((count * headSize(type.item)) / 2, depth, at);
        return this.fields(new Array(count).fill({ type: type.item }), depth, at);
      }
      const whole = this.#digits(at, Math.ceil(count / 32) * WORD, depth);
      if (/[^0]/.test(whole.slice(2 * count))) this.fail(depth, 'the padding is not zero');
      const digits = whole.slice(0, 2 * count);
      return type.kind === 'bytes' ? `0x${digits}` : this.text(digits, depth);
    }
    const digits = this.#digits(start, WORD, depth);
    if (type.solidity === 'address') {
      const address = shortenActor(digits);
      return address.length === 42 ? address : this.fail(depth, `expected an address, got ${address}`);
    }
    const value = BigInt(`0x${digits}`);
    if (type.kind !== 'int') return value < 2n ? value === 1n : this.fail(depth, `expected 0 or 1, got ${value}`);
    const integer = type.signed ? BigInt.asIntN(256, value) : value;
    const problem = rangeProblem(type, integer);
    if (problem) this.fail(depth, problem);
    return type.bits > 32 ? integer : Number(integer);
  }
}
