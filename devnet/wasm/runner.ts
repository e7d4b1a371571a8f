import { MAX_STACK_COST } from './frame-cost.js';
import { loadingGas } from './gas.js';
import { Halt, outOfGas, trap } from './halt.js';
import { Instance } from './instance.js';
import type { PreparedCode } from './prepare.js';
import type { Context } from './syscalls/context.js';
import { bindSyscall } from './syscalls/index.js';
import { Outbox } from './syscalls/outbox.js';
import type { Completion, ExecutionInput, ExecutionResult, Runner, Trap } from './types.js';

const stackTooDeep = () => trap('StackLimitExceeded', 'its call stack grew too deep');

/** Why the program stopped. Anything else is a fault of the host or of `onDebug`, and is thrown on. */
function explain(thrown: unknown, instance: Instance): Halt {
  if (thrown instanceof Halt) return thrown;
  // The engine's own stack can only give out first if the caller has left little of it.
  if (thrown instanceof RangeError && thrown.message.includes('call stack')) return stackTooDeep();
  if (!(thrown instanceof WebAssembly.RuntimeError)) throw thrown;
  if (instance.gas.left < 0n) return outOfGas();
  if (instance.exports.stackCost.value > MAX_STACK_COST) return stackTooDeep();
  return trap('UnreachableInstruction', `WASM trap: ${thrown.message}`);
}

/** Executes the messages of one program. The instance is made for the first and kept for the rest. */
export function createRunner(code: PreparedCode): Runner {
  let kept: Instance | undefined;
  let context: Context;

  /** The instance, or why there can be none. */
  function instantiate(): Instance | string {
    if (code.instantiationFault) return code.instantiationFault;
    try {
      kept ??= new Instance(
        code,
        Object.fromEntries(code.imports.map((name) => [name, bindSyscall(name, () => context)])),
      );
      return kept;
    } catch (error) {
      // An element segment does not fit its table, or the engine has no room for the table or the memory.
      if (error instanceof WebAssembly.RuntimeError || error instanceof RangeError) return error.message;
      throw error;
    }
  }

  function run({ instance, input }: Context): Completion | Trap {
    try {
      instance.exports[input.entry]?.();
      return { kind: 'success' };
    } catch (thrown) {
      return explain(thrown, instance).outcome;
    }
  }

  function execute(input: ExecutionInput): ExecutionResult {
    const setUpGas = BigInt(loadingGas(input.memory.allocations) + code.instantiationGas);
    if (setUpGas > input.gasLimit) return { ...outOfGas().outcome, gasBurned: input.gasLimit };
    const instance = instantiate();
    if (typeof instance === 'string') {
      return { ...trap('UnsupportedExecution', `cannot be instantiated: ${instance}`).outcome, gasBurned: setUpGas };
    }
    instance.reset(input.memory, input.gasLimit - setUpGas);
    context = { instance, input, outbox: new Outbox(input, instance.gas) };
    const outcome = run(context);
    const gasBurned = setUpGas + instance.gas.burned;
    if (outcome.kind === 'trap') return { ...outcome, gasBurned };
    return { ...outcome, ...context.outbox.effects, memory: instance.memory.save(), gasBurned };
  }

  return { execute };
}
