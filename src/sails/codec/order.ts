import { type IdlType, isNullable, unwrap } from '../model.js';
import { encodeScale, variantOf } from './scale-encode.js';
import { textToHex } from './utf8.js';

type Rank = number | bigint | string | Rank[];

/** A checked value in a form whose natural order is Rust's derived one. */
function rank(declared: IdlType, value: unknown): Rank {
  const type = unwrap(declared);
  const parts = value as Record<string | number, unknown>;
  switch (type.kind) {
    case 'char':
    case 'string':
      return textToHex(value as string);
    case 'actor':
      return encodeScale(type, value);
    case 'option':
      return value === null ? [] : [rank(type.item, isNullable(type.item) ? parts.some : value)];
    case 'list':
    case 'map':
      return (value as unknown[]).map((item) => rank(type.item, item));
    case 'struct':
    case 'tuple':
      return type.fields.map((field, index) => rank(field.type, parts[field.name || index]));
    case 'enum': {
      const { index, dataType, data } = variantOf(type, value);
      return dataType ? [index, rank(dataType, data)] : [index];
    }
    default:
      return value as Rank;
  }
}

export function compareRanks(a: Rank, b: Rank): number {
  if (!Array.isArray(a) || !Array.isArray(b)) return a < b ? -1 : Number(a > b);
  for (let index = 0; index < a.length && index < b.length; index++) {
    const order = compareRanks(a[index] as Rank, b[index] as Rank);
    if (order) return order;
  }
  return a.length - b.length;
}

/** The order of a map's keys. */
export const compareValues = (type: IdlType, a: unknown, b: unknown): number =>
  compareRanks(rank(type, a), rank(type, b));
