import { I32, type Instruction, NO_RESULT, Op, readInstruction } from '../../src/protocol/wasm/instructions.js';
import type { FunctionBody, FunctionType, WasmModule } from '../../src/protocol/wasm/module.js';
import { WasmReader } from '../../src/protocol/wasm/reader.js';
import { PAGE_BYTES } from '../../src/protocol/wasm/validate.js';
import {
  type Code,
  call,
  globalGet,
  globalSet,
  I32_ADD,
  I32_GT_U,
  I32_LE_U,
  I32_SHR_U,
  I64_LT_S,
  I64_SUB,
  i32Const,
  i64Const,
  join,
  localGet,
  localTee,
  unsigned,
  vector,
} from './encode.js';
import { countLocals, frameCost, MAX_STACK_COST } from './frame-cost.js';
import { INSTRUCTION_GAS } from './gas.js';
import { FREE_OPCODES, LOAD_WIDTHS, RUN_ENDS, STORES } from './opcodes.js';

/** Where things are in the instrumented module. */
export interface Layout {
  globals: { gas: number; stackCost: number; memoryBytes: number; newerChunk: number; olderChunk: number };
  /** The added import, which is told of writes. */
  onWrite: number;
  /** The first of the added functions that stand in for `STORES`, in that order. */
  firstStore: number;
  /** The new index of one of the program's functions. */
  moved(index: number): number;
}

/** Traps if the `i32` on the stack is not zero. */
const TRAP_IF: Code = [Op.if, NO_RESULT, Op.unreachable, Op.end];

function chargeGas({ globals: { gas } }: Layout, amount: number): Code {
  const subtract = join([globalGet(gas), i64Const(amount), [I64_SUB], globalSet(gas)]);
  return join([subtract, globalGet(gas), i64Const(0), [I64_LT_S], TRAP_IF]);
}

function addStackCost({ globals: { stackCost } }: Layout, amount: number): Code {
  return join([globalGet(stackCost), i32Const(amount), [I32_ADD], globalSet(stackCost)]);
}

/**
 * The real memory can be larger than the program's, since it never shrinks. This replaces the address on the stack
 * with one that traps if the access would end beyond the program's. A sum that wraps is out of bounds anyway.
 */
function guardLoad({ globals }: Layout, scratch: number, reach: number): Code {
  const fits = join([localGet(scratch), i32Const(reach), [I32_ADD], globalGet(globals.memoryBytes), [I32_LE_U]]);
  return join([localTee(scratch), i32Const(-1), fits, [Op.select]]);
}

/** Rewrites a function to pay for each straight run ahead, count its frame, and keep to the program's memory. */
export function instrumentBody(module: WasmModule, body: FunctionBody, type: FunctionType, layout: Layout): Code {
  const scratch = type.params.length + countLocals(body);
  const cost = frameCost(module, body);
  const leaveFrame = addStackCost(layout, -cost);

  function rewrite({ opcode, operand }: Instruction, original: Code): Code {
    if (opcode === Op.call) return call(layout.moved(operand));
    if (opcode === Op.return) return leaveFrame.concat(original);
    if (opcode === Op.memorySize) {
      return join([globalGet(layout.globals.memoryBytes), i32Const(Math.log2(PAGE_BYTES)), [I32_SHR_U]]);
    }
    const width = LOAD_WIDTHS.get(opcode);
    if (width) return guardLoad(layout, scratch, operand + width).concat(original);
    const store = STORES.findIndex((candidate) => candidate.opcode === opcode);
    return store < 0 ? original : i32Const(operand).concat(call(layout.firstStore + store));
  }

  const parts = [
    vector([...body.locals, { count: 1, type: I32 }].map((run) => [...unsigned(run.count), run.type])),
    addStackCost(layout, cost),
    join([globalGet(layout.globals.stackCost), i32Const(MAX_STACK_COST), [I32_GT_U], TRAP_IF]),
    // The body's last `end` closes this block, so branches out of the function also leave the frame.
    [Op.block, type.results[0] ?? NO_RESULT],
  ];
  const bytes = [...body.instructions];
  let run: Code[] = [];
  let gas = 0;
  for (const reader = new WasmReader(body.instructions); !reader.done; ) {
    const start = reader.position;
    const instruction = readInstruction(reader);
    run.push(rewrite(instruction, bytes.slice(start, reader.position)));
    if (!FREE_OPCODES.has(instruction.opcode)) gas += INSTRUCTION_GAS;
    if (!RUN_ENDS.has(instruction.opcode)) continue;
    parts.push(gas > 0 ? chargeGas(layout, gas) : [], join(run));
    run = [];
    gas = 0;
  }
  return join([...parts, leaveFrame, [Op.end]]);
}
