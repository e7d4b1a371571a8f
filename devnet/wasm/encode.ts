import { Op } from '../../src/protocol/wasm/instructions.js';
import { WasmReader } from '../../src/protocol/wasm/reader.js';

/** Bytes of WASM being put together. */
export type Code = number[];

export const I32_LT_U = 0x49;
export const I32_GT_U = 0x4b;
export const I32_LE_U = 0x4d;
export const I64_LT_S = 0x53;
export const I32_ADD = 0x6a;
export const I32_SUB = 0x6b;
export const I32_AND = 0x71;
export const I32_SHR_U = 0x76;
export const I64_SUB = 0x7d;

export function unsigned(value: number): Code {
  return value < 0x80 ? [value] : [(value % 0x80) | 0x80, ...unsigned(Math.floor(value / 0x80))];
}

function signed(value: number): Code {
  const low = value & 0x7f;
  return value >= -0x40 && value < 0x40 ? [low] : [low | 0x80, ...signed(Math.floor(value / 0x80))];
}

export const i32Const = (value: number): Code => [Op.i32Const, ...signed(value | 0)];
export const i64Const = (value: number): Code => [Op.i64Const, ...signed(value)];
export const localGet = (index: number): Code => [Op.localGet, ...unsigned(index)];
export const localTee = (index: number): Code => [Op.localTee, ...unsigned(index)];
export const globalGet = (index: number): Code => [Op.globalGet, ...unsigned(index)];
export const globalSet = (index: number): Code => [Op.globalSet, ...unsigned(index)];
export const call = (index: number): Code => [Op.call, ...unsigned(index)];

/** Like `parts.flat()`, which is many times slower. */
export function join(parts: Code[]): Code {
  const code: Code = [];
  for (const part of parts) for (const byte of part) code.push(byte);
  return code;
}

export const sized = (content: Code): Code => unsigned(content.length).concat(content);
export const vector = (items: Code[]): Code => unsigned(items.length).concat(join(items));
export const text = (name: string): Code => sized([...new TextEncoder().encode(name)]);

/** The vector in a section's `content`, with `items` added at its end. */
export function extendVector(content: Uint8Array | undefined, items: Code[]): Code {
  if (!content) return vector(items);
  const reader = new WasmReader(content);
  return join([unsigned(reader.u32() + items.length), [...reader.rest()], ...items]);
}
