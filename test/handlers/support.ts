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
