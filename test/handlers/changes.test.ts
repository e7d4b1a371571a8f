// The real writer and handlers over hand-made rows, for histories that a chain is slow or unable to produce.

import fc from 'fast-check';
import { afterEach, expect, test } from 'vitest';
import { createHandlerHooks } from '../../indexer/handlers/hooks.js';
import { createHandlers, migrate } from '../../indexer/index.js';
import { finalize } from '../../indexer/store/chunk.js';
import { Store } from '../../indexer/store/store.js';
import { toEventFrame } from '../../src/protocol/message.js';
import { parseIdl } from '../../src/sails/index.js';
import { recordingLogger } from '../indexer/support.js';
import { createDatabase, query } from '../support/postgres.js';
import { dumpTables, keepLedger, LEDGER, ledgerOf } from './support.js';

const idl = parseIdl('service Till { events { Paid: struct { value: u64 }; Opened; } };');
const [program, stranger] = ['aa', 'bb'].map((byte) => `0x${byte.repeat(20)}`);
const { signal } = new AbortController();

const stores = [];
afterEach(() => Promise.all(stores.splice(0).map((store) => store.close(false))));

/** Becomes the writer, with a ledger handler unless `handler` is null. */
async function openWriter(databaseUrl, { handler = keepLedger, replay = false, catchUp = true, ...options } = {}) {
  await migrate({ databaseUrl });
  const logger = recordingLogger();
  const seen = [];
  const handlers = createHandlers({ migrations: { 1: LEDGER }, ...options }).on(
    { idl, address: program },
    'Paid',
    (event, trx) => seen.push(Number(event.args.value)) && handler(event, trx),
  );
  const hooks = handler ? createHandlerHooks(handlers, { schema: 'vara_eth', logger, replay }) : undefined;
  const store = new Store(databaseUrl, 'vara_eth', hooks, signal, () => {});
  stores.push(store);
  await store.query(`update vara_eth.stored_state set writer = null, from_block = 1,
    indexed_block = coalesce(indexed_block, 0), finalized_block = coalesce(finalized_block, 0)`);
  await store.tryLease();
  const write = async (work) => {
    await store.write(work);
    await store.resumeHooks(signal);
  };
  await store.write((write) => write.callHook('start'));
  if (catchUp) await store.resumeHooks(signal);

  /** One transaction. An event replaces the one of the same `key`; without a block it is dropped. */
  const commit = (events, { head = 0, final = 0 } = {}) =>
    write(async (write) => {
      write.state.indexed_block = Math.max(head, write.state.indexed_block);
      await finalize(write, final);
      const rows = events.map(
        ({ value, key = value, block = null, log = null, order = log === null ? key : null, ...rest }) => ({
          position: (rest.seenIn ?? block) * 2 ** 24 + key,
          status: block === null ? 'dropped' : write.statusAt(block),
          block_number: block,
          log_index: log,
          execution_order: order,
          execution: order,
          program: rest.program ?? program,
          encoding: rest.encoding ?? 'scale',
          payload: `\\x${(rest.payload ?? idl.encodeEvent('Till', 'Paid', { value })).slice(2)}`,
          ...{
            value: 0,
            call: false,
            call_failed: false,
            transfer_failed: false,
            origin_unknown: false,
            evidence: 'node',
          },
        }),
      );
      await write.query(
        'delete from vara_eth.stored_outputs where position = any($1)',
        rows.map((row) => row.position),
      );
      await write.query(
        'insert into vara_eth.stored_outputs select * from json_populate_recordset(null::vara_eth.stored_outputs, $1)',
        JSON.stringify(rows),
      );
      write.noteOutputs('status', rows);
    });
  const count = async (table) => (await store.query(`select count(*) from vara_eth.${table}`))[0].count;
  return { commit, count, seen, store, log: () => logger.lines.join(), ledger: () => ledgerOf(databaseUrl) };
}

