// Building an index once is several times cheaper than keeping it up through a backfill.

import type { Store } from './store.js';
import type { Write } from './write.js';

const BUILDERS = 2;

/** Drops the secondary indexes that the writer can do without, remembering how to build them. */
export async function deferIndexes(write: Write): Promise<void> {
  const deferred = await write.query<{ name: string }>(
    `insert into ${write.s}.deferred_indexes
     select i.relname, pg_get_indexdef(i.oid) from pg_index x
       join pg_class i on i.oid = x.indexrelid join pg_class t on t.oid = x.indrelid
     where i.relnamespace = $1::regnamespace and not x.indisunique and i.relname !~ '_kept$'
       and t.relname ~ '^(stored_.*|blocks|claims|transitions)$' and starts_with(i.relname, t.relname || '_')
     returning quote_ident(name) as name`,
    write.s,
  );
  if (deferred.length > 0) await write.query(`drop index ${deferred.map(({ name }) => `${write.s}.${name}`)}`);
}

/** Builds whatever was deferred, also by a process that has since died. */
export async function buildDeferredIndexes(store: Store, signal: AbortSignal, onStart: () => void): Promise<void> {
  const { s, pool } = store;
  const queue = await store.query<{ name: string; definition: string }>(
    `select name, definition from ${s}.deferred_indexes order by name like 'stored_logs%' desc`,
  );
  if (queue.length === 0) return;
  onStart();
  const analyzed = ['stored_logs', 'stored_messages', 'stored_outputs', 'transitions', 'blocks'];
  async function build(): Promise<void> {
    for (let index = queue.shift(); index; index = queue.shift()) {
      signal.throwIfAborted();
      // Statements sent together are one transaction.
      await pool.query(
        `set local synchronous_commit = off; set local max_parallel_maintenance_workers = 0; set local statement_timeout = 0;
         ${index.definition.replace('CREATE INDEX', '$& IF NOT EXISTS')};
         delete from ${s}.deferred_indexes where name = '${index.name.replaceAll("'", "''")}'`,
      );
    }
    // A small sample is enough to plan by until autovacuum comes round.
    for (let table = analyzed.shift(); table; table = analyzed.shift()) {
      await pool.query(`set local default_statistics_target = 10; analyze ${s}.${table}`);
    }
  }
  const outcomes = await Promise.allSettled(Array.from({ length: BUILDERS }, build));
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
