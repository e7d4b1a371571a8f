import { describe, expect, test } from 'vitest';
import { fromJson, toJson } from '../../src/sails/index.js';
import { codecOf, errorOf } from './helpers.js';

const ADDRESS = `0x${'ab'.repeat(20)}`;
const ORDER =
  'type Item = struct { price: u8, kind: enum { Free, Paid: u8 } }; type Order = struct { items: vec Item };';

describe('encoding', () => {
  test.each([
    ['u128', [5n, 5, '5'], `05${'00'.repeat(15)}`],
    ['i16', [-2, -2n, '-2'], 'feff'],
    [
      'actor_id',
      [ADDRESS, `0x${'AB'.repeat(20)}`, `0x${'00'.repeat(12)}${'ab'.repeat(20)}`],
      '00'.repeat(12) + 'ab'.repeat(20),
    ],
    ['vec u8', ['0x01FF', Uint8Array.of(1, 255), [1, 255]], '0801ff'],
    ['enum { A, B }', ['B', { B: null }], '01'],
    [
      'map (u8, bool)',
      [
        [
          [2, true],
          [1, false],
        ],
        new Map([
          [2, true],
          [1, false],
        ]),
      ],
      '0801000201',
    ],
  ])('%s takes each of its spellings', (type, spellings, digits) => {
    for (const value of spellings) expect(codecOf(type).encode(value)).toBe(digits);
  });

  test.each([
    ['u8', [256, -1, 1.5, '', '0x10', ' 1', true, null, undefined, Number.NaN]],
    ['i8', [128, -129]],
    ['u64', [2 ** 53, 2n ** 64n]],
    ['nat32', [0]],
    ['bool', [0, 'true']],
    ['str', [5, '\ud800', { $utf8: '0xff' }]],
    ['char', ['', 'ab']],
    ['actor_id', ['0x1234', 'ab'.repeat(20), `0x${'zz'.repeat(20)}`]],
    ['vec u8', ['0x1', 'text', [256], new Array(1)]],
    ['[u8, 2]', ['0x01']],
    ['[u16, 2]', [[1], [1, 2, 3], new Array(2)]],
    ['opt u8', [undefined]],
    ['opt opt u8', [1, {}]],
    ['result (u8, str)', ['ok', { ok: 1, err: '' }, { Ok: 1 }]],
    ['enum { A, B: u8 }', ['B', 'C', { A: 1 }, 0, 'toString']],
    ['struct { a: u8 }', [{ a: 1, b: 2 }, [1], null]],
    [
      'map (u8, u8)',
      [
        [
          [1, 1],
          [2, 2],
          ['1', 3],
        ],
      ],
    ],
  ])('%s refuses what does not fit', (type, values) => {
    for (const value of values) expect(errorOf(() => codecOf(type).encode(value)).code).toBe('INVALID_VALUE');
  });

  test('an error gives the path to the value', () => {
    const { encode } = codecOf('Order', ORDER);
    const free = { price: 1, kind: 'Free' };
    expect(errorOf(() => encode({ items: [free, { price: 1, kind: { Paid: 300 } }] })).message).toBe(
      'S.F.v.items[1].kind.Paid: expected an integer from 0 to 2^8 - 1, got 300.',
    );
    expect(errorOf(() => encode({ items: [{ kind: 'Free' }] })).path).toBe('S.F.v.items[0].price');
  });

  test.each([
    ['i16', [-300, -1, 2, 256]],
    ['str', ['', 'B', 'a', 'aa', 'b', '\uffff', '𝄞']],
    ['actor_id', [`0x${'ff'.repeat(20)}`, `0x01${'00'.repeat(31)}`]],
    ['opt u8', [null, 0, 1]],
    ['enum { Z: u16, A }', [{ Z: 2 }, { Z: 256 }, 'A']],
    [
      'struct { b: vec u16, a: bool }',
      [
        { b: [1], a: true },
        { b: [1, 0], a: false },
        { b: [2], a: false },
      ],
    ],
  ])('keys of type %s go in the order that Rust gives them', (type, keys) => {
    const { encode, decode } = codecOf(`map (${type}, u8)`);
    const pairs = keys.map((key, index) => [key, index]);
    expect(decode(encode(pairs.toReversed()))).toEqual(pairs);
  });
});

