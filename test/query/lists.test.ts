import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { sql } from 'kysely';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { openReader } from '../../indexer/index.js';
import { openQueries } from '../../indexer/query/reader.js';
import { openStore } from '../../indexer/query/store.js';
import { createDatabase } from '../support/postgres.js';
import {
  addTraffic,
  CODES,
  createHistory,
  hashOf,
  MAX_U128,
  MAX_U256,
  PROGRAMS,
  timeOf,
  txOf,
  USERS,
} from './history.js';

async function readAll(list, query) {
  const rows = [];
  for (let cursor = null; ; ) {
    const page = await list({ ...query, cursor });
    rows.push(...page.data);
    expect(page.nextCursor !== null).toBe(page.hasNextPage);
    if (!page.hasNextPage) return rows;
    cursor = page.nextCursor;
  }
}

async function openEmpty() {
  const history = await createHistory();
  const reader = await openReader(history);
  onTestFinished(reader.close);
  return { history, reader };
}

const positions = (rows) => rows.map((row) => row.position);
const ascending = (rows) => positions(rows).sort((a, b) => a - b);

describe('over varied traffic', () => {
  let history;
  let reader;
  let traffic;
  beforeAll(async () => {
    history = await createHistory();
    traffic = await addTraffic(history, 150);
    reader = await openReader(history);
  });
  afterAll(() => reader.close());

  const block = fc.integer({ min: 0, max: 60 });
  const some = (values) => fc.subarray(values, { minLength: 1 });
  const shared = {
    program: some(PROGRAMS),
    codeId: fc.constantFrom(...CODES, hashOf('c0de', 9)),
    service: fc.constantFrom('Vft', 'Vft', 'Other'),
    status: some(['preconfirmed', 'committed', 'finalized', 'dropped']),
    args: fc.record({ to: fc.constantFrom(...USERS), value: fc.bigInt(0n, 7n) }, { requiredKeys: [] }),
    sender: some(USERS),
    recipient: some([...USERS, ...PROGRAMS]),
    txHash: block.map(txOf),
    fromBlock: block,
    toBlock: block,
    fromTime: block.map(timeOf),
    toTime: block.map(timeOf),
  };
  const own = {
    events: { name: some(['Transfer', 'Approval']) },
    messages: {
      method: some(['Transfer', 'Approval']),
      origin: fc.constantFrom('mirror', 'injected'),
      failed: fc.boolean(),
    },
  };
  const filterOf = (list) => {
    const fields = { ...shared, ...own[list] };
    const names = fc.shuffledSubarray(Object.keys(fields), { maxLength: 3 });
    return names.chain((chosen) => fc.record(Object.fromEntries(chosen.map((name) => [name, fields[name]]))));
  };

  const timeOfRow = (row) => (row.block_number === null ? row.seen_at : timeOf(row.block_number));
  const RULES = {
    program: (row, wanted) => wanted.includes(row.program),
    codeId: (row, wanted) => CODES[PROGRAMS.indexOf(row.program) >> 1] === wanted,
    service: (row, wanted) => row.service === wanted,
    status: (row, wanted) => wanted.includes(row.status),
    args: (row, wanted) =>
      Object.entries(wanted).every(([name, value]) => (row.args ?? row.decoded)[name] === `${value}`),
    txHash: (row, wanted) => row.tx_hash === wanted,
    fromBlock: (row, wanted) => (row.block_number ?? Infinity) >= wanted,
    toBlock: (row, wanted) => (row.block_number ?? Infinity) <= wanted,
    fromTime: (row, wanted) => timeOfRow(row) >= wanted,
    toTime: (row, wanted) => timeOfRow(row) <= wanted,
    name: (row, wanted) => wanted.includes(row.name),
    method: (row, wanted) => wanted.includes(row.method),
    sender: (row, wanted) => wanted.includes(row.source ?? row.decoded.from),
    recipient: (row, wanted) => wanted.includes(row.source ? row.program : row.decoded.to),
    origin: (row, wanted) => row.origin === wanted,
    failed: (row, wanted) => 'error' in row.reply === wanted,
  };
  const matching = (list, filter) =>
    traffic[list].filter((row) => Object.entries(filter).every(([name, wanted]) => RULES[name](row, wanted)));

  test.each(['events', 'messages'])('%s: pages hold exactly the matching rows, in either order', async (list) => {
    const paging = fc.record({ order: fc.constantFrom('asc', 'desc'), limit: fc.integer({ min: 20, max: 200 }) });
    const property = fc.asyncProperty(filterOf(list), paging, async (filter, page) => {
      const wanted = ascending(matching(list, { status: ['preconfirmed', 'committed', 'finalized'], ...filter }));
      if (page.order === 'desc') wanted.reverse();
      expect(positions(await readAll(reader[list], { ...filter, ...page }))).toEqual(wanted);
    });
    await fc.assert(property, { seed: 7, numRuns: 100 });
  });

  test.each([
    ['events', 'event'],
    ['messages', 'message'],
  ])('%s: a follower is told of the same rows', async (list, subject) => {
    const queries = await openQueries(history);
    onTestFinished(queries.close);
    const { lastChange } = await reader.status();
    const property = fc.asyncProperty(filterOf(list), async (filter) => {
      const seen = [];
      for await (const { changes, through } of queries.follow(subject, { ...filter, after: 0 }, {})) {
        seen.push(...changes.map((change) => change.data));
        if (through === lastChange) break;
      }
      expect(positions(seen)).toEqual(positions(matching(list, filter)));
    });
    await fc.assert(property, { seed: 7, numRuns: 40 });
  });

  test('programs, codes and batches page and filter', async () => {
    const programs = await readAll(reader.programs, { limit: 1, order: 'asc' });
    expect(programs.map((row) => row.address)).toEqual(PROGRAMS);
    expect((await reader.programs({ codeId: CODES[1] })).data).toMatchObject([{ address: PROGRAMS[2] }]);
    expect((await reader.programs({ program: PROGRAMS[1], txHash: txOf(1) })).data).toHaveLength(1);
    expect((await reader.programs({ fromBlock: 2 })).data).toEqual([]);
    expect((await readAll(reader.codes, { limit: 1 })).map((row) => row.codeId)).toEqual(CODES.toReversed());
    expect((await reader.codes({ status: 'rejected' })).data).toEqual([]);
    const batches = await readAll(reader.batches, { limit: 2, fromBlock: 7n, toTime: new Date(timeOf(10)) });
    expect(batches.map((row) => row.blockNumber)).toEqual([11, 10, 9, 8, 7]);
    expect((await reader.batches({ hash: hashOf('ba', 4) })).data).toMatchObject([{ txHash: txOf(4) }]);
  });

  test('a look-up tells what a hash or address is', async () => {
    const kinds = async (value) =>
      Object.entries(await reader.lookup(value))
        .flatMap(([kind, rows]) => (rows.length > 0 ? [kind] : []))
        .sort();
    expect(await kinds(PROGRAMS[0].replace('ab', 'AB'))).toEqual(['events', 'messages', 'programs']);
    expect(await kinds(USERS[0])).toEqual(['events', 'messages']);
    expect(await kinds(CODES[0])).toEqual(['codes', 'programs']);
    expect(await kinds(txOf(6))).toEqual(['batches', 'events', 'logs', 'messages']);
    expect(await kinds(hashOf('ba', 6))).toEqual(['batches']);
    expect(await kinds(hashOf('b1', 6))).toEqual(['blocks']);
    expect(await kinds(traffic.events[1].id)).toEqual(['events']);
    expect(await kinds(hashOf('9', 9))).toEqual([]);
    const [{ id, reply_to }] = (await history.pool.query('select id, reply_to from replies limit 1')).rows;
    for (const value of [id, reply_to]) expect((await reader.lookup(value)).messages).toMatchObject([{ id: reply_to }]);
  });

  test.each([
    [{ program: '0x12' }, /^program must be 0x and 40 hex digits; got "0x12"/],
    [{ program: [] }, /^program must be 1 to 100 values/],
    [{ limit: 1001 }, /^limit must be a whole number from 1 to 1000/],
    [{ nmae: 'Transfer' }, /^nmae is not a parameter; there are program, /],
    [{ args: { value: 2 ** 60 } }, /^args /],
    [{ args: { value: undefined } }, /^args /],
    [{ args: JSON.parse('{"__proto__": 1}') }, /^args /],
    [{ args: { memo: '\ud800' } }, /unusable/],
    [{ fromTime: new Date(Number.NaN) }, /^fromTime /],
    [{ fromTime: '2026-01-01T10:00' }, /^fromTime must be a date or a time with its zone/],
    [{ cursor: 'x' }, /^cursor /],
    [null, /^The filter must be an object/],
  ])('refuses %o', async (query, message) => {
    await expect(reader.events(query)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringMatching(message),
    });
  });

  test('a cursor keeps its order, and belongs to its list', async () => {
    const first = await reader.events({ order: 'asc', limit: 2 });
    const cursor = first.nextCursor;
    expect([...first.data, ...(await reader.events({ cursor, limit: 2 })).data]).toEqual(
      (await reader.events({ order: 'asc', limit: 4 })).data,
    );
    await expect(reader.events({ cursor, order: 'desc' })).rejects.toThrow(/^order must be asc/);
    await expect(reader.messages({ cursor })).rejects.toThrow(/^cursor /);
  });
});

