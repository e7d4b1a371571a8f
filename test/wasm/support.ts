import { type Hex, hexToBytes, pad, toHex } from 'viem';
import { createRunner, EMPTY_MEMORY, type ExecutionInput, prepareCode } from '../../devnet/wasm/index.js';
import { assemble } from '../support/wat.js';

export const id = (number: number): Hex => toHex(number, { size: 32 });
export const ALICE = pad(`0x${'a1'.repeat(20)}`);
export const BOB = pad(`0x${'b2'.repeat(20)}`);
export const PROGRAM = pad(`0x${'50'.repeat(20)}`);

type Overrides = Partial<Omit<ExecutionInput, 'message'> & Omit<ExecutionInput['message'], 'payload'>>;

/** A program that keeps the memory of each execution that does not trap. */
export function startProgram(wasm: Uint8Array, options?: { lenient: boolean }) {
  const runner = createRunner(prepareCode(wasm, options));
  const program = {
    memory: EMPTY_MEMORY,
    run(payload: Hex = '0x', overrides: Overrides = {}) {
      const { id: messageId = id(1), source = ALICE, value = 0n, reply, ...rest } = overrides;
      const result = runner.execute({
        memory: program.memory,
        entry: reply ? 'handle_reply' : 'handle',
        programId: PROGRAM,
        message: { id: messageId, source, value, reply, payload: hexToBytes(payload) },
        sendCount: 0,
        valueAvailable: value,
        gasLimit: 10n ** 12n,
        blockHeight: 1,
        blockTimestamp: 1,
        ...rest,
      });
      if (result.kind !== 'trap') program.memory = result.memory;
      return result;
    },
    /** `run`, for an execution that must not trap. */
    succeed(payload?: Hex, overrides?: Overrides) {
      const result = program.run(payload, overrides);
      if (result.kind === 'trap') throw new Error(`The program trapped: ${result.reason}`);
      return result;
    },
    /** The payload of the reply. */
    ask: (payload?: Hex, overrides?: Overrides) => toHex(program.succeed(payload, overrides).reply?.payload ?? ''),
  };
  return program;
}

/** A module with an imported memory. `fields` may begin with more imports. */
export const moduleOf = (fields: string, pages = 1) =>
  assemble(`(module (import "env" "memory" (memory ${pages})) ${fields})`);

export function importSyscall(name: string, parameters: number): string {
  const result = name.startsWith('gr_') ? '' : '(result i32)';
  return `(import "env" "${name}" (func $${name} (param ${'i32 '.repeat(parameters)}) ${result}))`;
}

/** WAT that writes `bytes` at `address`. */
export const writeBytes = (address: number, bytes: Hex) =>
  [...hexToBytes(bytes)].map((byte, at) => `(i32.store8 (i32.const ${address + at}) (i32.const ${byte}))`).join('\n');

export const callSyscall = (name: string, args: readonly number[]) =>
  `(call $${name} ${args.map((arg) => `(i32.const ${arg})`).join(' ')})`;

export const littleEndian = (value: bigint | number, size: number) =>
  toHex(hexToBytes(toHex(value, { size })).reverse());
