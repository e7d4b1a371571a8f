import { concatHex, type Hex, hexToBytes, slice, toHex } from 'viem';
import { describe, expect, test } from 'vitest';
import {
  BOB,
  callSyscall,
  id,
  importSyscall,
  littleEndian,
  moduleOf,
  PROGRAM,
  startProgram,
  writeBytes,
} from './support.js';

// Known values for the message with id 1.
const REPLY_ID = '0x17da410b33f28ec5b7b736e6b5b28ab3fcd5a1b23d27a64abf5ce0db3f1296be';
const FIRST_SEND_ID = '0xfacc9f5fe45dc72be23886be56a450d7d3e9d40a96d77ac327716226b409d20c';

const MIB = 1024 * 1024;
const PAGES = 300;
const END = PAGES * 65_536;
const NO_VALUE = 0xffffffff;
// What every test finds in memory.
const TEXT = 1000; // "abc", then a byte that is not UTF-8
const FIVE = 1100; // the value 5
const TO_BOB = 1200; // with value 0
const FIVE_TO_BOB = 1300;
const TO_SYSTEM = 1400;
/** Stands for the call's own result pointer, whose bytes start as ff. */
const OUT = 'out';

type Call = [name: string, ...args: (number | typeof OUT)[]];

/** Makes the calls in one execution, with the payload 0x01020304. `outputs` has 64 bytes for each. */
function execute(calls: Call[], overrides = {}) {
  const imports = new Set(calls.map(([name, ...args]) => importSyscall(name, args.length)));
  const body = calls.map(([name, ...args], index) => {
    const call = callSyscall(
      name,
      args.map((arg) => (arg === OUT ? index * 64 : arg)),
    );
    return name.startsWith('gr_') ? call : `(i32.store (i32.const ${index * 64}) ${call})`;
  });
  const wasm = moduleOf(
    `${[...imports].join('\n')}
    (data (i32.const 0) "${'\\ff'.repeat(1000)}abc\\ff") (data (i32.const ${FIVE}) "\\05")
    (data (i32.const ${TO_SYSTEM}) "${'gear'.repeat(8)}")
    (func (export "handle") (export "handle_reply")
      ${writeBytes(TO_BOB, BOB)} ${writeBytes(FIVE_TO_BOB, concatHex([BOB, '0x05']))} ${body.join('\n')})`,
    PAGES,
  );
  const result = startProgram(wasm).run('0x01020304', overrides);
  const written =
    result.kind === 'trap' ? [] : calls.map((_, index) => result.memory.region(0)[0].data.subarray(index * 64));
  return {
    ...result,
    outputs: written.map((bytes) => toHex(bytes.subarray(0, 64))),
    numbers: written.map((bytes) => Buffer.from(bytes).readUInt32LE()),
  };
}

const output = (...parts: Hex[]) => concatHex(parts).padEnd(130, 'f');
const OK = '0x00000000';
const REPLY: Call = ['gr_reply', TEXT, 3, NO_VALUE, OUT];
const SEND: Call = ['gr_send', TO_BOB, TEXT, 3, 0, OUT];
const OPEN: Call = ['gr_send_init', OUT];
const AS_REPLY = { reply: { to: id(8), code: '0x01000300' } };

test.each<[Call, object, Hex[]]>([
  [['gr_size', OUT], {}, ['0x04000000']],
  [['gr_source', OUT], { source: BOB }, [BOB]],
  [['gr_message_id', OUT], {}, [id(1)]],
  [['gr_program_id', OUT], {}, [PROGRAM]],
  [['gr_value', OUT], { value: 2n ** 127n + 1n }, [littleEndian(2n ** 127n + 1n, 16)]],
  [['gr_value_available', OUT], { valueAvailable: 258n }, [littleEndian(258, 16)]],
  [['gr_block_height', OUT], { blockHeight: 258 }, ['0x02010000']],
  [['gr_block_timestamp', OUT], { blockTimestamp: 2 ** 32 }, ['0x0000000001000000']],
  [['gr_env_vars', 1, OUT], {}, ['0x64000000', id(0), littleEndian(100, 16)]],
  [['gr_read', 1, 2, OUT, 900], {}, ['0x0203']],
  [['gr_reply_to', OUT], AS_REPLY, [OK, id(8)]],
  [['gr_reply_to', OUT], {}, [littleEndian(105, 4), id(0)]],
  [['gr_reply_code', OUT], AS_REPLY, [OK, '0x01000300']],
  [['gr_reply_code', OUT], {}, [littleEndian(105, 8)]],
  [REPLY, {}, [OK, REPLY_ID]],
  [SEND, {}, [OK, FIRST_SEND_ID]],
  [OPEN, { sendCount: 2 }, [OK, '0x02000000']],
])('%j writes exactly its result', (call, overrides, expected) => {
  expect(execute([call], overrides).outputs).toEqual([output(...expected)]);
});

