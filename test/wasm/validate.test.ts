import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InvalidCodeError, prepareCode } from '../../devnet/wasm/index.js';
import { readCustomSection } from '../../src/protocol/wasm/sections.js';
import { validateCode } from '../../src/protocol/wasm/validate.js';
import { probeWasm } from '../support/probe.js';
import { assemble } from '../support/wat.js';
import { importSyscall, moduleOf, startProgram } from './support.js';

const HANDLE = '(func (export "handle"))';
const withBody = (body: string) => moduleOf(`(func (export "handle") ${body})`);
const withFields = (fields: string, pages?: number) => moduleOf(`${fields} ${HANDLE}`, pages);
const withImport = (memoryImport: string) => assemble(`(module ${memoryImport} ${HANDLE})`);
const stackEnd = (address: number) => `(global (export "__gear_stack_end") (mut i32) (i32.const ${address}))`;
const padded = (size: number) => withFields(`(data (i32.const 0) "${'x'.repeat(size)}")`, 9);

describe('validateCode', () => {
  test.each<[string, () => Uint8Array]>([
    ['the bytes are not WASM', () => new TextEncoder().encode('(module)')],
    ['cut short', () => withBody('nop').slice(0, -1)],
    ['malformed', () => withBody('(i32.const 1)')],
    ['floating point (opcode 0x43)', () => withBody('(drop (f32.const 1))')],
    ['floating point (an f32 or f64 type)', () => withBody('(local f64)')],
    ['floating point (an f32 or f64 type)', () => withFields('(type (func (param f32)))')],
    ['floating point (an f32 or f64 type)', () => withBody('(drop (block (result f32) unreachable))')],
    ['memory.grow', () => withBody('(drop (memory.grow (i32.const 1)))')],
    ['bulk memory', () => withBody('(memory.fill (i32.const 0) (i32.const 0) (i32.const 0))')],
    ['SIMD', () => withBody('(drop (v128.const i64x2 0 0))')],
    ['threads', () => withBody('(drop (i32.atomic.load (i32.const 0)))')],
    ['threads', () => withImport('(import "env" "memory" (memory 1 2 shared))')],
    ['exceptions', () => withFields('(tag)')],
    ['tail calls', () => withBody('(return_call 0)')],
    ['reference types', () => withBody('(drop (ref.null func))')],
    ['multi-value results', () => withFields('(type (func (result i32 i32)))')],
    ['multi-value blocks', () => withBody('(i32.const 0) (block (param i32) drop)')],
    ['defines its own memory', () => withImport('(memory 1)')],
    ['exactly one memory', () => withImport('')],
    ['32769 pages', () => withFields('', 32_769)],
    ['imports gr_random, which Vara.eth does not have', () => withFields(importSyscall('gr_random', 2))],
    ['"abort", which is not a Vara.eth syscall', () => withFields(importSyscall('abort', 4))],
    ['"constructor", which is not', () => withFields(importSyscall('constructor', 0))],
    ['gr_size twice', () => withFields('(import "env" "gr_size" (func (param i32)))'.repeat(2))],
    ['gr_size as (i32, i32), but the syscall is (i32)', () => withFields(importSyscall('gr_size', 2))],
    ['the syscall is (i32) -> i32', () => withFields('(import "env" "alloc" (func (param i32)))')],
    ['imports the global "g"', () => withFields('(import "env" "g" (global i32))')],
    ['imports the table "t"', () => withFields('(import "env" "t" (table 1 funcref))')],
    ['exports the function "main"', () => withFields('(func (export "main"))')],
    ['init must have no parameters', () => withFields('(func (export "init") (param i32))')],
    ['init is an import', () => withFields(`${importSyscall('gr_leave', 0)} (export "init" (func 0))`)],
    ['neither init nor handle', () => moduleOf('(func (export "handle_reply"))')],
    ['mutable global "g"', () => withFields('(global (export "g") (mut i32) (i32.const 0))')],
    ['gear_gas', () => withFields('(global (export "gear_gas") i64 (i64.const 0))')],
    ['not a multiple of 65536', () => withFields(stackEnd(100))],
    ['131072, past the 65536 bytes', () => withFields(stackEnd(131_072))],
    ['must be an i32', () => withFields('(global (export "__gear_stack_end") i64 (i64.const 0))')],
    ['below the stack end', () => withFields(`${stackEnd(65_536)} (data (i32.const 65535) "x")`, 2)],
    ['segment 0 ends past', () => withFields('(data (i32.const 65535) "xy")')],
    ['segment 0 ends past', () => withFields('(data (i32.const -1) "x")')],
    ['1025 data segments', () => withFields('(data (i32.const 0) "x")'.repeat(1025))],
    ['must be active', () => withFields('(data "x")')],
    ['start section', () => withFields('(start 0)')],
    ['more than 128 parameters', () => withFields(`(type (func (param ${'i32 '.repeat(128)}) (result i32)))`)],
    ['type section is over', () => withFields(`(type (func (param ${'i32 '.repeat(100)})))`.repeat(200))],
    ['more than one table', () => withFields('(table 1 funcref) (table 1 funcref)')],
    ['element segments must be active', () => withFields('(elem func 0)')],
    ['the limit is 524288', () => padded(524_288)],
  ])('refuses with "%s"', (message, build) => {
    expect(() => validateCode(build())).toThrow(
      expect.objectContaining({ code: 'INVALID_CODE', message: expect.stringContaining(message) }),
    );
  });

  test('accepts code at every limit', () => {
    const wasm = withFields(
      `(type (func (param ${'i32 '.repeat(127)}) (result i64))) ${stackEnd(65_536)}
      (global (export "constant") i32 (i32.const 1)) (func (export "state")) (table (export "table") 1 funcref)
      ${'(data (i32.const 65536) "x")'.repeat(1023)} (data (i32.const 2147483647) "x")`,
      32_768,
    );
    expect(validateCode(wasm)).toEqual({ warnings: [], instantiationFault: null });
    const overhead = padded(500_000).length - 500_000;
    expect(() => validateCode(padded(524_288 - overhead))).not.toThrow();
  });

  test('warns when metering may take the code over the size limit', () => {
    expect(validateCode(padded(400_000)).warnings).toEqual([]);
    const wasm = moduleOf(
      `(data (i32.const 0) "${'x'.repeat(500_000)}") (func (export "init") ${'nop '.repeat(15_000)})`,
      9,
    );
    expect(validateCode(wasm).warnings).toEqual([expect.stringContaining('may reject')]);
  });

  test.each([
    ['(import "js" "memory" (memory 1))', 'from "js"'],
    ['(import "env" "memory" (memory 1)) (import "gear" "gr_leave" (func))', 'from "gear"'],
    ['(import "env" "mem" (memory 1))', 'as "mem"'],
    ['(import "env" "memory" (memory 1 2))', 'maximum'],
  ])('accepts %s, which then fails every message', (imports, fault) => {
    expect(validateCode(withImport(imports)).instantiationFault).toContain(fault);
    expect(startProgram(withImport(imports)).run()).toMatchObject({ code: '0x0100ff00' });
  });

  test('leniency turns the imports of a Vara build into a warning and stubs', () => {
    const wasm = moduleOf(`
      (import "env" "gr_system_reserve_gas" (func $reserve (param i64 i32))) ${importSyscall('gr_signal_from', 1)}
      (func (export "init")
        (i32.store (i32.const 8) (i32.const 9))
        (call $reserve (i64.const -1) (i32.const 8))
        (if (i32.load (i32.const 8)) (then unreachable)))
      (func (export "handle") (call $gr_signal_from (i32.const 0)))`);
    const named = /gr_system_reserve_gas, gr_signal_from.*ethexe/;
    expect(() => validateCode(wasm)).toThrow(named);
    expect(validateCode(wasm, { lenient: true }).warnings).toEqual([expect.stringMatching(named)]);
    const program = startProgram(wasm, { lenient: true });
    expect(program.run('0x', { entry: 'init' }).kind).toBe('success');
    expect(program.run()).toMatchObject({ code: '0x01000200', reason: expect.stringContaining('gr_signal_from') });
  });

  test('refuses what is not bytes', () => {
    expect(() => validateCode('0x0061736d' as never)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
  });

  test('damaged code is either refused with its own error, or can be metered and run', () => {
    const original = probeWasm();
    const edits = fc.array(fc.tuple(fc.nat(original.length - 1), fc.nat(255)), { minLength: 1, maxLength: 2 });
    let accepted = 0;
    fc.assert(
      fc.property(edits, (changes) => {
        const wasm = original.slice();
        for (const [at, byte] of changes) wasm[at] = byte;
        try {
          validateCode(wasm);
        } catch (error) {
          return error instanceof InvalidCodeError;
        }
        accepted++;
        return startProgram(wasm).run('0x', { gasLimit: 10n ** 9n }).gasBurned > 0n;
      }),
      { seed: 1, numRuns: 1000 },
    );
    expect(accepted).toBeGreaterThan(20);
  });
});

test('code does not change with the bytes it was prepared from', () => {
  const wasm = withFields('(data (i32.const 0) "abc")');
  const code = prepareCode(wasm);
  wasm.fill(0);
  expect([...code.data[0].bytes]).toEqual([97, 98, 99]);
});

test('readCustomSection gives the first section of that name', () => {
  const custom = (name: string, content: number) => [0, 3, 1, name.charCodeAt(0), content];
  const wasm = Uint8Array.from([...withBody(''), ...custom('a', 1), ...custom('b', 2), ...custom('b', 3)]);
  expect(readCustomSection(wasm, 'b', expect.fail)).toEqual(Uint8Array.of(2));
  expect(readCustomSection(wasm, 'c', expect.fail)).toBeUndefined();
  expect(() => readCustomSection(wasm.subarray(0, -1), 'b', expect.fail)).toThrow('cut short');
});
