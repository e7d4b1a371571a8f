import { expect, onTestFinished, test } from 'vitest';
import { createPool } from '../../indexer/database/connection.js';
import { cutDeadConnections } from '../../indexer/database/dead-connections.js';
import { isOutage } from '../../indexer/database/outage.js';
import { migrate } from '../../indexer/index.js';
import { createDatabase, query } from '../support/postgres.js';
import { startTcpProxy } from './faults.js';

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
