import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { concatHex, toHex } from 'viem';
import { expect, test } from 'vitest';
import { EMPTY_MEMORY } from '../../devnet/wasm/index.js';
import { importSyscall, littleEndian, moduleOf, startProgram } from './support.js';

const PAGE = 65_536;
const STATIC_PAGES = 2;
const DATA = { at: PAGE + 16_380, text: 'initial!' };

const STORES = ['i32.store8', 'i32.store16', 'i32.store', 'i64.store8', 'i64.store16', 'i64.store32', 'i64.store'];
const LOADS = ['i32.load8_u', 'i32.load16_u', 'i32.load', 'i64.load8_u', 'i64.load16_u', 'i64.load32_u', 'i64.load'];
const mix = (value: string) => `(global.set $sum (i64.add (i64.mul (global.get $sum) (i64.const 31)) ${value}))`;
const widen = (value: string) => `(i64.extend_i32_u ${value})`;

/** Each takes the operands $a and $b. */
const OPERATIONS = {
  ...Object.fromEntries(
    STORES.map((name) => [
      name,
      `(${name} offset=3 (local.get $a) (${name.slice(0, 3)}.mul (${name.slice(0, 3)}.const -0x1234567) ${name.startsWith('i64') ? widen('(local.get $b)') : '(local.get $b)'}))`,
    ]),
  ),
  ...Object.fromEntries(
    LOADS.map((name) => [name, mix((name.startsWith('i32') ? widen : String)(`(${name} offset=3 (local.get $a))`))]),
  ),
  alloc: mix(widen('(call $alloc (local.get $a))')),
  free: mix(widen('(call $free_range (local.get $a) (local.get $b))')),
  size: mix(widen('(memory.size)')),
  source: '(call $gr_source (local.get $a))',
  panic: '(call $gr_panic (i32.const 0) (i32.const 0))',
};

/** Runs the operations in its payload, and replies with a checksum of all that they read. */
const interpreter = moduleOf(
  `${Object.entries({ alloc: 1, free_range: 2, gr_source: 1, gr_panic: 2, gr_read: 4, gr_reply: 4 })
    .map(([name, count]) => importSyscall(name, count))
    .join('')}
  (global $sum (mut i64) (i64.const 7))
  (global $next (export "__gear_stack_end") (mut i32) (i32.const ${PAGE}))
  (data (i32.const ${DATA.at}) "${DATA.text}")
  (func (export "handle") (local $a i32) (local $b i32)
    (loop $more
      (call $gr_read (i32.sub (i32.const ${PAGE}) (global.get $next)) (i32.const 12) (i32.const 0) (i32.const 12))
      (global.set $next (i32.sub (global.get $next) (i32.const 12)))
      (if (i32.eqz (i32.load (i32.const 12))) (then
        (local.set $a (i32.load (i32.const 4)))
        (local.set $b (i32.load (i32.const 8)))
        ${Object.values(OPERATIONS)
          .map((code, index) => `(if (i32.eq (i32.load (i32.const 0)) (i32.const ${index})) (then ${code}))`)
          .join('\n')}
        (br $more))))
    (i64.store (i32.const 0) (global.get $sum))
    (call $gr_reply (i32.const 0) (i32.const 8) (i32.const -1) (i32.const 8)))`,
  STATIC_PAGES,
);

type Operation = [name: string, a?: number, b?: number];

const encode = (...operations: Operation[]) =>
  concatHex(
    operations.flatMap(([name, a = 0, b = 0]) =>
      [Object.keys(OPERATIONS).indexOf(name), a, b].map((field) => littleEndian(field, 4)),
    ),
  );

interface Snapshot {
  bytes: Buffer;
  allocated: Set<number>;
}

const SOURCE = Buffer.alloc(32, 0x5a);
const unmetered = new WebAssembly.Module(interpreter);

/** The plainest host: the original code, and a new instance with a copy of all memory for every message. */
function referenceExecute(before: Snapshot | null, payload: Buffer) {
  const allocated = new Set(before?.allocated);
  const memory = new WebAssembly.Memory({ initial: Math.max(STATIC_PAGES - 1, ...allocated) + 1 });
  const bytes = () => Buffer.from(memory.buffer);
  let reply: string;
  const env = {
    memory,
    alloc(count: number) {
      const run = (first: number) => Array.from({ length: count }, (_, index) => first + index);
      let first = STATIC_PAGES;
      while (run(first).some((page) => allocated.has(page))) first++;
      for (const page of run(first)) allocated.add(page);
      memory.grow(Math.max(0, first + count - bytes().length / PAGE));
      return first;
    },
    free_range(first: number, last: number) {
      for (let page = first; page <= last; page++) allocated.delete(page);
      return 0;
    },
    gr_source: (at: number) => bytes().set(SOURCE, at),
    gr_panic: () => expect.unreachable(),
    gr_read(start: number, length: number, at: number, result: number) {
      payload.copy(bytes(), at, start, start + length);
      bytes().writeUInt32LE(start < payload.length ? 0 : 104, result);
    },
    gr_reply(at: number, length: number) {
      reply = toHex(bytes().subarray(at, at + length));
    },
  };
  const { exports } = new WebAssembly.Instance(unmetered, { env });
  before?.bytes.copy(bytes());
  try {
    exports.handle();
  } catch {
    return null;
  }
  for (let page = 0; page * PAGE < bytes().length; page++) {
    if (page !== 1 && !allocated.has(page)) bytes().fill(0, page * PAGE, (page + 1) * PAGE);
  }
  return { reply, snapshot: { bytes: Buffer.from(bytes()), allocated } };
}

