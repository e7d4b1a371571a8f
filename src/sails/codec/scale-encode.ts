// These take values that `ValueChecker` has passed, and give hex digits without `0x`.

import { type IdlField, type IdlType, isNullable, type TypeOfKind } from '../model.js';
import { textToHex } from './utf8.js';

export function littleEndian(value: number | bigint, size: number): string {
  const digits = BigInt.asUintN(size * 8, BigInt(value))
    .toString(16)
    .padStart(size * 2, '0');
  let reversed = '';
  for (let end = size * 2; end > 0; end -= 2) reversed += digits.slice(end - 2, end);
  return reversed;
}

export function encodeCompact(count: number): string {
  if (count < 2 ** 6) return littleEndian(count * 4, 1);
  if (count < 2 ** 14) return littleEndian(count * 4 + 1, 2);
  return count < 2 ** 30 ? littleEndian(count * 4 + 2, 4) : `03${littleEndian(count, 4)}`;
}

const withLength = (digits: string) => encodeCompact(digits.length / 2) + digits;

export const encodeText = (text: string): string => withLength(textToHex(text));

export function variantOf(type: TypeOfKind<'enum'>, value: unknown) {
  const [key, data] = typeof value === 'string' ? [value] : (Object.entries(value as object)[0] ?? []);
  const index = type.variants.findIndex(({ name }) => name === key);
  return { index, dataType: type.variants[index]?.type, data: data as unknown };
}

export const encodeScaleFields = (fields: IdlField[], values: unknown[]): string =>
  fields.map((field, index) => encodeScale(field.type, values[index])).join('');

export function encodeScale(type: IdlType, value: unknown): string {
  switch (type.kind) {
    case 'named':
      return encodeScale(type.type, value);
    case 'unit':
      return '';
    case 'bool':
      return value ? '01' : '00';
    case 'int':
      return littleEndian(value as bigint, type.bits / 8);
    case 'char':
      return littleEndian((value as string).codePointAt(0) ?? 0, 4);
    case 'string':
      return encodeText(value as string);
    case 'actor':
      return (value as string).slice(2).padStart(64, '0');
    case 'bytes':
      return type.length === undefined ? withLength((value as string).slice(2)) : (value as string).slice(2);
    case 'option':
      if (value === null) return '00';
      return `01${encodeScale(type.item, isNullable(type.item) ? (value as { some: unknown }).some : value)}`;
    case 'list':
    case 'map': {
      const items = (value as unknown[]).map((item) => encodeScale(type.item, item));
      return (type.length === undefined ? encodeCompact(items.length) : '') + items.join('');
    }
    case 'tuple':
    case 'struct':
      // A checked struct has its keys in the declared order.
      return encodeScaleFields(type.fields, Object.values(value as object));
    case 'enum': {
      const { index, dataType, data } = variantOf(type, value);
      return littleEndian(index, 1) + (dataType ? encodeScale(dataType, data) : '');
    }
  }
}
