import { sql } from 'kysely';
import { createDatabase, query } from '../support/postgres.js';

/** A new database, as a role that owns it and has no other rights. */
export async function createOwnedDatabase() {
  const url = new URL(await createDatabase());
  const name = url.pathname.slice(1);
  await query(url.href, `create role ${name} login; alter database ${name} owner to ${name}`);
  url.username = name;
  return url.href;
}

/** The rows of each table in a schema, as sorted text. `source` is a database URL or a pool. */
export async function dumpTables(source, schema = 'vara_eth_app') {
  const run = async (text) => (typeof source === 'string' ? query(source, text) : (await source.query(text)).rows);
  const tables = await run(
    `select relname from pg_class where relnamespace = '${schema}'::regnamespace and relkind = 'r'`,
  );
  const columns = tables.map(
    ({ relname }) => `array(select (t.*)::text from ${schema}.${relname} t order by 1) as ${relname}`,
  );
  return (await run(`select ${columns}`))[0];
}

export const LEDGER = `
  create table ledger (n int primary key, value numeric not null, block bigint not null, digest text not null);
  create table total (value numeric not null);
  insert into total values (0);`;

/** A handler whose tables show any event that is lost, repeated or out of order. */
export async function keepLedger({ args, blockNumber, id }, trx) {
  await sql`update total set value = value + ${args.value}`.execute(trx);
  await sql`
    with last as (select * from ledger order by n desc limit 1)
    insert into ledger select coalesce(max(n), 0) + 1, ${args.value}, ${blockNumber}, md5(concat(max(digest), ${id}::text))
    from last`.execute(trx);
}

/** The values that `keepLedger` was given, in order. */
export const ledgerOf = async (databaseUrl) =>
  (await query(databaseUrl, 'select value from vara_eth_app.ledger order by n')).map(({ value }) => Number(value));