test('within a block, order is by execution where the feed saw it and by log otherwise', async () => {
  const { commit, ledger } = await openWriter(await createDatabase());
  await commit(
    [
      { value: 7, key: 1, block: 2, log: 0 },
      { value: 5, key: 2, block: 1, log: 6 },
      { value: 6, key: 3, block: 1, order: 30 },
      { value: 4, key: 4, block: 1, log: 5, order: 20 },
      { value: 3, key: 5, block: 1, order: 10 },
      { value: 2, key: 6, block: 1, log: 2 },
      { value: 1, key: 7, block: 1, log: 1 },
    ],
    { head: 2 },
  );
  expect(await ledger()).toEqual([1, 2, 3, 4, 5, 6, 7]);
});

test('finality calls no handler again, and removes the undo data', async () => {
  const { commit, count, seen } = await openWriter(await createDatabase());
  await commit(
    [1, 2, 3].map((value) => ({ value, block: value })),
    { head: 3, final: 1 },
  );
  expect(await count('handler_undo')).toBe(4);
  await commit([], { final: 2 });
  expect(await count('handler_undo')).toBe(2);
  await commit([], { final: 3 });
  expect(await count('handler_undo')).toBe(0);
  expect(seen).toEqual([1, 2, 3]);
});

test('an event committed late takes its place, and only what follows it is handled again', async () => {
  const { commit, ledger, seen, log } = await openWriter(await createDatabase());
  await commit(
    [
      { value: 1, block: 1 },
      { value: 3, block: 2 },
      { value: 5, block: 2 },
    ],
    { head: 4, final: 1 },
  );
  await commit([{ value: 6, block: 3 }]);
  await commit([{ value: 4, block: 2 }]);
  await commit([{ value: 2, block: 1 }]);
  expect(seen).toEqual([1, 3, 5, 6, 4, 5, 6, 2, 3, 4, 5, 6]);
  expect(await ledger()).toEqual([1, 2, 3, 4, 5, 6]);
  expect(log()).not.toContain('rebuilt');

  await commit([{ value: 0, block: 1 }]);
  expect(await ledger()).toEqual([0, 1, 2, 3, 4, 5, 6]);
  expect(log()).toContain('the events of a final block have changed');
});

test('after events are committed late, run again or dropped, with restarts, the tables equal a clean replay', async () => {
  const databaseUrl = await createDatabase();
  let writer = await openWriter(databaseUrl);
  const event = fc.record({ key: fc.nat(30), value: fc.nat(1000), back: fc.option(fc.nat(5)) });
  const step = fc.record({
    events: fc.uniqueArray(event, { selector: ({ key }) => key, maxLength: 4 }),
    blocks: fc.nat(2),
    die: fc.nat(11),
  });
  const stored = new Map();
  let head = 6;
  for (const { events, blocks, die } of fc.sample(step, { seed: 3, numRuns: 40 })) {
    head += blocks;
    // Now and then another process takes over, which may have no handlers.
    if (die < 2) writer = await openWriter(databaseUrl, die === 0 ? { handler: null } : {});
    const placed = events.map(({ back, ...rest }) => ({
      ...rest,
      seenIn: 1,
      block: back === null ? null : head - back,
    }));
    for (const each of placed) stored.set(each.key, each);
    await writer.commit(placed, { head, final: head - 5 });
    if (die === 0) writer = await openWriter(databaseUrl);
    const live = [...stored.values()].filter(({ block }) => block).sort((a, b) => a.block - b.block || a.key - b.key);
    expect(await writer.ledger()).toEqual(live.map(({ value }) => value));
  }
  const tables = await dumpTables(databaseUrl);
  expect((await openWriter(databaseUrl, { replay: true })).seen.length).toBeGreaterThan(10);
  expect(await dumpTables(databaseUrl)).toEqual(tables);
});

test("bytes that fit no event are reported and passed over, and other programs' events ignored", async () => {
  const { commit, ledger, log } = await openWriter(await createDatabase());
  const cut = idl.encodeEvent('Till', 'Paid', { value: 1 }).slice(0, -2);
  const others = [
    { payload: cut },
    { payload: '0x00' },
    { payload: idl.encodeEvent('Till', 'Opened', null) },
    { program: stranger },
    {},
  ];
  await commit(
    others.map((other, value) => ({ value, block: 1, ...other })),
    { head: 1 },
  );
  expect(await ledger()).toEqual([4]);
  expect(log()).toMatch(/"count":2,.*Till.Paid.*do not fit/);
});

