import { sql } from 'kysely';
import { afterAll, beforeAll, beforeEach, expect, inject, test } from 'vitest';
import { loadExample } from '../../devnet/index.js';
import { createHandlers, HandlerError, startHandlerTest } from '../../indexer/index.js';
import { parseIdl } from '../../src/sails/index.js';
import { query } from '../support/postgres.js';

const address = `0x${'ab'.repeat(20)}`;
const user = `0x${'cd'.repeat(20)}`;
const token = { idl: parseIdl(loadExample('token').idl), address };
const transfer = { from: user, to: address, value: 2n ** 200n };
const options = { databaseUrl: inject('postgresUrl') };
const migrations = {
  '2': { up: (trx) => trx.schema.alterTable('notes').addColumn('big', 'bigint').execute() },
  '1': `create table notes (id int primary key, parent int references notes deferrable initially deferred);
    create table public.elsewhere (id int);
    create function noop() returns void language plpgsql as $$ begin null; end $$`,
};
const note = (trx, id) => trx.insertInto('notes').values({ id }).execute();
const run = (trx, text) => sql.raw(text).execute(trx);

let body;
let harness;
const notes = async () =>
  (await harness.db.selectFrom('notes').select('id').orderBy('id').execute()).map(({ id }) => id);
const emit = (handler, fields = {}) => {
  body = handler;
  return harness.emit(token, 'Transfer', transfer, fields);
};

beforeAll(async () => {
  const handlers = createHandlers({ migrations }).on(token, 'Vft.Transfer', (event, trx) => body(trx, event));
  harness = await startHandlerTest(handlers, options);
});
beforeEach(() => harness.db.deleteFrom('notes').execute());
afterAll(() => harness.stop());

test('a handler gets the decoded event, and reads a bigint exactly', async () => {
  let seen;
  await emit(
    async (trx, event) => {
      await trx
        .insertInto('notes')
        .values({ id: 1, big: 2n ** 62n + 1n })
        .execute();
      seen = { event, ...(await trx.selectFrom('notes').select('big').executeTakeFirst()), inside: trx.isTransaction };
    },
    { blockNumber: 77, evidence: 'node' },
  );
  expect(seen).toMatchObject({
    event: { program: address, service: 'Vft', name: 'Transfer', args: transfer, blockNumber: 77, evidence: 'node' },
    big: '4611686018427387905',
    inside: true,
  });
  expect(await notes()).toEqual([1]);
});

test.each([
  ['throws', () => Promise.reject(new Error('No luck')), /No luck\n +at .*rules.test.ts:\d+/],
  ['runs a statement that fails', (trx) => note(trx, 1), /duplicate key/],
  ['hides a statement that failed', (trx) => note(trx, 1).catch(() => {}), /caught the failure.*duplicate key/],
  ['breaks a deferred constraint', (trx) => run(trx, 'update notes set parent = 9'), /foreign key/],
  ['commits', (trx) => run(trx, '/* now */ COMMIT'), /cannot begin or end/],
  ['commits in a second statement', (trx) => run(trx, 'select 1; end'), /multiple commands/],
  ['changes the schema', (trx) => run(trx, 'alter table notes add column more int'), /Use a migration/],
  ['does not await a statement', (trx) => void note(trx, 2), /before its statements had finished/],
  ['does not await a statement that fails', (trx) => void note(trx, 1), /before its statements had finished/],
  ['does not run its query', (trx) => trx.deleteFrom('notes'), /Call execute/],
])('a handler that %s fails, naming the event, and its writes are not kept', async (_what, misdeed, message) => {
  const error = await emit((trx) => note(trx, 1).then(() => misdeed(trx)), { blockNumber: 5 }).catch((e) => e);
  expect(error).toBeInstanceOf(HandlerError);
  expect(error).toMatchObject({ code: 'HANDLER_FAILED', event: { args: transfer } });
  expect(error.message).toMatch(new RegExp(`Vft.Transfer .* ${address} in block 5`));
  expect(error.message).toMatch(message);
  expect(await notes()).toEqual([]);
});

test('a handler may recover from a failed statement with a savepoint', async () => {
  await emit(async (trx) => {
    await note(trx, 1);
    await run(trx, 'savepoint mine');
    await note(trx, 1).catch(() => run(trx, 'rollback to savepoint mine'));
    await note(trx, 2);
  });
  expect(await notes()).toEqual([1, 2]);
});