test.each(['asc', 'desc'])('paging %s during writes repeats no row and skips none', async (order) => {
  const { history, reader } = await openEmpty();
  const early = Array.from({ length: 30 }, (_, n) => history.event({ block: n % 3 ? 2 + n : null }));
  await history.commit();
  const pending = early.filter((row) => row.block_number === null);
  const seen = await readAll(
    async (query) => {
      history.event({ block: 10 });
      history.event({ block: null });
      await (pending.length > 0 ? history.setStatus('event', pending.pop(), 'committed') : history.commit());
      return reader.events(query);
    },
    { order, limit: 5 },
  );
  expect(new Set(positions(seen)).size).toBe(seen.length);
  expect(positions(seen)).toEqual(expect.arrayContaining(positions(early)));
});

test('arguments match whatever their stored type, and amounts are exact', async () => {
  const { history, reader } = await openEmpty();
  const values = [
    { value: MAX_U256 },
    { value: 5 },
    { value: '5' },
    { value: true, note: "a'b\\%" },
    { value: null, order: { side: 'Buy' } },
    { value: { $utf8: '0x610062' } },
    '9',
    [USERS[1], 9],
    { sender: USERS[2], recipient: USERS[3] },
  ];
  for (const args of values) history.event({ args });
  history.message({ value: MAX_U128, reply: { value: MAX_U128 } });
  history.output({ destination: USERS[2], value: MAX_U128 });
  await history.commit();

  for (const [args, wanted] of [
    [{ value: 2n ** 256n - 1n }, [0]],
    [{ value: 2n ** 256n - 2n }, []],
    [{ value: 5n }, [1, 2]],
    [{ value: 'true', note: "a'b\\%" }, [3]],
    [{ value: null }, [4]],
    [{ 'order.side': 'Buy' }, [4]],
    [{ value: 'a\0b' }, [5]],
    [9, [6, 7]],
    [USERS[1].replace('cd', 'CD'), [7]],
  ]) {
    const expected = wanted.map((index) => values[index]);
    expect((await reader.events({ args, order: 'asc' })).data.map((row) => row.args)).toEqual(expected);
    const followed = [];
    for await (const { data } of expected.length > 0 ? reader.followEvents({ args }, { after: 0 }) : []) {
      if (followed.push(data.args) === expected.length) break;
    }
    expect(followed).toEqual(expected);
  }
  expect((await reader.messages()).data).toMatchObject([
    { value: MAX_U128, replyValue: MAX_U128, payload: '0xc0ffee' },
  ]);
  expect((await reader.outgoingMessages({ recipient: USERS[2] })).data).toMatchObject([{ value: MAX_U128 }]);
  expect((await reader.outgoingMessages({ sender: PROGRAMS[1] })).data).toEqual([]);
  expect((await reader.events({ sender: USERS, recipient: USERS[3] })).data).toHaveLength(1);
  expect((await reader.events({ name: 'a\0b' })).data).toEqual([]);
});

