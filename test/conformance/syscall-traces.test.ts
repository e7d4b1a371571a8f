import { type Hex, hexToBytes, toHex } from 'viem';
import { describe, expect, test } from 'vitest';
import { Allocations } from '../../devnet/wasm/allocations.js';
import { ProgramMemory } from '../../devnet/wasm/program-memory.js';
import { conformanceDir, readConformance } from '../support/data.js';
import { moduleOf, startProgram, writeBytes } from '../wasm/support.js';

/** Recorded 64-bit arguments are strings. */
const typeOf = (arg: number | string) => (typeof arg === 'string' ? 'i64' : 'i32');
const expectI32 = (actual: string, expected: number) =>
  `(if (i32.ne ${actual} (i32.const ${expected})) (then unreachable))`;
const inverted = (bytes: Hex) => toHex(hexToBytes(bytes).map((byte) => ~byte));

/** Makes a recorded call, and traps unless the host answers as recorded. */
function replayCall({ name, args, reads = [], writes = [], result, ends }) {
  const call = `(call $${name} ${args.map((arg) => `(${typeOf(arg)}.const ${arg})`).join(' ')})`;
  return [
    ...writes.map(({ at, bytes }) => writeBytes(at, inverted(bytes))),
    ...reads.map(({ at, bytes }) => writeBytes(at, bytes)),
    result === undefined ? call : expectI32(call, result),
    ...writes.flatMap(({ at, bytes }) =>
      [...hexToBytes(bytes)].map((byte, index) => expectI32(`(i32.load8_u (i32.const ${at + index}))`, byte)),
    ),
    ends ? 'unreachable' : '',
  ].join('\n');
}

function replayModule({ staticPages, stackEnd }, { calls, before }) {
  const imports = calls.map(
    ({ name, args, result }) =>
      `(import "env" "${name}" (func $${name} (param ${args.map(typeOf).join(' ')}) ${result === undefined ? '' : '(result i32)'}))`,
  );
  return moduleOf(
    `${[...new Set(imports)].join('\n')}
    (global (export "__gear_stack_end") (mut i32) (i32.const ${stackEnd}))
    (func (export "init") (export "handle") (export "handle_reply")
      ${expectI32('(memory.size)', before.memoryPages)}
      ${calls.map(replayCall).join('\n')})`,
    staticPages,
  );
}

/** A result in the form of the recording, less what the executor adds: reply ids, and the refund of a trap. */
function asRecorded(result, message) {
  if (result.kind === 'trap') return { end: 'trap', reply: { code: result.code, payload: toHex(result.payload) } };
  const printed = (sent) => ({ ...sent, value: String(sent.value), payload: toHex(sent.payload) });
  const isAnswered = result.kind === 'success' && message.kind !== 'reply';
  const automatic = isAnswered ? { code: '0x00000000', value: '0', payload: '0x' } : null;
  return {
    end: result.kind === 'success' ? 'ok' : result.kind,
    ...(result.kind === 'wait' && { waitBlocks: result.waitBlocks }),
    reply: result.reply ? { code: '0x00010000', ...printed(result.reply) } : automatic,
    sent: result.sends.map(printed),
    wakes: result.wakes,
    allocated: result.memory.allocations.ranges.map(({ start, end }) => [start, end - 1]),
  };
}

describe.skipIf(!conformanceDir)('syscall traces of real programs', () => {
  test.each(['registry', 'counter-async', 'token', 'coordinator'])('every execution of %s replays', (name) => {
    const recorded = readConformance('vectors/syscall-traces.json').programs.find((entry) => entry.name === name);
    expect(recorded.executions.length).toBeGreaterThan(0);
    for (const execution of recorded.executions) {
      const { before, message, outcome, label, blockHeight } = execution;
      const program = startProgram(replayModule(recorded, execution), { lenient: !recorded.validOnVaraEth });
      const allocated = before.allocated.map(([first, last]) => ({ start: first, end: last + 1 }));
      const result = program.run(message.payload, {
        memory: new ProgramMemory(undefined, new Allocations(allocated)),
        entry: message.kind === 'reply' ? 'handle_reply' : message.kind,
        programId: recorded.programId,
        id: message.id,
        source: message.source,
        value: BigInt(message.value),
        reply: message.replyTo && { to: message.replyTo, code: message.replyCode },
        sendCount: before.nonce ?? 0,
        valueAvailable: BigInt(before.balance) + (before.nonce === undefined ? BigInt(message.value) : 0n),
        blockHeight,
      });
      expect(outcome, `${label}: ${result.reason}`).toMatchObject(asRecorded(result, message));
    }
  });
});