test('from any earlier state, the kept instance behaves as a new one would', () => {
  // Few addresses, so that reads meet writes; around chunk and page borders, and mostly inside memory.
  const chunk = fc.oneof(
    { weight: 3, arbitrary: fc.constantFrom(1, 4, 5) },
    { weight: 2, arbitrary: fc.constantFrom(8, 9, 12, 16) },
  );
  const address = fc.tuple(chunk, fc.integer({ min: -11, max: 0 })).map(([index, offset]) => index * 16_384 + offset);
  const page = fc.integer({ min: STATIC_PAGES, max: 4 });
  const operation = fc.oneof(
    { weight: 8, arbitrary: fc.tuple(fc.constantFrom(...STORES, 'source'), address, fc.nat()) },
    { weight: 8, arbitrary: fc.tuple(fc.constantFrom(...LOADS, 'size'), address) },
    { weight: 3, arbitrary: fc.tuple(fc.constant('alloc'), fc.integer({ min: 1, max: 2 })) },
    { weight: 3, arbitrary: fc.tuple(page, fc.nat(3)).map(([first, more]) => ['free', first, first + more]) },
    { weight: 1, arbitrary: fc.tuple(fc.constant('panic')) },
  );
  const message = fc.record({
    back: fc.constantFrom(0, 0, 0, 0, 1, 5),
    operations: fc.array(operation, { minLength: 1, maxLength: 6 }),
  });
  const program = startProgram(interpreter);
  let successes = 0;

  fc.assert(
    fc.property(fc.array(message, { minLength: 25, maxLength: 25 }), (messages) => {
      const states = [{ memory: EMPTY_MEMORY, snapshot: null }];
      for (const { back, operations } of messages) {
        const { memory, snapshot } = states.at(-1 - back) ?? states[0];
        const payload = encode(...operations);
        const result = program.run(payload, { memory, source: toHex(SOURCE) });
        const expected = referenceExecute(snapshot, Buffer.from(payload.slice(2), 'hex'));
        expect(result.kind === 'trap' ? undefined : toHex(result.reply.payload)).toBe(expected?.reply);
        if (!expected) continue;
        for (const { page, data } of result.memory.region(0)) {
          expect(expected.snapshot.bytes.subarray(page * 16_384, (page + 1) * 16_384).equals(data)).toBe(true);
        }
        states.push({ memory: result.memory, snapshot: expected.snapshot });
        successes++;
      }
    }),
    { seed: 1, numRuns: 80 },
  );
  expect(successes).toBeGreaterThan(800);
});

test('hashes follow the content, however it came about', () => {
  const after = (...messages: Operation[][]) => {
    const program = startProgram(interpreter);
    for (const operations of messages) program.succeed(encode(...operations));
    return [program.memory.pagesHash, program.memory.allocationsHash];
  };
  const write = (page: number, value: number): Operation => ['i32.store', page * PAGE, value];
  const hashes = after([['alloc', 2], write(1, 1), write(3, 2)]);
  expect(
    after([['alloc', 1], write(1, 9)], [['alloc', 2], write(4, 1), write(3, 2)], [['free', 4, 4], write(1, 1)]),
  ).toEqual(hashes);
  expect(after([['alloc', 2], write(1, 1), write(2, 2)])).toEqual([expect.not.stringMatching(hashes[0]), hashes[1]]);
  expect(after([['alloc', 3], write(1, 1), write(3, 2)])).toEqual([hashes[0], expect.not.stringMatching(hashes[1])]);
  expect(after([['alloc', 1], write(2, 1), write(0, 1)], [['free', 2, 2]])).toEqual([null, null]);
});

test('all 2 GiB can be used, and only what is written is kept', () => {
  const program = startProgram(interpreter);
  const { memory } = program.succeed(encode(['alloc', 32_766], ['i32.store8', 2 ** 31 - 4, 1]));
  expect(memory.regionHashes().map(Boolean)).toEqual([...new Array(15).fill(false), true]);
  const [chunk, ...others] = memory.region(15);
  expect([chunk.page, chunk.data.length, chunk.data.at(-1), others]).toEqual([131_071, 16_384, -0x1234567 & 0xff, []]);
  expect(chunk.hash).toBe(toHex(createHash('sha256').update(chunk.data).digest()));
  expect(program.succeed(encode(['i32.load8_u', 2 ** 31 - 4])).memory).toBe(memory);
  expect(program.run(encode(['i32.load16_u', 2 ** 31 - 4]))).toMatchObject({ code: '0x01000400' });
});