test('a page of large payloads ends early, and paging still gives all', async () => {
  const { history, reader } = await openEmpty();
  const rows = [3, 0.75, 0.75, 0.75].map((mib) => history.message({ payload: `\\x${'00'.repeat(mib * 2 ** 20)}` }));
  await history.commit();
  expect(await reader.messages()).toMatchObject({ data: { length: 2 }, hasNextPage: true });
  expect(positions(await readAll(reader.messages, {}))).toEqual(positions(rows).reverse());
  const followed = [];
  for await (const { data } of reader.followMessages({}, { after: 0 })) if (followed.push(data) === 4) break;
  expect(positions(followed)).toEqual(positions(rows));

  // Long names in an IDL make a small payload decode to much more.
  const args = { names: randomBytes(300_000).toString('base64') };
  for (let n = 0; n < 2; n++) history.event({ args });
  await history.commit();
  expect(await reader.events()).toMatchObject({ hasNextPage: true });
});

test('opening says what is wrong with the database', async () => {
  const databaseUrl = await createDatabase();
  await expect(openReader({ databaseUrl })).rejects.toMatchObject({ code: 'NOT_MIGRATED' });
  await expect(openReader({ databaseUrl: `${databaseUrl}_gone` })).rejects.toMatchObject({
    code: 'DATABASE_UNAVAILABLE',
    message: expect.stringContaining('does not exist'),
  });
  await expect(openReader({ databaseUrl, statementTimeout: '1; drop' })).rejects.toThrow(/^statementTimeout/);
});

test('sessions cannot write, even as a superuser', async () => {
  const { databaseUrl } = await createHistory();
  const store = openStore({ databaseUrl, schema: 'vara_eth', statementTimeout: 60_000 }, 1);
  onTestFinished(store.close);
  const write = store.read((session) => session.rows(sql`delete from ${session.name('blocks')}`));
  await expect(write).rejects.toThrow(/read-only transaction/);
});
