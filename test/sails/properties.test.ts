import { TypeRegistry } from '@polkadot/types';
import * as reference from '@polkadot/types-codec';
import fc from 'fast-check';
import { encodeAbiParameters, parseAbiParameters, toHex } from 'viem';
import { expect, test } from 'vitest';
import { CodecError, fromJson, IdlError, parseIdl, toJson } from '../../src/sails/index.js';
import { cases, codecOf, fixtureIdl, idls } from './helpers.js';

const check = (numRuns, property) => fc.assert(property, { seed: 20_261, numRuns });
const same = (value) => value;
const hex = (minLength, maxLength) => fc.uint8Array({ minLength, maxLength }).map((bytes) => toHex(bytes));
const text = fc.string({ unit: 'binary' });
const registry = new TypeRegistry();

// A sample is a type: its IDL v1 text, its values, its Solidity type if any, and the reference's class for it,
// with a conversion of our values for that class.
function integer(family, bits) {
  const half = 2n ** BigInt(bits - 1);
  const values = fc.bigInt(family === 'u' ? { min: 0n, max: 2n * half - 1n } : { min: -half, max: half - 1n });
  const fits = family === 'i' || (bits > 8 && bits < 256);
  return {
    idl: `${family}${bits}`,
    values: bits > 32 ? values : values.map(Number),
    solidity: fits && `${family === 'u' ? 'u' : ''}int${bits}`,
    Class: registry.createClass(`${family}${bits}`),
    convert: same,
  };
}

const LEAVES = [
  ...[16, 32, 64, 128, 256].map((bits) => integer('u', bits)),
  ...[8, 16, 32, 64, 128].map((bits) => integer('i', bits)),
  { idl: 'bool', values: fc.boolean(), solidity: 'bool', Class: reference.bool, convert: same },
  // The reference reads text that looks like hex as bytes, so it is given the bytes.
  { idl: 'str', values: text, solidity: 'string', Class: reference.Bytes, convert: (value) => toHex(value) },
  { idl: 'vec u8', values: hex(0, 80), solidity: 'bytes', Class: reference.Bytes, convert: same },
  { idl: '[u8, 3]', values: hex(3, 3), solidity: 'bytes3', Class: reference.U8aFixed.with(24), convert: same },
  {
    idl: 'actor_id',
    values: hex(20, 20),
    solidity: 'address',
    Class: reference.U8aFixed.with(256),
    convert: (value) => `0x${value.slice(2).padStart(64, '0')}`,
  },
];

const instance = (sample, value) => new sample.Class(registry, sample.convert(value));

const list = (item, length) => ({
  idl: length ? `[${item.idl}, ${length}]` : `vec ${item.idl}`,
  values: fc.array(item.values, { minLength: length, maxLength: length || 4 }),
  solidity: item.solidity && `${item.solidity}[${length || ''}]`,
  Class: length ? reference.VecFixed.with(item.Class, length) : reference.Vec.with(item.Class),
  convert: (value) => value.map((entry) => instance(item, entry)),
});

const tuple = (a, b) => ({
  idl: `struct { ${a.idl}, ${b.idl} }`,
  values: fc.tuple(a.values, b.values),
  solidity: a.solidity && b.solidity && `(${a.solidity},${b.solidity})`,
  Class: reference.Tuple.with([a.Class, b.Class]),
  convert: (value) => [instance(a, value[0]), instance(b, value[1])],
});

const struct = (a, b) => ({
  idl: `struct { a: ${a.idl}, b: opt ${b.idl} }`,
  values: fc.record({ a: a.values, b: fc.option(b.values) }, { noNullPrototype: true }),
  Class: reference.Struct.with({ a: a.Class, b: reference.Option.with(b.Class) }),
  convert: (value) => ({ a: instance(a, value.a), b: value.b === null ? null : instance(b, value.b) }),
});

const choice = (a, b) => ({
  idl: `enum { None, A: ${a.idl}, B: ${b.idl} }`,
  values: fc.oneof(
    fc.constant('None'),
    a.values.map((A) => ({ A })),
    b.values.map((B) => ({ B })),
  ),
  Class: reference.Enum.with({ None: reference.Null, A: a.Class, B: b.Class }),
  convert: (value) =>
    value === 'None' ? value : 'A' in value ? { A: instance(a, value.A) } : { B: instance(b, value.B) },
});

