import { I32, I64, Op } from '../../src/protocol/wasm/instructions.js';

/** Bytes read by each load. */
export const LOAD_WIDTHS: ReadonlyMap<number, number> = new Map([
  [0x28, 4],
  [0x29, 8],
  [0x2c, 1],
  [0x2d, 1],
  [0x2e, 2],
  [0x2f, 2],
  [0x30, 1],
  [0x31, 1],
  [0x32, 2],
  [0x33, 2],
  [0x34, 4],
  [0x35, 4],
]);

export const STORES = [
  { opcode: 0x36, type: I32, width: 4 },
  { opcode: 0x37, type: I64, width: 8 },
  { opcode: 0x3a, type: I32, width: 1 },
  { opcode: 0x3b, type: I32, width: 2 },
  { opcode: 0x3c, type: I64, width: 1 },
  { opcode: 0x3d, type: I64, width: 2 },
  { opcode: 0x3e, type: I64, width: 4 },
] as const;

/** Instructions that cost no gas. */
export const FREE_OPCODES: ReadonlySet<number> = new Set([
  Op.unreachable,
  Op.nop,
  Op.block,
  Op.loop,
  Op.else,
  Op.end,
  Op.return,
  Op.drop,
]);

/** Instructions after which control can be elsewhere, or arrive from elsewhere. */
export const RUN_ENDS: ReadonlySet<number> = new Set([
  Op.loop,
  Op.if,
  Op.else,
  Op.end,
  Op.br,
  Op.brIf,
  Op.brTable,
  Op.return,
]);

const PUSH_ONE: number[] = [Op.localGet, Op.globalGet, Op.memorySize, Op.i32Const, Op.i64Const];
const POP_ONE: number[] = [Op.brIf, Op.drop, Op.localSet, Op.globalSet];
const BINARY_OPERATORS = [
  [0x46, 0x4f],
  [0x51, 0x5a],
  [0x6a, 0x78],
  [0x7c, 0x8a],
] as const;

/** How an instruction that is no call, block or jump changes the height of the operand stack. */
export function stackEffect(opcode: number): number {
  if (PUSH_ONE.includes(opcode)) return 1;
  if (opcode === Op.select || (opcode >= STORES[0].opcode && opcode <= Op.lastStore)) return -2;
  const isBinary = BINARY_OPERATORS.some((range) => opcode >= range[0] && opcode <= range[1]);
  return isBinary || POP_ONE.includes(opcode) ? -1 : 0;
}
