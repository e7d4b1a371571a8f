// Saves a small database in today's format, for test/package/upgrade.test.ts. Run it once for each release that adds a
// migration, after a build, with an empty database and a pg_dump that is no older than its server:
//
//   node scripts/dump-format.mjs postgres://localhost/empty

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { connect } from 'vara-eth-kit';
import { loadExample, startDevnet } from 'vara-eth-kit/devnet';
import { startIndexer } from 'vara-eth-kit/indexer';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const [databaseUrl] = process.argv.slice(2);
if (!databaseUrl) throw new Error('Give the URL of an empty database.');

/** The first part of the recording, which the test indexes on from. */
async function indexRecording() {
  const chain = spawn(process.execPath, ['test/support/replay-chain.mjs', 'test/fixtures/chain-a.json']);
  const { url, router, fromBlock } = JSON.parse(await once(createInterface(chain.stdout), 'line'));
  const indexer = await startIndexer({ ethRpc: [url], router, fromBlock, toBlock: 30, databaseUrl });
  await indexer.done.finally(() => chain.kill());
}

/** What cannot be fetched again: rows from the feed in each status, and the tables that handlers made of them. */
async function indexDevnet() {
  const devnet = await startDevnet({ mining: 'timed', blockTime: 0.5, finalityDepth: 6 });
  const config = 'examples/token-balances/vara-eth.config.ts';
  const indexer = await startIndexer({ network: devnet.network, databaseUrl, schema: 'live', config });
  const api = await connect({ network: devnet.network, account: devnet.accounts[0] });
  const token = await api.deploy({ ...loadExample('token'), init: ['Init', 'Gold\0', 'GLD', 12] });
  const transfer = (value, options) => token.vft.transfer(devnet.accounts[1].address, value, options);
  await transfer(2n ** 70n, { via: 'mirror' });
  await (await transfer(1n)).finalized();
  await (await transfer(2n)).committed();
  for (const index of [0, 1]) devnet.setValidatorOnline(index, false);
  await transfer(3n, { timeout: 500 }).catch(() => {});
  await indexer.waitForBlock((await devnet.nextBlock()).number);
  await indexer.stop();
  await Promise.all([api.disconnect(), devnet.stop()]);
}

await indexRecording();
await indexDevnet();

const client = new pg.Client(databaseUrl);
await client.connect();
await client.query("set timezone to 'UTC'");
const { rows: relations } = await client.query(`select oid::regclass::text as name from pg_class
  where relkind in ('r', 'v') and relnamespace::regnamespace::text in ('vara_eth', 'live', 'live_app')
  and coalesce(obj_description(oid), '') not like 'Internal%' order by 1`);
const contents = {};
for (const name of [...relations.map((relation) => relation.name), 'live.changes(0, 10000)']) {
  contents[name] = (await client.query(`select to_jsonb(t)::text as row from ${name} t`)).rows.map(({ row }) => row);
}
const {
  rows: [{ format }],
} = await client.query('select max(name) as format from vara_eth.migrations');
await client.end();

const dump = execFileSync('pg_dump', ['--no-owner', '--no-privileges', '--rows-per-insert=1000', databaseUrl], {
  maxBuffer: 2 ** 26,
});
mkdirSync('test/fixtures/formats', { recursive: true });
// Without comment lines and psql's own commands. An existing file is a released one, and is never replaced.
writeFileSync(`test/fixtures/formats/${format}.sql`, String(dump).replace(/^(--.*|\\(un)?restrict .*|)\n/gm, ''), {
  flag: 'wx',
});
writeFileSync(`test/fixtures/formats/${format}.json`, `${JSON.stringify(contents, null, 1)}\n`, { flag: 'wx' });
