import { describe, expect, test } from 'vitest';
import { importSyscall, littleEndian, moduleOf, startProgram } from './support.js';

const programOf = (body: string, fields = '') => startProgram(moduleOf(`${fields} (func (export "handle") ${body})`));

/** Leaves the payload, a u32, on the stack. */
const ARGUMENT = '(call $gr_read (i32.const 0) (i32.const 4) (i32.const 0) (i32.const 4)) (i32.load (i32.const 0))';
const READ = importSyscall('gr_read', 4);
const u32 = (value: number) => littleEndian(value, 4);

describe('gas', () => {
  const countdown = () =>
    programOf(
      `(local i32) ${ARGUMENT} (local.set 0) (loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))`,
      READ,
    );

  test('each instruction that runs costs 3,000', () => {
    const program = countdown();
    expect(program.succeed(u32(1001)).gasBurned - program.succeed(u32(1)).gasBurned).toBe(1000n * 5n * 3000n);
  });

  test('loading, instantiating and written chunks are charged', () => {
    const burned = (body: string, fields = '') => programOf(body, fields).succeed().gasBurned;
    // The code section of one empty function has four bytes.
    expect(burned('')).toBe(75_000_000n + 7n * 368n);
    expect(burned('', '(data (i32.const 4095) "ab") (data (i32.const 0) "c")') - burned('')).toBe(2n * 2_523_136n);
    const store = (address: number) => `(i32.store (i32.const ${address}) (i32.const 0))`.repeat(2);
    expect(burned(store(16_381)) - burned(store(16_380))).toBe(147_000_000n);
  });

  test('exactly enough is enough, and running out burns all', () => {
    const program = countdown();
    const { gasBurned } = program.succeed(u32(10));
    expect(program.run(u32(10), { gasLimit: gasBurned }).kind).toBe('success');
    for (const gasLimit of [gasBurned - 1n, 100_000_000n, 0n]) {
      expect(program.run(u32(10), { gasLimit })).toMatchObject({ code: '0x01000000', gasBurned: gasLimit });
    }
  });

  test.each(['(loop (br 0))', '(loop (br_table 0 0 (i32.const 1)))', '(loop (if (i32.const 1) (then (br 1))))'])(
    '%s ends',
    (loop) => {
      const gasLimit = 10n ** 10n;
      expect(programOf(loop).run('0x', { gasLimit })).toMatchObject({ code: '0x01000000', gasBurned: gasLimit });
    },
  );
});

describe('the call stack', () => {
  test.each([0, 10, 1000])('overflows at a fixed depth with %i locals', (locals) => {
    const program = programOf(
      `${ARGUMENT} (call $down)`,
      `${READ} (func $down (param i32) (local ${'i64 '.repeat(locals)})
        (if (i32.gt_u (local.get 0) (i32.const 1)) (then (call $down (i32.sub (local.get 0) (i32.const 1))))))`,
    );
    // A frame costs its locals, its deepest operand stack and 2.
    const deepest = Math.floor((36_743 - (4 + 2)) / (locals + 2 + 2));
    expect(program.run(u32(deepest + 1))).toMatchObject({ code: '0x01000500' });
    expect(program.run(u32(deepest)).kind).toBe('success');
  });

  test('is released by every way out of a function', () => {
    const exits = [
      '(return (i32.const 1))',
      '(br 0 (i32.const 1))',
      '(br_if 0 (i32.const 1) (i32.const 1))',
      '(br_table 0 (i32.const 1) (i32.const 0))',
      '(i32.const 1)',
    ];
    const program = programOf(
      `(local i32) (loop
        ${exits.map((_, index) => `(local.set 0 (i32.add (local.get 0) (call_indirect (result i32) (i32.const ${index}))))`).join('')}
        (br_if 0 (i32.lt_u (local.get 0) (i32.const 100000))))`,
      `(table funcref (elem 0 1 2 3 4)) ${exits.map((exit) => `(func (result i32) ${exit})`).join('')}`,
    );
    expect(program.run().kind).toBe('success');
  });
});

test.each([
  'unreachable',
  '(drop (i32.div_u (i32.const 1) (i32.const 0)))',
  '(drop (i64.load offset=65529 (i32.const 0)))',
  '(drop (i32.load8_u offset=1 (i32.const -1)))',
  '(i32.store8 offset=2 (i32.const -1) (i32.const 0))',
  '(i32.store8 (i32.const 0x80000000) (i32.const 0))',
  '(call_indirect (i32.const 0))',
])('%s is a WASM trap', (body) => {
  expect(programOf(body, '(table 1 funcref)').run()).toMatchObject({ code: '0x01000400', payload: new Uint8Array() });
});

test('a missing entry point does nothing, successfully', () => {
  expect(programOf('unreachable').run('0x', { entry: 'init' })).toMatchObject({ kind: 'success', reply: null });
});

test.each(['(table 1 funcref) (elem (i32.const 1) 0)', '(table 4000000000 funcref)'])(
  '%s fails instantiation',
  (fields) => {
    expect(programOf('', fields).run()).toMatchObject({ code: '0x0100ff00' });
  },
);
