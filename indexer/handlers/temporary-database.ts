import { randomBytes } from 'node:crypto';
import { startPostgres } from '../../runtime/postgres.js';
import { createPool } from '../database/connection.js';

/** An empty database on the server of `serverUrl`, or else on an embedded Postgres of its own. */
export async function createTemporaryDatabase(serverUrl?: string): Promise<{ url: string; remove(): Promise<void> }> {
  if (serverUrl === undefined) {
    const { url, stop } = await startPostgres({ port: null });
    return { url, remove: stop };
  }
  const run = async (statement: string) => {
    const pool = createPool(serverUrl);
    await pool.query(statement).finally(() => pool.end());
  };
  const name = `vara_eth_test_${randomBytes(8).toString('hex')}`;
  await run(`create database ${name}`);
  const url = new URL(serverUrl);
  url.pathname = name;
  return { url: url.href, remove: () => run(`drop database ${name} with (force)`) };
}
