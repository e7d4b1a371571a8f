import { valueAllowance } from '../limits.js';
import { type IdlType, isNullable, type TypeOfKind } from '../model.js';
import { Reader } from './reader.js';
import { type Slot, setField } from './trail.js';

import { shortenActor } from './values.js';

const scratch = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

/** The byte whose two lower-case hex digits start at `at`. */
function byteAt(hex: string, at: number): number {
  const high = hex.charCodeAt(at);
  const low = hex.charCodeAt(at + 1);
  return (((high & 15) + 9 * (high >> 6)) << 4) | ((low & 15) + 9 * (low >> 6));
}

const int32At = (hex: string, at: number) =>
  byteAt(hex, at) | (byteAt(hex, at + 2) << 8) | (byteAt(hex, at + 4) << 16) | (byteAt(hex, at + 6) << 24);

export class ScaleReader extends Reader {
  #valuesLeft = valueAllowance(this.hex.length / 2 - 1);

  /** Steps over `size` bytes, and gives where they start. */
  #take(size: number, depth: number): number {
    this.need(size, depth);
    this.at += size * 2;
    return this.at - size * 2;
  }

  #digits(size: number, depth: number): string {
    return this.hex.slice(this.#take(size, depth), this.at);
  }

  #tag(count: number, depth: number): number {
    const tag = byteAt(this.hex, this.#take(1, depth));
    return tag < count ? tag : this.fail(depth, `expected a tag below ${count}, got ${tag}`);
  }

  /** An unsigned integer of 1, 2 or 4 bytes. */
  #small(size: number, depth: number): number {
    const hex = this.hex;
    const at = this.#take(size, depth);
    if (size === 4) return int32At(hex, at) >>> 0;
    return size === 1 ? byteAt(hex, at) : byteAt(hex, at) | (byteAt(hex, at + 2) << 8);
  }

  #integer({ bits, signed }: TypeOfKind<'int'>, depth: number): number | bigint {
    if (bits <= 32) {
      const value = this.#small(bits / 8, depth);
      return signed ? (value << (32 - bits)) >> (32 - bits) : value;
    }
    const start = this.#take(bits / 8, depth);
    let value = 0n;
    for (let at = this.at - 16; at >= start; at -= 16) {
      const low = int32At(this.hex, at);
      const high = int32At(this.hex, at + 8);
      if (!(low || high || value)) continue;
      scratch.setInt32(0, high);
      scratch.setInt32(4, low);
      value = value ? (value << 64n) | scratch.getBigUint64(0) : scratch.getBigUint64(0);
    }
    return signed ? BigInt.asIntN(bits, value) : value;
  }

  compact(depth = 0): number {
    const first = this.#small(1, depth);
    const mode = first & 3;
    if (mode === 0) return first >> 2;
    if (mode < 3) this.at -= 2;
    else if (first > 3) this.fail(depth, 'expected a length below 2^32');
    const count = mode === 3 ? this.#small(4, depth) : this.#small(2 * mode, depth) >>> 2;
    const least = mode === 1 ? 2 ** 6 : mode === 2 ? 2 ** 14 : 2 ** 30;
    return count >= least ? count : this.fail(depth, 'expected a length in its shortest form');
  }

  #tooMany(depth: number): never {
    return this.fail(depth, 'too many values for so few bytes');
  }

  fields(fields: Slot[], depth = 0): unknown[] {
    const values: unknown[] = [];
    for (const { name, type } of fields) values.push(this.read(type, this.step(depth, name || values.length)));
    return values;
  }

  read(type: IdlType, depth = 0): unknown {
    if (type.kind === 'named') return this.read(type.type, this.step(depth, ''));
    if (--this.#valuesLeft < 0) this.#tooMany(depth);
    switch (type.kind) {
      case 'int': {
        const value = this.#integer(type, depth);
        return type.nonZero && !value ? this.fail(depth, 'expected an integer other than 0') : value;
      }
      case 'actor':
        return shortenActor(this.#digits(32, depth));
      case 'struct': {
        const value = {};
        for (const field of type.fields)
          setField(value, field.name, this.read(field.type, this.step(depth, field.name)));
        return value;
      }
      case 'string':
        return this.text(this.#digits(this.compact(depth), depth), depth);
      case 'bool':
        return this.#tag(2, depth) === 1;
      case 'bytes':
        return `0x${this.#digits(type.length ?? this.compact(depth), depth)}`;
      case 'option':
        if (this.#tag(2, depth) === 0) return null;
        if (isNullable(type.item)) return { some: this.read(type.item, this.step(depth, 'some')) };
        return this.read(type.item, this.step(depth, ''));
      case 'list':
      case 'map': {
        const { item } = type;
        const count = type.length ?? this.compact(depth);
        if (count > 0) this.need(count * item.minSize, depth);
        if (count > this.#valuesLeft) this.#tooMany(depth);
        const items: unknown[] = [];
        for (let index = 0; index < count; index++) items.push(this.read(item, this.step(depth, index)));
        return items;
      }
      case 'tuple':
        return this.fields(type.fields, depth);
      case 'enum': {
        const { name, type: data } = type.variants[this.#tag(type.variants.length, depth)] as (typeof type.variants)[0];
        if (!data) return name;
        const value = {};
        setField(value, name, this.read(data, this.step(depth, name)));
        return value;
      }
      case 'char': {
        const point = this.#small(4, depth);
        const valid = point < 0xd800 || (point > 0xdfff && point <= 0x10ffff);
        return valid ? String.fromCodePoint(point) : this.fail(depth, `expected a character, got ${point}`);
      }
      case 'unit':
        return null;
    }
  }
}
