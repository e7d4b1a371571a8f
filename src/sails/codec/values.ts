import { preview } from '../../text.js';
import { type IdlField, type IdlType, isNullable, type TypeOfKind } from '../model.js';

import { asHex } from './hex.js';
import { compareValues } from './order.js';
import { type Slot, Trail } from './trail.js';
import { hexToText, textToHex } from './utf8.js';

/** A value in the JSON form. */
export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

const ADDRESS_PADDING = '000000000000000000000000';

/** The normal form of an actor id, from its 64 digits: an address if it is one. */
export const shortenActor = (digits: string): string =>
  `0x${digits.slice(0, 24) === ADDRESS_PADDING ? digits.slice(24) : digits}`;

/** What is wrong with `value` for an integer type, if anything. */
export function rangeProblem({ bits, signed, nonZero }: TypeOfKind<'int'>, value: bigint): string | undefined {
  if ((signed ? BigInt.asIntN : BigInt.asUintN)(bits, value) === value && (value || !nonZero)) return undefined;
  const range = signed ? `-2^${bits - 1} to 2^${bits - 1}` : `${Number(nonZero)} to 2^${bits}`;
  return `expected an integer from ${range} - 1, got ${preview(value)}`;
}

const isByte = (item: unknown) => typeof item === 'number' && (item & 0xff) === item;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The key and value of an object that has exactly one. */
function soleEntry(value: unknown): [string?, unknown?] {
  const entries = isRecord(value) ? Object.entries(value) : [];
  return (entries.length === 1 && entries[0]) || [];
}

/** Checks what callers pass, in the JavaScript form or the JSON form, and gives it as the decoders would. */
export class ValueChecker extends Trail {
  /** A value to encode has its maps sorted. One that was decoded keeps their order, and the hashes of a log. */
  readonly #encodes: boolean;

  constructor(root: string, encodes = true) {
    super('INVALID_VALUE', root);
    this.#encodes = encodes;
  }

