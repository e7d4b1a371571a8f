import { InvalidCodeError } from './errors.js';
import { malformed, type WasmReader } from './reader.js';

export const I32 = 0x7f;
export const I64 = 0x7e;
/** The type of a block that leaves no value. */
export const NO_RESULT = 0x40;

/** The opcodes that the checks and the devnet's metering treat specially. */
export const Op = {
  unreachable: 0x00,
  nop: 0x01,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  brIf: 0x0d,
  brTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  drop: 0x1a,
  select: 0x1b,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  globalGet: 0x23,
  globalSet: 0x24,
  firstLoad: 0x28,
  lastStore: 0x3e,
  memorySize: 0x3f,
  memoryGrow: 0x40,
  i32Const: 0x41,
  i64Const: 0x42,
} as const;

/** Inclusive ranges: the integer part of WebAssembly 1.0, and sign extension. */
const ALLOWED_OPCODES = [
  [0x00, 0x05],
  [0x0b, 0x11],
  [0x1a, 0x1b],
  [0x20, 0x24],
  [0x28, 0x29],
  [0x2c, 0x37],
  [0x3a, 0x3f],
  [0x41, 0x42],
  [0x45, 0x5a],
  [0x67, 0x8a],
  [0xa7, 0xa7],
  [0xac, 0xad],
  [0xc0, 0xc4],
] as const;

export const unsupported = (feature: string) =>
  new InvalidCodeError(
    `it uses ${feature}. Vara.eth runs only the integer part of WebAssembly 1.0, with sign extension.`,
  );

function featureOf(opcode: number): string {
  if (opcode === 0xfc) return 'bulk memory or saturating conversions';
  if (opcode === 0xfd) return 'SIMD';
  if (opcode === 0xfe) return 'threads';
  if (opcode >= 0x2a && opcode <= 0xbf) return 'floating point';
  if (opcode <= 0x0a || [0x18, 0x19, 0x1f].includes(opcode)) return 'exceptions';
  if (opcode === 0x12 || opcode === 0x13) return 'tail calls';
  return opcode <= 0x26 || (opcode >= 0xd0 && opcode <= 0xd6) ? 'reference types' : 'an unknown instruction';
}

export function checkValueType(type: number): number {
  if (type === I32 || type === I64) return type;
  if (type === 0x7d || type === 0x7c) throw unsupported('floating point (an f32 or f64 type)');
  throw unsupported(type === 0x7b ? 'SIMD' : 'reference types');
}

/** The low 32 bits of a signed LEB128, as an unsigned number. */
function readConstant(reader: WasmReader): number {
  let value = 0;
  for (let shift = 0; shift < 70; shift += 7) {
    const byte = reader.byte();
    if (shift < 32) value |= (byte & 0x7f) << shift;
    if (byte >= 0x80) continue;
    return (byte & 0x40 && shift < 25 ? value | (-1 << (shift + 7)) : value) >>> 0;
  }
  throw malformed('an integer is too long');
}

function readOperand(reader: WasmReader, opcode: number): number {
  if (opcode >= Op.block && opcode <= Op.if) {
    const type = reader.byte();
    if (type < NO_RESULT || type > I32) throw unsupported('multi-value blocks');
    return type === NO_RESULT ? type : checkValueType(type);
  }
  if (opcode === Op.br || opcode === Op.brIf || opcode === Op.call) return reader.u32();
  if (opcode >= Op.localGet && opcode <= Op.globalSet) return reader.u32();
  if (opcode === Op.i32Const || opcode === Op.i64Const) return readConstant(reader);
  if (opcode >= Op.firstLoad && opcode <= Op.lastStore) {
    if (reader.u32() >= 0x40) throw unsupported('several memories');
    return reader.u32();
  }
  if (opcode === Op.callIndirect) {
    const type = reader.u32();
    if (reader.byte() !== 0) throw unsupported('reference types (a table index in call_indirect)');
    return type;
  }
  if (opcode === Op.memorySize && reader.byte() !== 0) throw unsupported('several memories');
  if (opcode === Op.brTable) for (let labels = reader.u32() + 1; labels > 0; labels--) reader.u32();
  return 0;
}

export interface Instruction {
  opcode: number;
  /** A block's type, an index, a memory offset or a constant's low 32 bits; otherwise 0. */
  operand: number;
}

/** Reads the next instruction, refusing any that the network does. */
export function readInstruction(reader: WasmReader): Instruction {
  const opcode = reader.byte();
  if (opcode === Op.memoryGrow) {
    throw new InvalidCodeError('it uses memory.grow. A program must take its pages from the alloc syscall.');
  }
  if (!ALLOWED_OPCODES.some((range) => opcode >= range[0] && opcode <= range[1])) {
    throw unsupported(`${featureOf(opcode)} (opcode 0x${opcode.toString(16).padStart(2, '0')})`);
  }
  return { opcode, operand: readOperand(reader, opcode) };
}
