import { type Kysely, sql } from 'kysely';
import { type Columns, pick, table, view } from './ddl.js';

const state = {
  only_row: ['boolean primary key default true check (only_row)', 'Keeps the table to one row.'],
  schema_name: ['text not null', 'The schema of the tables that the handlers write.'],
  version: ['text', 'The version that the handlers give themselves.'],
  subscriptions: ['text not null', 'Hash of what the handlers listen to, with their IDLs.'],
  code: ['text not null', "Hash of the handlers' source text."],
  migrations: ["text[] not null default '{}'", 'Names of the migrations that have run on those tables.'],
  handled_block: ['bigint not null default -1', 'Every event committed up to this block has been handled.'],
  catching_up: ['boolean not null default true', 'True while stored events are replayed, so the tables are behind.'],
  last_change: ['bigint not null', 'seq of the newest change that has been looked at.'],
  last_step: ['bigint not null default 0', 'step of the newest handled event.'],
  final_step: ['bigint not null default 0', 'Steps up to this one cannot be undone.'],
} satisfies Columns;

const events = {
  step: ['bigint primary key', 'Ascends in the order of handling.'],
  position: ['bigint not null unique', 'position of the event.'],
  block_number: ['bigint not null', 'The block that committed it.'],
  digest: ['bytea not null', 'Hash of what the handlers were given.'],
} satisfies Columns;

const encodings = {
  program: ['text not null', 'Address of the program.'],
  name: ['text not null', 'Name of the event.'],
  encoding: ['text not null', 'ethereum or scale.'],
  block_number: ['bigint not null', 'The block in which the program first emitted it.'],
} satisfies Columns;

const undo = {
  step: ['bigint not null', 'The event whose handler made the change.'],
  table_name: ['text not null', 'The table that changed.'],
  old_row: ['text', 'The row before. Null for an insert.'],
  new_row: ['text', 'The row after. Null for a delete.'],
} satisfies Columns;

/** `s` is the quoted schema. */
export async function up(db: Kysely<unknown>, s: string): Promise<void> {
  const statements = `
    ${table(`${s}.stored_handlers`, 'Internal: read handler_status.', state)}
    ${table(`${s}.handled_events`, 'Internal: the events that handlers have seen.', events)}
    ${table(`${s}.handler_undo`, 'Internal: what handlers changed in blocks that are not final.', undo)}
    ${table(`${s}.handled_encodings`, 'Internal: how each event first came.', encodings, 'primary key (program, name)')}
    create index handled_events_block_kept on ${s}.handled_events (block_number, step);
    create index handler_undo_step_kept on ${s}.handler_undo (step);
    ${view(
      `${s}.handler_status`,
      'How far the handlers have come. One row, or none if there never were any.',
      pick('t', state, 'schema_name version handled_block catching_up'),
      `${s}.stored_handlers t`,
    )}

    -- A row as text comes back exactly, whatever its types, provided that these settings are fixed.
    create function ${s}.record_undo() returns trigger language plpgsql
    set datestyle = 'ISO' set intervalstyle = 'postgres' set extra_float_digits = 3 as $$
      declare step bigint := current_setting('vara_eth.undo_step');
      begin
        if tg_op = 'TRUNCATE' then
          execute format('insert into ${s}.handler_undo select $1, $2, (t.*)::text from only %s t', tg_relid::regclass)
            using step, tg_table_name;
        else
          insert into ${s}.handler_undo values (step, tg_table_name, old::text, new::text);
        end if;
        return null;
      end $$;
    comment on function ${s}.record_undo is 'Internal: the trigger that fills handler_undo.';`;
  await sql.raw(statements).execute(db);
}
