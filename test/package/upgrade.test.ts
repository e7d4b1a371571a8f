import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { migrate, openReader } from '../../indexer/index.js';
import { dump, indexAll, startChainScript } from '../indexer/support.js';
import { fixturePath, readFixture } from '../support/data.js';
import { createDatabase, query } from '../support/postgres.js';

const formats = readdirSync(fixturePath('formats'))
  .flatMap((name) => name.match(/.*(?=\.sql$)/) ?? [])
  .sort();

async function restore(format) {
  const databaseUrl = await createDatabase();
  await query(databaseUrl, readFileSync(fixturePath(`formats/${format}.sql`), 'utf8'));
  return databaseUrl;
}

describe.each(formats)('a database in format %s', (format) => {
  test('opens whole: every row of every public relation keeps every column', async () => {
    const databaseUrl = await restore(format);
    for (const schema of ['vara_eth', 'live']) await migrate({ databaseUrl, schema });
    for (const [relation, rows] of Object.entries(readFixture(`formats/${format}.json`))) {
      // Compared in Postgres, where wide numbers stay exact.
      const [found] = await query(
        databaseUrl,
        `select (select count(*)::int from ${relation}) as count, array(select old::text from unnest($1::jsonb[]) old
           where not exists (select from ${relation} t where to_jsonb(t) @> old)) as missing`,
        [rows],
      );
      expect(found, relation).toEqual({ count: rows.length, missing: [] });
    }
    const reader = await openReader({ databaseUrl, schema: 'live' });
    const { data } = await reader.events({ order: 'asc' }).finally(() => reader.close());
    const fromFeed = data.filter(({ evidence }) => evidence === 'node').map(({ args, status }) => [args.value, status]);
    expect(fromFeed).toEqual([
      ['1', 'finalized'],
      ['2', 'committed'],
      ['3', 'preconfirmed'],
    ]);
  });

  test('is indexed on to the rows of a clean run', async () => {
    const { url, router, fromBlock } = await startChainScript('replay-chain.mjs', [fixturePath('chain-a.json')]);
    const [upgraded, clean] = [await restore(format), await createDatabase()];
    for (const databaseUrl of [upgraded, clean])
      await indexAll({ ethRpc: [url], router, fromBlock, toBlock: 71, databaseUrl });
    expect(await dump(upgraded)).toEqual(await dump(clean));
  });
});

test("today's migrations make the same schema as the newest format, so none has been edited or lacks its dump", async () => {
  const [saved, fresh] = [await restore(formats.at(-1)), await createDatabase()];
  await migrate({ databaseUrl: fresh });
  const shapeOf = (databaseUrl) =>
    query(
      databaseUrl,
      `select concat_ws(' ', table_name, column_name, data_type, is_nullable) as item from information_schema.columns where table_schema = 'vara_eth'
       union all select indexname from pg_indexes where schemaname = 'vara_eth'
       union all select proname || md5(regexp_replace(prosrc, '\\s|--[^\\n]*', '', 'g')) from pg_proc where pronamespace = 'vara_eth'::regnamespace
       union all select name from vara_eth.migrations order by 1`,
    );
  expect(await shapeOf(fresh)).toEqual(await shapeOf(saved));
});
