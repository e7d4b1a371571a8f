import {
  concat,
  encodeAbiParameters,
  encodeFunctionData,
  parseAbiParameters,
  parseEventLogs,
  stringToHex,
  toHex,
} from 'viem';
import { describe, expect, test } from 'vitest';
import { parseIdl, toAbi } from '../../src/sails/index.js';
import { cases, errorOf, fixtureIdl } from './helpers.js';

const counter = fixtureIdl('counter-v2');
const house = fixtureIdl('routes-v2');
const shop = fixtureIdl('abi-v2');
const ADDRESS = `0x${'11'.repeat(20)}`;
const word = (value) => toHex(value, { size: 32 });
const onRoute = (payload, index) => `${payload.slice(0, 30)}0${index}${payload.slice(32)}`;

describe('routes', () => {
  test('an unknown name lists the known ones', () => {
    expect(errorOf(() => counter.encodeCall('Counter', 'Sub', []))).toMatchObject({
      code: 'UNKNOWN_ROUTE',
      message: expect.stringContaining('Add, Boost, Reset, Current'),
    });
    expect(counter.encodeCall('counter', 'add', [1])).toBe(counter.encodeCall('Counter', 'Add', [1]));
  });

  test('a payload for something else says what it names', () => {
    expect(() => fixtureIdl('counter-v1').decodeCall('0x0c566674104d696e74')).toThrow('(.Vft.Mint)');
    expect(() => counter.decodeCall(onRoute(counter.encodeCall('Counter', 'Reset', []), 2))).toThrow(
      /0x474d01100b5d687cfe7059a303000200/,
    );
    for (const payload of ['0x', '0x47'])
      expect(errorOf(() => counter.decodeEvent(payload)).code).toBe('UNKNOWN_ROUTE');
    expect(errorOf(() => counter.decodeCall('0xzz')).code).toBe('INVALID_ARGUMENT');
  });

  test('route 0 means the only route with the interface', () => {
    const ping = house.encodeCall('Remote', 'Ping', [1]);
    expect(house.decodeCall(onRoute(ping, 0)).service).toBe('Remote');
    expect(house.decodeReply(onRoute(ping, 0), ping)).toBe(1);
    expect(() => house.decodeCall(onRoute(house.encodeCall('Hall', 'Zap', []), 0))).toThrow(/no single function/);
  });

  test('an IDL without a program sends on route 0 and reads any route', () => {
    const idl = parseIdl(
      'service Heir { extends { Base } } service Base { events { E } functions { F(a: u8) -> u8; } }',
    );
    const call = idl.encodeCall('Heir', 'F', [4]);
    expect(call).toBe(onRoute(call, 0));
    expect(idl.decodeReply(call, onRoute(call, 3))).toBe(4);
    expect(idl.decodeEvent(onRoute(idl.encodeEvent('Base', 'E', null), 3)).name).toBe('E');
  });

  test('a hidden inherited function is reached under the name of its base', () => {
    const idl = parseIdl(
      'service A { functions { F(a: u16); } } service B { extends { A } functions { F(b: u16) -> bool; } } program P { services { B } }',
    );
    const [own, hidden] = ['F', 'A.F'].map((method) => idl.encodeCall('B', method, [1]));
    expect([own, hidden].map((call) => idl.decodeCall(call).method)).toEqual(['F', 'A.F']);
    expect(idl.decodeCall(idl.encodeCall('B', 'F', [1], { encoding: 'abi' })).method).toBe('F');
    expect(idl.getFunction('B', 'aF').encodings).toEqual(['scale']);
  });

  test('an IDL v1 service without a name has no service string', () => {
    expect(parseIdl('service { F : (a: u8) -> u8; }').encodeCall('', 'F', [7])).toBe('0x044607');
  });

  test('bytes after the last argument pass only on request', () => {
    for (const encoding of ['scale', 'abi']) {
      const call = `${counter.encodeCall('Counter', 'Add', [1], { encoding })}ff`;
      expect(() => counter.decodeCall(call)).toThrow(/left over/);
      expect(counter.decodeCall(call, { ignoreTrailing: true }).args).toEqual([1]);
    }
  });

  test('an empty init payload is the implicit constructor of IDL v2', () => {
    expect(parseIdl('program P { constructors { Create(); } }').decodeConstructor('0x')).toEqual({
      name: 'Create',
      args: [],
    });
    expect(errorOf(() => counter.decodeConstructor('0x')).code).toBe('UNKNOWN_ROUTE');
  });
});

