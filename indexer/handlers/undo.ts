// Triggers record every row that a handler changes, before and after. To undo, the net effect is taken back table by
// table with the user's triggers and foreign keys out of the way, so the order of the changes does not matter.

import pg from 'pg';
import { type Session, searchPathOf, select, withSettings } from './session.js';

/** Holds the step that changes are recorded under. While it is empty, none are. */
export const UNDO_STEP = 'vara_eth.undo_step';

const ROW_TRIGGER = 'vara_eth_undo';
const hasTrigger = `exists (select from pg_trigger where tgrelid = c.oid and tgname = '${ROW_TRIGGER}' and tgenabled = 'O')`;

/** Puts the triggers on each of the user's tables that lacks them. Of a partitioned table, the partitions get them. */
export async function watchTables(session: Session): Promise<void> {
  const tables = await select<{ name: string }>(
    session,
    `select c.oid::regclass::text as name from pg_class c
     where relnamespace = $1::regnamespace and relkind = 'r' and not ${hasTrigger}`,
    [`"${session.userSchema}"`],
  );
  const action = `when (current_setting('${UNDO_STEP}', true) <> '') execute function ${session.s}.record_undo()`;
  for (const { name } of tables) {
    await session.client.query(`
      create or replace trigger ${ROW_TRIGGER} after insert or update or delete on ${name} for each row ${action};
      create or replace trigger ${ROW_TRIGGER}_truncate before truncate on ${name} for each statement ${action}`);
  }
}

/** The tables, other than the indexer's, that this transaction has written to without the triggers. */
export async function unwatchedWrites(session: Session): Promise<string[]> {
  const rows = await select<{ name: string }>(
    session,
    `select distinct format('%s.%I', relnamespace::regnamespace, relname) as name
     from pg_locks join pg_class c on c.oid = relation
     where pid = pg_backend_pid() and mode in ('RowExclusiveLock', 'AccessExclusiveLock') and relkind in ('r', 'f')
       and relnamespace not in ($1::regnamespace, 'pg_catalog'::regnamespace)
       and not (relnamespace = $2::regnamespace and ${hasTrigger})`,
    [session.s, `"${session.userSchema}"`],
  );
  return rows.map(({ name }) => name);
}

interface Table {
  name: string;
  quoted: string;
  /** Quoted, without the generated ones. */
  columns: string[];
  /** Of the primary key; none if there is none. */
  keys: string[];
}

function changedTables(session: Session, fromStep: number): Promise<Table[]> {
  const columns =
    'select quote_ident(attname) from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped';
  return select<Table>(
    session,
    `select relname as name, format('%s.%I', relnamespace::regnamespace, relname) as quoted,
       array(${columns} and attgenerated = '' order by attnum) as columns,
       array(${columns} and attnum in (select unnest(conkey) from pg_constraint where conrelid = c.oid and contype = 'p')) as keys
     from pg_class c where relnamespace = $1::regnamespace
       and relname in (select table_name from ${session.s}.handler_undo where step >= $2)`,
    [`"${session.userSchema}"`, fromStep],
  );
}

/** False if rows that the handlers left are no longer there. */
async function restoreTable(session: Session, table: Table, fromStep: number): Promise<boolean> {
  const { quoted, columns, keys } = table;
  const fields = (row: string) => columns.map((column) => `${row}.${column}`).join();
  // Rows are compared as text, which every type has. `copies` is how many more there are now than before.
  const net = `
    changed as materialized (
      select side.text::${quoted} as r, side.copies
      from ${session.s}.handler_undo, lateral (values (new_row, 1), (old_row, -1)) side (text, copies)
      where step >= $1 and table_name = $2 and side.text is not null),
    net as materialized (
      select row(${fields('(r)')})::text as text, (array_agg(r))[1] as r, sum(copies) as copies
      from changed group by 1 having sum(copies) <> 0)`;
  const values = [fromStep, table.name];
  const [removal] = await select<{ complete: boolean }>(
    session,
    `with ${net},
     found as (
       select t.ctid as id, net.copies, row_number() over (partition by net.text) as copy
       from net join only ${quoted} t on net.copies > 0 and row(${fields('t')})::text = net.text
         ${keys.map((key) => `and t.${key} = (net.r).${key}`).join(' ')}),
     removed as (delete from only ${quoted} where ctid = any(array(select id from found where copy <= copies)) returning 1)
     select (select count(*) from removed) = (select coalesce(sum(copies), 0) from net where copies > 0) as complete`,
    values,
  );
  if (!removal?.complete) return false;
  await session.client.query(
    `with ${net} insert into ${quoted} (${columns.join()}) overriding system value
     select ${fields('(net.r)')} from net, generate_series(1, -net.copies)`,
    values,
  );
  return true;
}