test.each<[string, Call[], number[], object?]>([
  ['reading up to the end', [['gr_read', 4, 0, END + 9, OUT]], [0]],
  ['a read that overflows', [['gr_read', 0xffffffff, 1, END, OUT]], [103]],
  ['a read past the payload', [['gr_read', 2, 3, END, OUT]], [104]],
  ['a read to outside memory', [['gr_read', 0, 4, END - 3, OUT]], [201]],
  ['a reply from outside memory', [['gr_reply', END - 1, 2, FIVE, OUT]], [201]],
  ['a value outside memory', [['gr_reply_commit', END - 15, OUT]], [201]],
  ['pointer 0 as a value', [['gr_reply_commit', 0, OUT]], [101], { value: 5n }],
  [
    'the largest reply',
    [
      ['gr_reply', 0, 8 * MIB + 1, FIVE, OUT],
      ['gr_reply', 0, 8 * MIB, NO_VALUE, OUT],
    ],
    [300, 0],
  ],
  [
    'a reply that grows too large',
    [['gr_reply_push', 0, 8 * MIB, OUT], ['gr_reply_push', 0, 1, OUT], REPLY],
    [0, 300, 300],
  ],
  [
    'huge pushes',
    [
      ['gr_reply_push', 0, 16 * MIB + 1, OUT],
      ['gr_send_push', 0, 0, 16 * MIB + 1, OUT],
    ],
    [200, 200],
  ],
  [
    'replying again',
    [REPLY, REPLY, ['gr_reply_push', 0, 1, OUT], ['gr_reply_input', 0, 1, NO_VALUE, OUT]],
    [0, 302, 304, 304],
  ],
  [
    'replying to a reply',
    [['gr_reply_commit', FIVE, OUT], REPLY, ['gr_reply_push', 0, 1, OUT]],
    [101, 108, 108],
    AS_REPLY,
  ],
  [
    'bad slices',
    [
      ['gr_reply_push_input', 4, 0, OUT],
      ['gr_send_push_input', 7, 3, 2, OUT],
    ],
    [312, 313],
  ],
  ['a fifth send', [SEND, OPEN, SEND, OPEN, SEND, OPEN], [0, 0, 0, 0, 301, 301]],
  ['sends before a wait', [SEND, SEND, ['gr_send_push', 0, 0, 1, OUT]], [0, 301, 305], { sendCount: 3 }],
  ['a committed handle', [SEND, ['gr_send_push', 0, 0, 1, OUT], ['gr_send_commit', 0, TO_BOB, 0, OUT]], [0, 304, 304]],
  ['4,096 bytes in all', [OPEN, ['gr_send_push', 0, 0, 4093, OUT], SEND, SEND, REPLY], [0, 0, 0, 311, 0]],
  ['a send too large for any payload', [['gr_send', TO_BOB, 0, 8 * MIB + 1, 0, OUT]], [300]],
  ['a destination outside memory', [['gr_send_input', END - 47, 0, 1, 0, OUT]], [201]],
  [
    'spending twice',
    [
      ['gr_send', FIVE_TO_BOB, 0, 0, 0, OUT],
      ['gr_reply_commit', FIVE, OUT],
    ],
    [0, 101],
    { value: 9n },
  ],
  ['a delay beyond the gas', [['gr_send', TO_BOB, 0, 0, 10 ** 8, OUT]], [399], { gasLimit: 10n ** 10n }],
  [
    'wakes',
    [
      ['gr_wake', END, 1, OUT],
      ['gr_wake', TO_BOB, 1, OUT],
      ['gr_wake', TO_BOB, 0, OUT],
      ['gr_wake', TO_BOB, 0, OUT],
    ],
    [201, 0xffffffff, 0, 303],
  ],
  [
    'the lowest free run',
    [
      ['alloc', 2],
      ['alloc', 3],
      ['free', PAGES],
      ['alloc', 2],
      ['alloc', 1],
    ],
    [PAGES, PAGES + 2, 0, PAGES + 5, PAGES],
  ],
  [
    'no pages, too many and all',
    [
      ['alloc', 0],
      ['alloc', 32_769 - PAGES],
      ['alloc', 32_768 - PAGES],
      ['alloc', 1],
    ],
    [PAGES, 0xffffffff, PAGES, 0xffffffff],
  ],
  [
    'freeing what is not allocated',
    [
      ['free', 0],
      ['free', PAGES],
      ['free', 65_535],
      ['free_range', PAGES, 32_767],
    ],
    [1, 1, 1, 0],
  ],
  [
    'ranges outside the heap',
    [
      ['free_range', PAGES - 1, PAGES],
      ['free_range', PAGES, 32_768],
      ['free_range', 401, 400],
    ],
    [1, 1, 1],
  ],
])('%s', (_name, calls, expected, overrides) => {
  expect(execute(calls, overrides).numbers).toEqual(expected);
});

