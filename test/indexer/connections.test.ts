import { expect, onTestFinished, test } from 'vitest';
import { createPool } from '../../indexer/database/connection.js';
import { cutDeadConnections } from '../../indexer/database/dead-connections.js';
import { isOutage } from '../../indexer/database/outage.js';
import { migrate, startIndexer } from '../../indexer/index.js';
import { createDatabase, query } from '../support/postgres.js';
import { startTcpProxy } from './faults.js';
import { ROUTER } from './scripted-chain.js';

test('a connection that goes dead is cut, and one that waits for a slow query is not', async () => {
  const proxy = await startTcpProxy(await createDatabase());
  const pool = createPool(proxy.url, { max: 1 });
  cutDeadConnections(pool, 100);
  onTestFinished(() => pool.end());
  await pool.query('select pg_sleep(0.4)');
  proxy.freeze();
  expect(await pool.query('select').catch(isOutage)).toBe(true);
  await pool.query('select');
});

test('a database that cannot hold every text is refused', async () => {
  const other = await createDatabase();
  await query(
    other,
    `create database ${other.split('/').at(-1)}_latin encoding 'LATIN1' locale 'C' template template0`,
  );
  await expect(migrate({ databaseUrl: `${other}_latin` })).rejects.toThrow(/LATIN1.*UTF8/);
});

test("a schema with another program's migrations is refused", async () => {
  const databaseUrl = await createDatabase();
  await query(databaseUrl, 'create table migrations (id integer)');
  await expect(migrate({ databaseUrl, schema: 'public' })).rejects.toMatchObject({ code: 'DATABASE_MISMATCH' });
});

test.each([
  [{ ethRpc: ['127.0.0.1/v2/SECRET'] }, /starts with http:/],
  [{ ethRpc: ['ws://user:SECRET@127.0.0.1/SECRET'] }, /got "ws:/],
  [{ nodeRpc: ['127.0.0.1/SECRET'] }, /starts with ws:/],
  [{ databaseUrl: 'postgres://user:SECRET#/@127.0.0.1/app' }, /percent-encoded/],
])('a malformed URL is explained without its secret: %j', async (wrong, expected) => {
  const sound = { ethRpc: ['http://unused.invalid'], router: ROUTER, databaseUrl: 'postgres://unused.invalid/app' };
  const { message } = await startIndexer({ ...sound, ...wrong }).catch((error) => error);
  expect(message).toMatch(expected);
  expect(message).not.toMatch(/SECRET/);
});
