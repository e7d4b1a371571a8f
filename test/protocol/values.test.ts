import { TypeRegistry } from '@polkadot/types';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { blake2b256, ZERO_HASH } from '../../src/protocol/bytes.js';
import { response } from '../../src/protocol/check.js';
import { commitmentProof, lastCommittedIndex, supersedes } from '../../src/protocol/commitment.js';
import { parseExactJson, stringifyExactJson } from '../../src/protocol/json.js';
import { parseEventFrame, toEventFrame } from '../../src/protocol/message.js';
import { replyCodeFromTagged, replyCodeToTagged } from '../../src/protocol/reply-codes.js';
import { hashProgramState } from '../../src/protocol/state-hash.js';
import { redactUrls } from '../../src/text.js';
import { readFixture } from '../support/data.js';

test.each(readFixture('reply-codes.json').codes)('reply code $code', ({ code, canonical, nodeJson }) => {
  expect(replyCodeToTagged(code)).toEqual(nodeJson);
  if (canonical) expect(replyCodeFromTagged(nodeJson, response)).toBe(code);
});

test("a newer node's reply code reads as unsupported at its level", () => {
  expect(replyCodeFromTagged({ Error: { Execution: 'Novel' } }, response)).toBe('0x0100ff00');
  expect(() => replyCodeFromTagged({ Error: 7 }, response)).toThrow(/reply code/);
});

describe('exact JSON', () => {
  test('keeps wide integers, and leaves text that looks like them alone', () => {
    const wide = fc.bigInt({ min: 2n ** 53n, max: 2n ** 256n });
    const tricky = fc.constantFrom('":12345678901234567890', '\\', '[1e5', '#:1');
    const leaf = fc.oneof(
      wide,
      wide.map((value) => -value),
      fc.maxSafeInteger(),
      fc.string(),
      tricky,
    );
    fc.assert(
      fc.property(fc.array(fc.oneof(leaf, fc.record({ a: leaf, b: fc.array(leaf) }))), (value) => {
        expect(parseExactJson(stringifyExactJson(value))).toEqual(value);
      }),
      { seed: 1 },
    );
    expect(stringifyExactJson({ value: 10n ** 21n })).toBe('{"value":1000000000000000000000}');
  });

  test('never gives a rounded number as a whole one', () => {
    expect(parseExactJson('[1.0000000000000000001, 1e3, 1.5, 9007199254740993]')).toEqual([
      Number.NaN,
      Number.NaN,
      1.5,
      9007199254740993n,
    ]);
  });
});

test('a state hashes as its SCALE encoding, and a blank one to zero', () => {
  const registry = new TypeRegistry();
  registry.register({
    Status: { _enum: { Active: '(Option<H256>, Option<H256>, u32, bool)', Exited: 'H256', Terminated: 'H256' } },
    State: '(Status, Option<H256>, u8, Option<H256>, u8, Option<H256>, Option<H256>, Option<H256>, u128, u128)',
  });
  const hash = (byte) => `0x${byte.repeat(32)}`;
  const empty = { hash: null, cachedQueueSize: 0 };
  const active = { allocationsHash: null, pagesHash: null, memoryInfix: 0, initialized: false };
  const blank = {
    program: { Active: active },
    canonicalQueue: empty,
    injectedQueue: empty,
    waitlistHash: null,
    stashHash: null,
    mailboxHash: null,
    balance: 0n,
    executableBalance: 0n,
  };
  expect(hashProgramState(blank)).toBe(ZERO_HASH);

  const busy = {
    ...blank,
    canonicalQueue: { hash: hash('02'), cachedQueueSize: 255 },
    stashHash: hash('03'),
    balance: 2n ** 128n - 1n,
    executableBalance: 258n,
  };
  const actorId = `0x${'00'.repeat(12)}${'ab'.repeat(20)}`;
  for (const [program, encoded] of [
    [
      { Active: { ...active, pagesHash: hash('01'), memoryInfix: 7, initialized: true } },
      { Active: [null, hash('01'), 7, true] },
    ],
    [{ Exited: `0x${'ab'.repeat(20)}` }, { Exited: actorId }],
    [{ Terminated: `0x${'ab'.repeat(20)}` }, { Terminated: actorId }],
  ]) {
    const scale = registry.createType('State', [
      encoded,
      hash('02'),
      255,
      null,
      0,
      null,
      hash('03'),
      null,
      busy.balance,
      258,
    ]);
    expect(hashProgramState({ ...busy, program })).toBe(blake2b256(scale.toU8a()));
  }
});

test('an event frame is a count, topics and data', () => {
  const frame = { topics: [`0x${'11'.repeat(32)}`, `0x${'22'.repeat(32)}`], data: '0xff' };
  const payload = `0x02${'11'.repeat(32)}${'22'.repeat(32)}ff`;
  expect(toEventFrame(frame)).toBe(payload);
  expect(parseEventFrame(payload)).toEqual(frame);
  for (const bad of ['0x', '0x00', payload.slice(0, -4), `0x05${'00'.repeat(160)}`])
    expect(parseEventFrame(bad)).toBeNull();
});

describe('commitment', () => {
  const executions = ['a', 'b', 'a', 'c'].map((newStateHash, index) => ({ mbHash: `mb${index}`, newStateHash }));

  test('goes by the MB before the state, which can recur', () => {
    expect(lastCommittedIndex(executions, { head: 'mb2', stateHash: 'a' })).toBe(2);
    expect(lastCommittedIndex(executions, { head: 'other', stateHash: 'a' })).toBe(0);
    expect(lastCommittedIndex(executions, { head: 'other' })).toBe(-1);
    expect([0, 1, 2].map((index) => commitmentProof(index, 1))).toEqual(['inferred', 'exact', null]);
  });

  test('lets a later run of a message supersede an earlier one', () => {
    const run = (mbHash, ...ids) => ({ mbHash, messages: ids.map((id) => ({ id })) });
    expect(supersedes(run('mb1', 'x', 'y'), run('mb0', 'y'))).toBe(true);
    expect(supersedes(run('mb1', 'x'), run('mb0', 'y'))).toBe(false);
    expect(supersedes(run('mb0', 'y'), run('mb0', 'y'))).toBe(false);
  });
});

test.each([
  ['failed: https://rpc.example/v2/KEY?token=KEY now', 'failed: https://rpc.example/… now'],
  ['postgres://me:p@ss@db.example:5432/name', 'postgres://db.example:5432/…'],
  ['ws://127.0.0.1:9944', 'ws://127.0.0.1:9944'],
])('keeps the secrets of %s', (text, redacted) => {
  expect(redactUrls(text)).toBe(redacted);
});
