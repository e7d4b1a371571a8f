import { describe, expect, test } from 'vitest';
import { parseIdl } from '../../src/sails/index.js';
import { errorOf, fixtureIdl, idls } from './helpers.js';

const repeat = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('\n');
const using = (type, types) => `service S { functions { F(a: ${type}); } types { ${types} } }`;

describe('errors', () => {
  test('give the file, line, column and what was expected', () => {
    const error = errorOf(() => parseIdl('service S {\r\n  F : (a: u8) u8;\r\n};', { file: 'app.idl' }));
    expect(error).toMatchObject({ code: 'INVALID_IDL', file: 'app.idl', line: 2, column: 15 });
    expect(error.message).toBe('app.idl:2:15: expected "->", found "u8".');
  });

  test.each([
    ['service S {\n functions { F(a: u8 b: u8); } }', '2:22: expected "," or ")"'],
    ['service S { F : (a: Nope) -> u8; };', '1:21: expected a declared type, found Nope'],
    ['service S { F : () -> u8;', 'the end of the file'],
    ['type A = struct { B }; type B = struct { A };', 'nothing but itself'],
    [using('u8', 'struct Unused { a: Nope }'), 'found Nope'],
    [using('P', 'struct P<T>(T);'), 'expected 1 type arguments'],
    [using('T', 'struct T { next: Option<T> }'), 'recursive'],
    [using('T', 'struct T { a: u8, a: u8 }'), 'a is already used'],
    ['service A { extends { B } } service B { extends { A } }', 'extends itself'],
    ['service A { types { struct T; } } service B { extends { A } functions { F(a: T); } }', 'found T'],
    ['service S { functions {\n@entry_id: 65536\nF(); } }', '0 to 65535'],
    ['service S@0x12 {}', '16 hex digits'],
    ['service S {} program P { services { S, S } }', 'S is already used'],
    ['!@include: other.idl', 'readInclude'],
  ])('%s', (text, message) => {
    expect(errorOf(() => parseIdl(text))).toMatchObject({
      code: 'INVALID_IDL',
      message: expect.stringContaining(message),
    });
  });
});

describe('limits', () => {
  test.each([
    ['size', `//${'é'.repeat(600_000)}`, /1048576 bytes/],
    ['a name', `service ${'S'.repeat(256)} {}`, /255 characters/],
    ['written nesting', `service S { F : () -> ${'opt '.repeat(100_000)}u8; };`, /64 deep/],
    ['nesting by name, top down', `${repeat(900, (n) => `type T${n} = struct { a: T${n + 1} };`)}`, /64 deep/],
    [
      'nesting by name, bottom up',
      `type T0 = struct {};${repeat(900, (n) => `type T${n + 1} = struct { a: T${n} };`)}`,
      /64 deep/,
    ],
    ['an alias of itself', using('A', 'alias A = A;'), /64 deep/],
    ['a generic that grows', using('G<u8>', 'struct G<T> { a: Option<G<[T]>> }'), /64 deep/],
    ['generics that double', using(`${'D<'.repeat(40)}u16${'>'.repeat(40)}`, 'alias D<T> = (T, T);'), /expand/],
    ['members, before the rest is read', `service S { functions { ${'F();'.repeat(10_001)} ?`, /expand to 10000/],
    ['extends', `${repeat(500, (n) => `service S${n} { extends { S${n + 1} } }`)} service S500 {}`, /64 deep/],
    ['routes', `service S {} program P { services { ${repeat(256, (n) => `S: R${n}`)} } }`, /255 routes/],
    ['variants', `type E = enum { ${repeat(257, (n) => `V${n},`)} };`, /256 variants/],
  ])('%s', (_name, text, message) => {
    expect(errorOf(() => parseIdl(text))).toMatchObject({
      code: 'INVALID_IDL',
      message: expect.stringMatching(message),
    });
  });

  test('includes', () => {
    const readInclude = (path) => ({ file: path, text: `!@include: ${path}x` });
    expect(() => parseIdl('!@include: x', { readInclude })).toThrow(/64 includes/);
  });
});

describe('the model', () => {
  test('a byte-order mark and CRLF change nothing', () => {
    const { routes } = parseIdl(`\ufeff${idls['counter-v2'].replaceAll('\n', '\r\n')}`);
    expect(routes).toEqual(fixtureIdl('counter-v2').routes);
  });

  test('a type may begin with the name of a primitive', () => {
    const idl = parseIdl(using('StringList', 'struct StringList([String]);'));
    expect(idl.decodeCall(idl.encodeCall('S', 'F', [['a']])).args).toEqual([['a']]);
  });

  test('docs, marks and annotations', () => {
    const idl = parseIdl(`!@sails: 2.0.0
      service S { functions {
        /// One.
        /// #[payable]
        @doc: Two.
        @entry-id: 7 // as early releases spell it
        @codec: ethabi, future
        @returns_value
        F();
      } }`);
    expect(idl.annotations).toEqual([['sails', '2.0.0']]);
    expect(idl.getFunction('S', 'F')).toMatchObject({
      docs: ['One.', '#[payable]', 'Two.'],
      entryId: 7,
      encodings: ['abi'],
      payable: true,
      returnsValue: true,
    });
  });

  test('JavaScript names are camel case, unique, and never make an object thenable', () => {
    const functions = ['BalanceOf', 'balance_of', 'BalanceOF', 'ERC20Name', 'Then', 'ToString', '__proto__', '_1'];
    const { routes } = parseIdl(`service On { functions { ${functions.join('(); ')}(); } }`);
    expect(routes[0].jsName).toBe('on_');
    expect(routes[0].functions.map(({ jsName }) => jsName).join(' ')).toBe(
      'balanceOf balanceOf_ balanceOf_2 erc20Name then_ toString_ proto _1',
    );
  });
});