function samples(depth, pairs) {
  const leaves = fc.constantFrom(...LEAVES);
  if (depth === 0) return leaves;
  const inner = samples(depth - 1, pairs);
  const lists = fc.tuple(inner, fc.nat(2)).map(([item, length]) => list(item, length));
  return fc.oneof(leaves, lists, ...pairs.map((make) => fc.tuple(inner, inner).map(([a, b]) => make(a, b))));
}

const withValue = (types) => types.chain((sample) => fc.tuple(fc.constant(sample), sample.values));

test('SCALE agrees with @polkadot/types-codec, and round-trips through bytes and JSON', () => {
  check(
    400,
    fc.property(withValue(samples(3, [tuple, struct, choice])), ([sample, value]) => {
      const { type, encode, decode } = codecOf(sample.idl);
      const expected = toHex(instance(sample, value).toU8a()).slice(2);
      expect(encode(value)).toBe(expected);
      expect(decode(expected)).toEqual(value);
      const stored = JSON.stringify(toJson(value));
      expect(stored).not.toMatch(/(?<!\\)\\u0000/);
      expect(fromJson(type, JSON.parse(stored))).toEqual(value);
    }),
  );
});

test('ABI mode agrees with viem', () => {
  check(
    300,
    fc.property(
      withValue(samples(3, [tuple]).filter((sample) => sample.solidity)),
      fc.boolean(),
      ([sample, value], callReply) => {
        const idl = parseIdl(`service S { F : (v: ${sample.idl}) -> null; };`);
        const { signature, selector } = idl.getFunction('S', 'F').abi;
        const expected =
          selector + encodeAbiParameters(parseAbiParameters(`bool,${sample.solidity}`), [callReply, value]).slice(2);
        expect(signature).toBe(`sF(bool,${sample.solidity})`);
        expect(idl.encodeCall('S', 'F', [value], { encoding: 'abi', callReply })).toBe(expected);
        expect(idl.decodeCall(expected).args).toEqual([value]);
      },
    ),
  );
});

/** Replaces a few short stretches of `units`. */
const mutations = (units, replacement) =>
  fc
    .array(fc.tuple(fc.nat(units.length), fc.nat(2), replacement), { minLength: 1, maxLength: 3 })
    .map((edits) => edits.reduce((edited, [at, count, unit]) => edited.toSpliced(at, count, unit), units).join(''));

function unlessRefused(Expected, run) {
  try {
    return run();
  } catch (error) {
    if (!(error instanceof Expected)) throw error;
  }
}

test('mutated bytes give a CodecError, or a value that encodes to the same bytes', () => {
  const parsed = Object.fromEntries(Object.keys(idls).map((name) => [name, fixtureIdl(name)]));
  const vectors = cases.filter(
    ({ kind, item, bytes }) => ['call', 'abiCall', 'event'].includes(kind) && !/\.By/.test(item) && bytes.length < 1000,
  );
  const byte = fc.oneof(
    fc.constant(''),
    hex(1, 1).map((value) => value.slice(2)),
  );
  const mutated = fc
    .constantFrom(...vectors)
    .chain((vector) => fc.tuple(fc.constant(vector), mutations(vector.bytes.slice(2).match(/../g), byte)));
  let accepted = 0;
  check(
    5000,
    fc.property(mutated, ([vector, digits]) => {
      const idl = parsed[vector.idl];
      const bytes = `0x${digits}`;
      const event = unlessRefused(CodecError, () => idl.decodeEvent(bytes));
      const call = unlessRefused(CodecError, () => idl.decodeCall(bytes));
      unlessRefused(CodecError, () => idl.decodeReply(vector.bytes, bytes));
      idl.decodePanic(vector.bytes, bytes);
      // Route 0 and unusual ABI offsets are accepted, but never written.
      if (bytes.startsWith('0x474d') && bytes.slice(30, 32) === '00') return;
      if (event) expect(idl.encodeEvent(event.service, event.name, event.args)).toBe(bytes);
      if (call && !call.abi) expect(idl.encodeCall(call.service, call.method, call.args)).toBe(bytes);
      if (call || event) accepted++;
    }),
  );
  expect(accepted).toBeGreaterThan(50);
});

test('mutated IDL text gives only an IdlError', () => {
  const tokensOf = (source) => source.match(/\w+|\s+|./g);
  const token = fc.oneof(
    fc.constantFrom('', '__proto__', 'constructor', ...new Set(Object.values(idls).flatMap(tokensOf))),
    text,
  );
  const mutated = fc.constantFrom(...Object.values(idls)).chain((source) => mutations(tokensOf(source), token));
  check(
    2000,
    fc.property(mutated, (source) => void unlessRefused(IdlError, () => parseIdl(source))),
  );
});
