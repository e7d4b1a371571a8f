import { inject } from 'vitest';
import { query } from '../support/postgres.js';

/** Ends a database's connections and refuses new ones. Gives what undoes that. */
export async function cutOff(databaseUrl: string) {
  const name = new URL(databaseUrl).pathname.slice(1);
  const run = (text, values = []) => query(inject('postgresUrl'), text, values);
  await run(`alter database ${name} allow_connections false`);
  await run('select pg_terminate_backend(pid, 10000) from pg_stat_activity where datname = $1', [name]);
  return () => run(`alter database ${name} allow_connections true`);
}
