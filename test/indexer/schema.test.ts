import { expect, test } from 'vitest';
import { migrate } from '../../indexer/index.js';
import { createDatabase, query } from '../support/postgres.js';

test('every relation and column has a comment', async () => {
  const databaseUrl = await createDatabase();
  await migrate({ databaseUrl });
  const columns = await query(
    databaseUrl,
    `select relname, attname, obj_description(c.oid) as of_relation, col_description(c.oid, attnum) as of_column
     from pg_class c join pg_attribute on attrelid = c.oid
     where relnamespace = 'vara_eth'::regnamespace and relkind in ('r', 'v') and attnum > 0`,
  );
  expect(columns.length).toBeGreaterThan(200);
  expect(columns.filter((column) => !column.of_relation || !column.of_column)).toEqual([]);
  expect(await query(databaseUrl, 'select * from vara_eth.changes(0, 10)')).toEqual([]);
});

test('migrations run once when several processes start together', async () => {
  const databaseUrl = await createDatabase();
  const ran = await Promise.all([1, 2, 3].map(() => migrate({ databaseUrl, schema: 'order' })));
  expect(ran.flat().filter((name) => name === '0001-initial')).toHaveLength(1);
});