/** Gives undefined, and leaves the transaction as it was, if `work` fails with an SQL state that matches. */
async function attempt<Result>({ client }: Session, states: RegExp, work: () => Promise<Result>) {
  await client.query('savepoint vara_eth_undo');
  try {
    const result = await work();
    await client.query('release savepoint vara_eth_undo');
    return result;
  } catch (error) {
    if (!(error instanceof pg.DatabaseError && states.test(error.code ?? ''))) throw error;
    await client.query('rollback to savepoint vara_eth_undo; release savepoint vara_eth_undo');
    return undefined;
  }
}

/** What an owner without a superuser's rights can do: take the triggers and foreign keys off, and put them back. */
async function withConstraintsRemoved<Result>(session: Session, tables: Table[], work: () => Promise<Result>) {
  const obstacles = await select<{ remove: string; restore: string }>(
    session,
    `with related as (
       select unnest($1::regclass[]) as id
       union select pg_partition_ancestors(id) from unnest($1::regclass[]) id)
     select format('alter table only %s disable trigger %I', tgrelid::regclass, tgname) as remove,
       format('alter table only %s enable trigger %I', tgrelid::regclass, tgname) as restore
     from pg_trigger where tgrelid = any($1::regclass[]) and not tgisinternal and tgenabled = 'O'
       and tgname not like '${ROW_TRIGGER}%'
     union all
     select format('alter table %s drop constraint %I', conrelid::regclass, conname),
       format('alter table %1$s add constraint %2$I %3$s; comment on constraint %2$I on %1$s is %4$L',
         conrelid::regclass, conname, pg_get_constraintdef(oid), obj_description(oid, 'pg_constraint'))
     from pg_constraint where contype = 'f' and conparentid = 0
       and (conrelid in (select id from related) or confrelid in (select id from related))`,
    [tables.map(({ quoted }) => quoted)],
  );
  for (const { remove } of obstacles) await session.client.query(remove);
  const result = await work();
  // A table with checks pending cannot be altered.
  await session.client.query(await constraintCheck(session));
  for (const { restore } of obstacles) await session.client.query(restore);
  return result;
}

/** A statement that checks the user's deferred constraints now and leaves them deferred; empty if there are none. */
export async function constraintCheck(session: Session): Promise<string> {
  const [row] = await select<{ names: string | null }>(
    session,
    `select string_agg(distinct format('%s.%I', connamespace::regnamespace, conname), ',') as names
     from pg_constraint where connamespace = $1::regnamespace and condeferred`,
    [`"${session.userSchema}"`],
  );
  return row?.names ? `set constraints all immediate; set constraints ${row.names} deferred` : '';
}

/**
 * Takes back what the steps from `fromStep` on did to the user's tables. False if something else has changed those
 * rows or tables since; they are then in no useful state.
 */
export async function undoSteps(session: Session, fromStep: number): Promise<boolean> {
  const tables = await changedTables(session, fromStep);
  const restore = async () => {
    for (const table of tables) if (!(await restoreTable(session, table, fromStep))) return false;
    return true;
  };
  const asReplica = () => withSettings(session, { session_replication_role: 'replica' }, restore);
  const restored =
    tables.length === 0 ||
    (await attempt(session, /^2[23]/, () =>
      withSettings(
        session,
        { search_path: searchPathOf(session), extra_float_digits: '3' },
        async () =>
          (await attempt(session, /^42501$/, asReplica)) ?? (await withConstraintsRemoved(session, tables, restore)),
      ),
    ));
  await session.client.query(`delete from ${session.s}.handler_undo where step >= $1`, [fromStep]);
  return restored === true;
}