describe('decoding', () => {
  test.each([
    ['u32', '010203', /expected 4 more bytes/],
    ['u8', '0102', /left over/],
    ['bool', '02', /tag/],
    ['opt u8', '0201', /tag/],
    ['enum { A }', '01', /tag/],
    ['nat64', '00'.repeat(8), /integer/],
    ['char', '00d80000', /character/],
    ['char', '00001100', /character/],
    ['str', '04ff', /UTF-8/],
    ['vec u8', '050001', /shortest/],
    ['vec u8', '0300000001', /shortest/],
    ['vec u8', '070000000001', /length/],
    ['vec u64', '03ffffffff', /more bytes/],
    ['[u64, 999999999]', '00', /more bytes/],
    ['vec null', '03ffffffff', /too many values/],
    ['[[[null, 1000], 1000], 1000]', '', /too many values/],
  ])('%s refuses %s', (type, digits, message) => {
    expect(errorOf(() => codecOf(type).decode(digits))).toMatchObject({
      code: 'INVALID_PAYLOAD',
      message: expect.stringMatching(message),
    });
  });

  test('an error gives the path to the value', () => {
    expect(errorOf(() => codecOf('Order', ORDER).decode('0801000107')).path).toBe('S.F.v.items[1].kind');
  });

  test('zero-sized types that double at each level are cut short', () => {
    const levels = Array.from({ length: 50 }, (_, level) => `type T${level + 1} = struct { T${level}, T${level} };`);
    expect(() => codecOf('T50', `type T0 = struct {}; ${levels.join('')}`).decode('')).toThrow(/too many values/);
    expect(codecOf('vec null').decode('0c')).toEqual([null, null, null]);
  });

  test('wrappers cannot make a payload balloon, while a long list of a recursive type is read', () => {
    const wrapped = `vec ${'struct { a: '.repeat(60)}bool${' }'.repeat(60)}`;
    expect(() => codecOf(wrapped).decode(`a10f${'00'.repeat(1000)}`)).toThrow(/too many values/);
    const types =
      'type A = struct { b: opt B }; type B = struct { c: C }; type C = struct { d: D }; type D = struct { a: A };';
    expect(codecOf('vec B', types).decode(`a10f${'00'.repeat(1000)}`)).toHaveLength(1000);
  });

  test('recursion has one limit in both directions', () => {
    const { encode, decode } = codecOf('List', 'type List = struct { next: opt List };');
    expect(encode(decode(`${'01'.repeat(80)}00`))).toBe(`${'01'.repeat(80)}00`);
    expect(() => decode('01'.repeat(50_000))).toThrow(/256 deep/);
    const loop = { next: {} };
    loop.next = loop;
    expect(() => encode(loop)).toThrow(/256 deep/);
  });

  test('an actor id is an address only when it is one', () => {
    const { decode } = codecOf('actor_id');
    expect(decode('00'.repeat(12) + 'AB'.repeat(20))).toBe(ADDRESS);
    expect(decode(`${'00'.repeat(11)}01${'ab'.repeat(20)}`)).toHaveLength(66);
  });

  test('text keeps a leading byte-order mark', () => {
    expect(codecOf('str').decode('10efbbbf61')).toBe('\ufeffa');
  });
});

describe('the JSON form', () => {
  test('has decimal strings, and no NUL', () => {
    const { type, decode } = codecOf('struct { n: u64, plain: str, odd: str, c: char }');
    const value = decode('ffffffffffffffff04610c61006200000000');
    const json = { n: '18446744073709551615', plain: 'a', odd: { $utf8: '0x610062' }, c: { $utf8: '0x00' } };
    expect(toJson(value)).toEqual(json);
    expect(fromJson(type, json)).toEqual(value);
  });

  test("keeps a map in a stranger's order", () => {
    const { type, decode } = codecOf('map (u8, u8)');
    expect(fromJson(type, toJson(decode('0c020001000105')))).toEqual([
      [2, 0],
      [1, 0],
      [1, 5],
    ]);
  });

  test('__proto__ is only a field, or a variant', () => {
    const { type, encode, decode } = codecOf('struct { __proto__: enum { __proto__: struct { admin: bool } } }');
    const value = decode('0001');
    const text = JSON.stringify(toJson(value));
    expect(text).toBe('{"__proto__":{"__proto__":{"admin":true}}}');
    expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
    expect(encode(fromJson(type, JSON.parse(text)))).toBe('0001');
    expect(() => encode({})).toThrow(/missing/);
  });
});
