import { type Kysely, sql } from 'kysely';
import { functions } from './functions.js';
import { indexes, tables } from './tables.js';
import { views } from './views.js';

/** `s` is the quoted schema. */
export async function up(db: Kysely<unknown>, s: string): Promise<void> {
  const bookkeeping = `
    comment on table ${s}.migrations is 'Internal: migrations that have run.';
    comment on column ${s}.migrations.name is 'Name of the migration.';
    comment on column ${s}.migrations.timestamp is 'When it ran.';
    comment on table ${s}.migrations_lock is 'Internal: keeps migrations from running twice.';
    comment on column ${s}.migrations_lock.id is 'Name of the lock.';
    comment on column ${s}.migrations_lock.is_locked is 'Unused in Postgres.';`;
  await sql.raw([tables(s), indexes(s), functions(s), views(s), bookkeeping].join('\n')).execute(db);
}
