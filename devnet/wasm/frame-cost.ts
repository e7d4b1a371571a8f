import { NO_RESULT, Op, readInstruction } from '../../src/protocol/wasm/instructions.js';
import { declaredType, type FunctionBody, functionType, type WasmModule } from '../../src/protocol/wasm/module.js';
import { WasmReader } from '../../src/protocol/wasm/reader.js';
import { stackEffect } from './opcodes.js';

/** The most that the costs of all frames on the call stack may add up to. */
export const MAX_STACK_COST = 36_743;

const FRAME_OVERHEAD = 2;
/** The network measures a function after metering it, which takes some operands even in an empty one. */
const MIN_OPERANDS = 2;

export const countLocals = (body: FunctionBody): number => body.locals.reduce((sum, { count }) => sum + count, 0);

function deepestOperandStack(module: WasmModule, body: FunctionBody): number {
  const blocks: { base: number; results: number }[] = [];
  let height = 0;
  let deepest = 0;
  for (const reader = new WasmReader(body.instructions); !reader.done; ) {
    const { opcode, operand } = readInstruction(reader);
    switch (opcode) {
      case Op.block:
      case Op.loop:
      case Op.if:
        if (opcode === Op.if) height--;
        blocks.push({ base: height, results: operand === NO_RESULT ? 0 : 1 });
        break;
      case Op.else:
      case Op.unreachable:
      case Op.br:
      case Op.brTable:
      case Op.return:
        height = blocks.at(-1)?.base ?? 0;
        break;
      case Op.end: {
        const block = blocks.pop();
        if (block) height = block.base + block.results;
        break;
      }
      case Op.call:
      case Op.callIndirect: {
        const { params, results } = (opcode === Op.call ? functionType : declaredType)(module, operand);
        height += results.length - params.length - (opcode === Op.call ? 0 : 1);
        break;
      }
      default:
        height += stackEffect(opcode);
    }
    deepest = Math.max(deepest, height);
  }
  return deepest;
}

/** What one call of a function counts toward `MAX_STACK_COST`. */
export function frameCost(module: WasmModule, body: FunctionBody): number {
  return countLocals(body) + Math.max(deepestOperandStack(module, body), MIN_OPERANDS) + FRAME_OVERHEAD;
}