test('a write that could not be undone is refused', async () => {
  await expect(emit((trx) => run(trx, 'insert into elsewhere values (1)'))).rejects.toThrow(
    /wrote to public.elsewhere/,
  );
  expect(await query(harness.databaseUrl, 'select from elsewhere')).toEqual([]);
});

test('the transaction is good for one call only', async () => {
  let kept;
  await emit((trx) => {
    kept = trx;
  });
  await expect(emit(() => note(kept, 1))).rejects.toThrow(/after it had returned/);
});

test.each([
  ['never returns', () => new Promise(() => {})],
  ['is stuck in a statement', (trx) => run(trx, 'select pg_sleep(1000)')],
])('a handler that %s is given up on', async (_what, stall) => {
  const handlers = createHandlers({ migrations: {}, timeout: 50 }).on(token, 'Transfer', (_event, trx) => stall(trx));
  const { emit, stop } = await startHandlerTest(handlers, options);
  await expect(emit(token, 'Transfer', transfer).finally(stop)).rejects.toThrow(/Vft.Transfer.*Timed out after 50 ms/);
});

test('hand-made events are checked, and must have a handler', async () => {
  await expect(harness.emit(token, 'Transfer', { ...transfer, value: -1n })).rejects.toThrow(/value/);
  await expect(emit(() => {}, { program: user })).rejects.toThrow(/No handler hears Transfer from 0xcdcd/);
});

test('an event that exists in both encodings is heard in one', async () => {
  const idl = parseIdl('service Bell { events { Rung: struct { times: u64 } } };');
  const heard = [];
  const listen = (who) => (event) => heard.push([who, event.encoding, event.args]);
  const [byDefault, asLog] = [
    { idl, address },
    { idl, address, encoding: 'ethereum' },
  ];
  const handlers = createHandlers({ migrations: {} }).on(byDefault, 'Rung', listen(1)).on(asLog, 'Rung', listen(2));
  const { emit, stop } = await startHandlerTest(handlers, options);
  await emit(byDefault, 'Rung', { times: 3 });
  await emit(asLog, 'Rung', { times: 3 }).finally(stop);
  expect(heard).toEqual([
    [1, 'scale', { times: 3n }],
    [2, 'ethereum', { times: 3n }],
  ]);
});

test.each([
  ['create table a (id nonsense)', /Migration "1" failed.*nonsense/],
  ['create table a (id int); commit; create table b (id int)', /cannot begin or end/],
])('the migration %s is refused', async (migration, message) => {
  await expect(startHandlerTest(createHandlers({ migrations: { 1: migration } }), options)).rejects.toThrow(message);
});

const on = (...args) => createHandlers({ migrations: {} }).on(...args);
const nothing = () => {};

test.each([
  [() => createHandlers(), /options of createHandlers must be an object/],
  [() => createHandlers({}), /migrations must be an object/],
  [() => createHandlers({ migrations: { a: nothing } }), /Migration "a" must be SQL/],
  [() => createHandlers({ migrations: {}, onGap: 'stop' }), /cannot have "onGap".*onFeedGap/],
  [() => createHandlers({ migrations: {}, onFeedGap: 'halt' }), /'warn' or 'stop'/],
  [() => createHandlers({ migrations: {}, timeout: 0 }), /timeout must be/],
  [() => createHandlers({ migrations: {}, schema: 'a"b' }), /A schema name has/],
  [() => on(token, 'Transfers', nothing), /no event "Transfers". It has: Vft.Approval, Vft.Transfer/],
  [() => on({ idl: token.idl }, 'Transfer', nothing), /either an address or a codeId/],
  [() => on({ ...token, address: '0x12' }, 'Transfer', nothing), /address must be/],
  [() => on({ ...token, idl: 'service A {};' }, 'Transfer', nothing), /idl must be/],
  [() => on(token, 'Transfer'), /must be a function/],
  [() => on({ idl: parseIdl(loadExample('counter').idl), address, encoding: 'scale' }, 'Changed', nothing), /ethereum/],
])('a mistake in the definition is named: %#', (define, message) => {
  expect(define).toThrow(message);
});