test('of an event that is emitted in both encodings, the first to come is heard, also after a restart', async () => {
  const databaseUrl = await createDatabase();
  const asLog = (value) => ({ encoding: 'ethereum', payload: toEventFrame(idl.encodeLog('Till', 'Paid', { value })) });
  const first = await openWriter(databaseUrl);
  await first.commit(
    [
      { key: 1, block: 1, ...asLog(1) },
      { key: 2, block: 1, value: 1 },
    ],
    { head: 1 },
  );
  const { commit, ledger, log } = await openWriter(databaseUrl);
  await commit(
    [
      { key: 3, block: 2, value: 2 },
      { key: 4, block: 2, ...asLog(2) },
    ],
    { head: 2 },
  );
  expect(log()).not.toContain('does not hear');
  await commit([{ key: 5, block: 3, value: 3 }], { head: 3 });
  expect(await ledger()).toEqual([1, 2]);
  expect(log()).toContain('does not hear');
});

test('a replay that is cut short goes on from where it was', async () => {
  const databaseUrl = await createDatabase();
  const events = Array.from({ length: 2500 }, (_, value) => ({ value, block: 1 + Math.floor(value / 100) }));
  await (await openWriter(databaseUrl, { handler: null })).commit(events, { head: 30, final: 30 });
  const handler = () => {};
  const first = await openWriter(databaseUrl, { handler, catchUp: false });
  const status = () => query(databaseUrl, 'select handled_block::int, catching_up from vara_eth.handler_status');
  expect(await status()).toEqual([{ handled_block: 21, catching_up: true }]);
  const second = await openWriter(databaseUrl, { handler });
  expect([...first.seen, ...second.seen]).toEqual(events.map(({ value }) => value));
  expect(await status()).toEqual([{ handled_block: 30, catching_up: false }]);
});

test('a new migration runs on final rows, and later events are handled again on the new tables', async () => {
  const databaseUrl = await createDatabase();
  await (await openWriter(databaseUrl)).commit(
    [1, 2].map((value) => ({ value, block: value })),
    { head: 2, final: 1 },
  );
  const migrations = { 1: LEDGER, 2: 'alter table total add column old boolean; create table copies as table ledger' };
  const handler = async (event, trx) => {
    await keepLedger(event, trx);
    await trx.insertInto('copies').values({ value: event.args.value }).execute();
  };
  const { commit, seen, log } = await openWriter(databaseUrl, { migrations, handler });
  const copies = async () =>
    (await query(databaseUrl, 'select value::int from vara_eth_app.copies order by 1')).map(({ value }) => value);
  expect([seen, await copies()]).toEqual([[2], [1, 2]]);
  await commit([{ value: 2, seenIn: 2 }]);
  expect(await copies()).toEqual([1]);
  expect(log()).not.toContain('rebuilt');

  await expect(openWriter(databaseUrl)).rejects.toMatchObject({
    cause: { message: expect.stringMatching(/"2" ran.*--replay/) },
  });
  expect((await openWriter(databaseUrl, { replay: true })).seen).toEqual([1]);
});

test('nothing that the handlers did not make is dropped', async () => {
  const databaseUrl = await createDatabase();
  const refusal = (options) =>
    openWriter(databaseUrl, options).then(
      () => 'started',
      (error) => (error.cause ?? error).message,
    );
  await query(databaseUrl, 'create schema mine; create table mine.precious (id int)');
  expect(await refusal({ schema: 'mine' })).toMatch(/has table mine.precious/);
  expect(await refusal({ schema: 'public' })).toMatch(/a schema of their own/);
  const migrations = {
    1: LEDGER,
    2: 'create view inside as table total; create domain d as int check (value > 0); create table t (id serial, d d references ledger)',
  };
  await openWriter(databaseUrl, { migrations });
  await query(databaseUrl, 'create view mine.report as table vara_eth_app.total');
  expect(await refusal({ migrations, replay: true })).toMatch(/would also drop .*mine.report/);
  await query(databaseUrl, 'drop view mine.report');
  expect(await refusal({ migrations, replay: true })).toBe('started');
});
