// A replay of stored events, against a bare loop that runs the same statements.

import { Kysely, PostgresDialect } from 'kysely';
import { createHandlerHooks } from '../dist/indexer/handlers/hooks.js';
import { createHandlers, migrate } from '../dist/indexer/index.js';
import { Store } from '../dist/indexer/store/store.js';
import { silentLogger } from '../dist/runtime/logger.js';
import { startPostgres } from '../dist/runtime/postgres.js';
import { parseIdl } from '../dist/src/sails/index.js';
import { report } from './report.mjs';

const EVENTS = 10_000;
const PER_BLOCK = 10;
const OPEN_BLOCKS = 64;
const PER_TRANSACTION = 2000;
const TABLE = 'create table counts (key int primary key, count int)';

const idl = parseIdl('service Till { events { Paid: struct { value: u64 }; } };');
const address = `0x${'aa'.repeat(20)}`;
const { signal } = new AbortController();

const count = (trx, index) =>
  trx
    .insertInto('counts')
    .values({ key: index % 2500, count: 1 })
    .onConflict((conflict) => conflict.column('key').doUpdateSet({ count: (eb) => eb('counts.count', '+', 1) }))
    .execute();

async function time(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

const postgres = await startPostgres();
let handled = 0;
const handlers = createHandlers({ migrations: { 1: TABLE } }).on({ idl, address }, 'Paid', (_event, trx) =>
  count(trx, handled++),
);
const hooks = createHandlerHooks(handlers, { schema: 'vara_eth', logger: silentLogger, replay: false });
const store = new Store(postgres.url, 'vara_eth', hooks, signal, () => {});
try {
  await migrate({ databaseUrl: postgres.url });
  const final = EVENTS / PER_BLOCK - OPEN_BLOCKS;
  await store.query(
    `insert into vara_eth.stored_outputs (position, block_number, log_index, program, payload, status, encoding, evidence,
       value, call, call_failed, transfer_failed)
     select (block::bigint << 24) + log, block, log, $1, decode($2, 'hex'), 'committed', 'scale', 'ethereum', 0, false, false, false
     from generate_series(1, ${EVENTS / PER_BLOCK}) block, generate_series(1, ${PER_BLOCK}) log`,
    address,
    idl.encodeEvent('Till', 'Paid', { value: 1 }).slice(2),
  );
  await store.query(`${TABLE}; analyze;
    update vara_eth.stored_state set from_block = 1, indexed_block = ${final + OPEN_BLOCKS}, finalized_block = ${final}`);
  await store.tryLease();

  const db = new Kysely({ dialect: new PostgresDialect({ pool: store.pool }) });
  const bare = await time(async () => {
    for (let first = 0; first < EVENTS; first += PER_TRANSACTION) {
      await db.transaction().execute(async (trx) => {
        for (let index = first; index < first + PER_TRANSACTION; index++) await count(trx, index);
      });
    }
  });
  const replay = await time(async () => {
    await store.write((write) => write.callHook('start'));
    await store.resumeHooks(signal);
  });
  const undo = await time(() => store.write(async (write) => Object.assign(write.state, { indexed_block: final })));
  const [{ sum }] = await store.query('select sum(count) from vara_eth_app.counts');
  if (handled !== EVENTS || sum !== final * PER_BLOCK) throw new Error(`Handled ${handled} events, and kept ${sum}.`);
  report('Replay, with one upsert for each event', EVENTS / (replay / 1000), { unit: 'events/s' });
  report('Its time, against a bare loop of those upserts', replay / bare, { unit: '×' });
  report(`Undoing ${OPEN_BLOCKS * PER_BLOCK} events`, undo, { unit: 'ms' });
} finally {
  await store.close(false);
  await postgres.stop();
}