  #expected(depth: number, what: string, value: unknown): never {
    return this.fail(depth, `expected ${what}, got ${preview(value)}`);
  }

  #array(value: unknown, length: number | undefined, depth: number): unknown[] {
    if (Array.isArray(value) && value.length === (length ?? value.length)) return value;
    return this.#expected(depth, length === undefined ? 'an array' : `an array of ${length}`, value);
  }

  /** Checks an array that has one value for each field. */
  fields(fields: Slot[], value: unknown, depth = 0): unknown[] {
    const items = this.#array(value, fields.length, depth);
    return fields.map(({ name, type }, index) => this.check(type, items[index], this.step(depth, name || index)));
  }

  check(type: IdlType, value: unknown, depth = 0): unknown {
    const expected = (what: string) => this.#expected(depth, what, value);
    switch (type.kind) {
      case 'named':
        return this.check(type.type, value, this.step(depth, ''));
      case 'unit':
        return value === null || value === undefined ? null : expected('null');
      case 'bool':
        return typeof value === 'boolean' ? value : expected('true or false');
      case 'int': {
        const exact =
          typeof value === 'string'
            ? /^-?\d{1,80}$/.test(value)
            : typeof value === 'bigint' || Number.isSafeInteger(value);
        const integer = exact
          ? BigInt(value as string)
          : expected('an integer (past 2^53, a bigint or decimal string)');
        const problem = rangeProblem(type, integer);
        if (problem) this.fail(depth, problem);
        return type.bits > 32 ? integer : Number(integer);
      }
      case 'char':
      case 'string': {
        const [key, inner] = soleEntry(value);
        const bytes = key === '$utf8' && asHex(inner);
        const text = bytes ? hexToText(bytes.slice(2)) : value;
        if (typeof text !== 'string') return expected('a string');
        if (/\p{Cs}/u.test(text)) expected('text without a lone surrogate');
        return type.kind === 'string' || /^.$/su.test(text) ? text : expected('one character');
      }
      case 'actor': {
        const id = asHex(value);
        if (id?.length !== 42 && id?.length !== 66) return expected('a 20-byte address or a 32-byte actor id');
        return id.length === 42 ? id : shortenActor(id.slice(2));
      }
      case 'bytes': {
        const bytes = asHex(Array.isArray(value) && [...value].every(isByte) ? Uint8Array.from(value) : value);
        const fits = bytes && (type.length === undefined || bytes.length === 2 + 2 * type.length);
        return fits ? bytes : expected(`0x and ${type.length ?? 'whole'} bytes of hex`);
      }
      case 'option': {
        if (value === null) return null;
        if (!isNullable(type.item)) return this.check(type.item, value, this.step(depth, ''));
        const [key, inner] = soleEntry(value);
        return key === 'some'
          ? { some: this.check(type.item, inner, this.step(depth, key)) }
          : expected('null or { some }');
      }
      case 'list':
      case 'map': {
        const written = this.#array(value instanceof Map ? [...value] : value, type.length, depth);
        const items = Array.from(written, (item, index) => this.check(type.item, item, this.step(depth, index)));
        return type.kind === 'map' && this.#encodes ? this.#sorted(type.item, items as unknown[][], depth) : items;
      }
      case 'tuple':
        return this.fields(type.fields, value, depth);
      case 'struct': {
        if (!isRecord(value)) return expected('an object');
        const entries = type.fields.map(({ name, type: fieldType, indexed }) => {
          const below = this.step(depth, name);
          if (!Object.hasOwn(value, name)) this.fail(below, 'this field is missing');
          const hashed = indexed && !this.#encodes && soleEntry(value[name])[0] === '$hash';
          return [name, hashed ? value[name] : this.check(fieldType, value[name], below)];
        });
        const checked = Object.fromEntries(entries);
        const extra = Object.keys(value).find((key) => !Object.hasOwn(checked, key));
        return extra === undefined ? checked : this.fail(depth, `there is no field ${preview(extra)}`);
      }
      case 'enum': {
        const [key, inner] = typeof value === 'string' ? [value] : soleEntry(value);
        const variant = type.variants.find(({ name }) => name === key);
        if (variant?.type && key !== value)
          return { [variant.name]: this.check(variant.type, inner, this.step(depth, variant.name)) };
        if (variant && !variant.type && (inner ?? null) === null) return key;
        const choices = type.variants.map(({ name, type: data }) => (data ? `{ ${name} }` : `"${name}"`));
        return this.#expected(depth, `one of ${choices.join(', ')}`, variant ? value : (key ?? value));
      }
    }
  }

  #sorted(pair: IdlType, pairs: unknown[][], depth: number): unknown[][] {
    const keyType = (pair as TypeOfKind<'tuple'>).fields[0]?.type as IdlType;
    // Sorting has to compare any two keys that end up as neighbours.
    return pairs.sort(
      ([a], [b]) => compareValues(keyType, a, b) || this.fail(depth, `the key ${preview(a)} is repeated`),
    );
  }
}

/**
 * The JSON form of a decoded value. A bigint becomes a decimal string, and text that holds NUL, which Postgres
 * cannot store, becomes `{ "$utf8": "0x…" }`. Every encoder accepts this form as it is.
 */
export function toJson(value: unknown): JsonValue {
  if (typeof value === 'bigint') return `${value}`;
  if (typeof value === 'string') return value.includes('\0') ? { $utf8: `0x${textToHex(value)}` } : value;
  if (Array.isArray(value)) return value.map(toJson);
  if (!isRecord(value)) return (value ?? null) as JsonValue;
  return asHex(value) ?? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, toJson(item)]));
}

/** Undoes `toJson`. Pass a type, such as an event's `type` or a function's `result`, or a function's `fields`. */
export function fromJson(type: IdlType | IdlField[], json: unknown): unknown {
  const checker = new ValueChecker('value', false);
  return Array.isArray(type) ? checker.fields(type, json) : checker.check(type, json);
}