describe('messages', () => {
  test('a reply is its pushed parts, less those that were refused', () => {
    const { reply } = execute(
      [
        ['gr_reply_push', TEXT, 1, OUT],
        ['gr_reply_push_input', 1, 2, OUT],
        ['gr_reply', TEXT, 3, 0, OUT],
        ['gr_reply_input', 3, 1, FIVE, OUT],
      ],
      { value: 5n },
    );
    expect(reply).toEqual({ payload: hexToBytes('0x61020304'), value: 5n });
  });

  test('sends leave in the order they were committed, and a failed one uses up its handle', () => {
    const { sends, sendCount, outputs } = execute(
      [
        OPEN,
        ['gr_send_push', 0, TEXT, 2, OUT],
        ['gr_send_input', FIVE_TO_BOB, 0, 2, 7, OUT],
        ['gr_send', FIVE_TO_BOB, TEXT, 1, 0, OUT],
        ['gr_send_push_input', 0, 3, 1, OUT],
        ['gr_send_commit', 0, TO_BOB, 0, OUT],
      ],
      { value: 5n },
    );
    expect(sends).toEqual([
      { id: slice(outputs[2], 4, 36), destination: BOB, payload: hexToBytes('0x0102'), value: 5n, delay: 7 },
      { id: FIRST_SEND_ID, destination: BOB, payload: hexToBytes('0x616204'), value: 0n, delay: 0 },
    ]);
    expect(sendCount).toBe(3);
  });
});

describe('endings', () => {
  const HOST_TRAP = { code: '0x01000200', payload: new Uint8Array() };
  const LITTLE_GAS = { gasLimit: 10n ** 9n };

  test.each<[Call[], object, object?]>([
    [[SEND, ['gr_leave'], REPLY], { kind: 'success', reply: null, sendCount: 1 }],
    [[['gr_exit', TO_BOB], REPLY], { kind: 'exit', inheritor: BOB, reply: null }],
    [[REPLY, ['gr_panic', TEXT, 3]], { code: '0x01000300', payload: hexToBytes('0x616263') }],
    [[['gr_oom_panic']], { code: '0x01000100' }],
    [[['gr_wait_for', 1000]], { kind: 'wait', waitBlocks: 1000 }],
    [[['gr_wait_up_to', 1000]], { kind: 'wait', waitBlocks: 1000 }],
    [[['gr_wait_up_to', 10 ** 7]], { kind: 'wait', waitBlocks: 64 }, LITTLE_GAS],
    [[['gr_wait_for', 10 ** 7]], HOST_TRAP, LITTLE_GAS],
    [[['gr_wait_for', 0]], HOST_TRAP],
    [[REPLY, ['gr_wait_up_to', 1]], HOST_TRAP],
    [[['gr_size', END - 3]], HOST_TRAP],
    [[['gr_reply_commit', NO_VALUE, END - 35]], HOST_TRAP],
    [[['gr_exit', END - 31]], HOST_TRAP],
    [[['gr_env_vars', 2, OUT]], HOST_TRAP],
    [[['gr_debug', TEXT, 4]], HOST_TRAP],
    [[['gr_panic', 0, 8 * MIB + 1]], HOST_TRAP],
    [[['gr_send', TO_SYSTEM, 0, 0, 0, OUT]], HOST_TRAP],
    [[REPLY], HOST_TRAP, { source: toHex('gear'.repeat(8)) }],
    [[['free', 65_536]], { code: '0x01000400' }],
    [[['free_range', PAGES, 65_536]], { code: '0x01000400' }],
  ])('%j gives %j', (calls, expected, overrides) => {
    expect(execute(calls, overrides)).toMatchObject(expected);
  });
});

test('gas: what is left is what was not burned, and a delay is set aside without being burned', () => {
  const send = (delay: number) =>
    execute([
      ['gr_send', TO_BOB, 0, 0, delay, OUT],
      ['gr_gas_available', OUT],
    ]);
  const left = ({ outputs }) => Buffer.from(hexToBytes(outputs[1])).readBigUInt64LE();
  const [now, later] = [send(0), send(50)];
  expect(left(now) + now.gasBurned).toBe(10n ** 12n);
  expect(later.gasBurned - now.gasBurned).toBe(200_000_000n);
  expect(left(later) + later.gasBurned).toBe(10n ** 12n - 5000n);
});