describe('replies and panics', () => {
  const add = counter.encodeCall('Counter', 'Add', [1]);

  test('an empty reply is an error if the function has a result', () => {
    expect(() => counter.decodeReply(add, '0x')).toThrow(/empty/);
    expect(() => counter.decodeReply(counter.encodeCall('Counter', 'Add', [1], { encoding: 'abi' }), '0x')).toThrow(
      /empty/,
    );
  });

  test('a reply to another function or route is refused', () => {
    expect(() => counter.decodeReply(counter.encodeCall('Counter', 'Boost', []), add)).toThrow(/something else/);
    const [hall, kitchen] = ['Hall', 'Kitchen'].map((route) => house.encodeCall(route, 'dim', [1]));
    expect(() => house.decodeReply(hall, kitchen)).toThrow(/something else/);
  });

  test('old programs repeat the names where there is no result', () => {
    const idl = fixtureIdl('counter-v1');
    const reset = idl.encodeCall('Counter', 'Reset', []);
    expect(idl.decodeReply(reset, reset)).toBeNull();
    expect(idl.decodeReply(idl.encodeConstructor('Create', [1]), '0x18437265617465')).toBeNull();
  });

  test.each([
    ["panicked with ''add' accepts no value'", { message: "'add' accepts no value" }],
    ["panicked with 'no' at 'src/lib.rs:1:2'", { message: 'no', location: 'src/lib.rs:1:2' }],
    ["panicked with 'cut sho", { message: 'cut sho' }],
    ['<unknown>', { message: '<unknown>' }],
  ])('%s', (text, expected) => {
    expect(counter.decodePanic(add, stringToHex(text))).toEqual({ kind: 'text', text, ...expected });
  });

  test('bytes that are neither text nor the typed error are kept', () => {
    for (const bytes of ['0xff00', `${add.slice(0, 34)}08`])
      expect(counter.decodePanic(add, bytes)).toEqual({ kind: 'bytes', bytes });
  });
});

describe('ABI mode', () => {
  test('the derived ABI gives viem the calldata of the vectors', () => {
    const vectors = cases.filter(({ kind, idl }) => kind === 'abiCall' && idl === 'abi-v2');
    expect(vectors).toHaveLength(5);
    for (const { signature, callReply, bytes } of vectors) {
      const args = [callReply, ...shop.decodeCall(bytes).args];
      expect(encodeFunctionData({ abi: toAbi(shop), functionName: signature.split('(')[0], args })).toBe(bytes);
    }
  });

  test('the derived ABI marks payable functions and reads logs', () => {
    const abi = toAbi(counter);
    expect(abi.filter((item) => item.stateMutability === 'payable').map(({ name }) => name)).toEqual(['counterBoost']);
    const logs = [counter.encodeLog('Counter', 'Changed', { by: ADDRESS, now: 3 })];
    expect(parseEventLogs({ abi, logs })[0].args).toEqual({ by: ADDRESS, now: 3 });
  });

  test('what ABI mode cannot carry is refused', () => {
    expect(() => shop.encodeCall('Erc20Store', 'Peek', [], { encoding: 'abi' })).toThrow(/@codec/);
    expect(() => shop.encodeLog('Erc20Store', 'Hidden', 1)).toThrow(/@codec/);
    expect(() => counter.encodeCall('Counter', 'Reset', [], { encoding: 'scale', callReply: true })).toThrow(
      /callReply/,
    );
    expect(errorOf(() => counter.encodeLog('Counter', 'Changed', { by: `0x${'11'.repeat(32)}`, now: 1 })).path).toBe(
      'Counter.Changed.by',
    );
  });

  test.each([
    ['u32', [word(2n ** 32n)]],
    ['i8', [word(128)]],
    ['bool', [word(2)]],
    ['ActorId', [word(2n ** 160n)]],
    ['[u8; 2]', [word(1)]],
    ['String', [word(2n ** 255n)]],
    ['String', [word(64), word(1), `0xff${'00'.repeat(31)}`]],
    ['[u8]', [word(64), word(33), word(0)]],
    ['[u32]', [word(64), word(2n ** 200n)]],
    ['[[u32]]', [word(64), word(50), ...Array(50).fill(word(1600)), word(50), ...Array(50).fill(word(1))]],
  ])('a malformed %s is refused', (type, words) => {
    const idl = parseIdl(`service S { functions { F(v: ${type}); } }`);
    const call = concat([idl.getFunction('S', 'F').abi.selector, word(0), ...words]);
    expect(errorOf(() => idl.decodeCall(call))).toMatchObject({
      code: 'INVALID_PAYLOAD',
      path: expect.stringMatching(/^S\.F\.v/),
    });
  });

  test('a log that two routes could have emitted names neither', () => {
    expect(house.decodeLog(house.encodeLog('Hall', 'Toggled', true))).toEqual({
      service: null,
      name: 'Toggled',
      args: true,
    });
  });

  test('a log with other topics than the IDL says is an error', () => {
    const { topics } = counter.encodeLog('Counter', 'Changed', { by: ADDRESS, now: 3 });
    const data = encodeAbiParameters(parseAbiParameters('address, uint32'), [ADDRESS, 3]);
    expect(() => counter.decodeLog({ topics: [topics[0]], data })).toThrow(/indexed/);
    for (const other of [[], [word(1)]])
      expect(errorOf(() => counter.decodeLog({ topics: other, data })).code).toBe('UNKNOWN_ROUTE');
  });
});
