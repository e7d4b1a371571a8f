// Backfills, timed from process start until rows and indexes exist, beside a bare pipeline; then the delay at the head.
// QUICK=1 leaves out the largest history.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { startPostgres } from '../dist/runtime/postgres.js';
import { percentile, report } from './report.mjs';

const ROUNDS = 3;
const POLL_INTERVAL = 100;

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const median = (samples) => percentile(samples, 0.5);

// With a directory it waits for the disk, as a real database does.
const directory = mkdtempSync(join(tmpdir(), 'vara-eth-kit-bench-'));
const postgres = await startPostgres({ directory });
const admin = new pg.Client(postgres.url);
await admin.connect();

/** Runs `work` on an empty database. */
async function withDatabase(work) {
  await admin.query('create database bench');
  await admin.query('checkpoint');
  const url = Object.assign(new URL(postgres.url), { pathname: 'bench' }).href;
  const client = new pg.Client(url);
  await client.connect();
  try {
    return await work(url, client);
  } finally {
    await client.end();
    await admin.query('drop database bench with (force)');
  }
}

async function withChain(flags, work) {
  const args = [
    '--max-old-space-size=4096',
    path('../test/support/synthetic-chain.mjs'),
    '--block-timestamp',
    ...flags,
  ];
  const server = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  try {
    const [line] = await Promise.race([once(server.stdout, 'data'), once(server, 'exit')]);
    return await work(JSON.parse(line));
  } finally {
    server.kill();
  }
}

async function takeCallCount(chain) {
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'synthetic_stats', params: [true] });
  const { result } = await (await fetch(chain.url, { method: 'POST', body, headers: { connection: 'close' } })).json();
  return Object.values(result.calls).reduce((sum, count) => sum + count, 0);
}

/** Runs a script to its end, and checks that `stored` then counts every log. */
const measure = (chain, argsFor, stored) =>
  withDatabase(async (url, client) => {
    await takeCallCount(chain);
    const start = performance.now();
    const args = ['--import', new URL('indexer/peak-memory.mjs', import.meta.url).href, ...argsFor(url).map(String)];
    const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
    const [megabytes, [code]] = await Promise.all([text(child.stdout), once(child, 'exit')]);
    const seconds = (performance.now() - start) / 1000;
    const count = code === 0 && Number((await client.query(stored)).rows[0].count);
    if (count !== chain.logs) throw new Error(`Exit code ${code}, with ${count} logs of ${chain.logs}.`);
    return { seconds, megabytes: Number(megabytes), calls: await takeCallCount(chain) };
  });

const baseline = (chain) =>
  measure(
    chain,
    (url) => [path('indexer/baseline.mjs'), chain.url, chain.router, chain.head, chain.logs, url],
    'select count(*) from logs',
  );

const indexer = (chain) =>
  measure(
    chain,
    (url) => [
      ...[path('../dist/cli/main.js'), 'index', '--eth-rpc', chain.url, '--router', chain.router],
      ...['--to-block', chain.head, '--database-url', url, '--log-level', 'error'],
    ],
    `select count(*) from vara_eth.logs where coalesce(name, '') not like '%Committed'
       and (select indexes_ready from vara_eth.sync_status)
       and not exists (select from vara_eth.batches where not has_calldata)`,
  );

/** Gives the indexer's time. */
async function compare(chain, latency) {
  const [bare, ours] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    bare.push(await baseline(chain));
    ours.push(await indexer(chain));
  }
  const [bareSeconds, seconds] = [bare, ours].map((runs) => median(runs.map((run) => run.seconds)));
  const name = `100,000 logs at ${latency} ms latency`;
  report(`${name}: bare fetch, decode and COPY`, bareSeconds, { unit: 's' });
  report(`${name}: indexer`, seconds, { unit: 's' });
  report(`${name}: indexer / bare`, seconds / bareSeconds, { unit: '×', atMost: 2 });
  report(`${name}: RPC calls`, Math.max(...ours.map((run) => run.calls)), { atMost: 300 });
  report(`${name}: peak memory`, Math.max(...ours.map((run) => run.megabytes)), { unit: 'MB', atMost: 250 });
  return seconds;
}

async function measureDelay(databaseUrl, client) {
  const { loadExample, startDevnet } = await import('../dist/devnet/index.js');
  const { startIndexer } = await import('../dist/indexer/index.js');
  const { silentLogger: logger } = await import('../dist/runtime/logger.js');
  const devnet = await startDevnet({ mining: 'manual', logger });
  try {
    const running = await startIndexer({ network: devnet.network, databaseUrl, pollInterval: POLL_INTERVAL, logger });
    const delays = [];
    for (let sample = 0; sample < 40; sample++) {
      await sleep(POLL_INTERVAL * (1 + sample / 40));
      // Each new code is a block with a log, then one with a batch. An empty custom section makes it new.
      await devnet.registerCode(Buffer.concat([loadExample('counter').wasm, Buffer.of(0, 2, 1, 48 + sample)]));
      const mined = performance.now();
      const visible = "select from vara_eth.codes where status = 'validated'";
      while ((await client.query(visible)).rowCount <= sample) await sleep(2);
      delays.push(performance.now() - mined);
    }
    await running.stop();
    const name = `New block to visible row, polling every ${POLL_INTERVAL} ms`;
    report(`${name}: median`, median(delays), { unit: 'ms' });
    report(`${name}: 95th percentile`, percentile(delays, 0.95), { unit: 'ms', atMost: POLL_INTERVAL + 100 });
  } finally {
    await devnet.stop();
  }
}

try {
  const seconds = await withChain([], (chain) => compare(chain, 0));
  await withChain(['--latency', '20'], (chain) => compare(chain, 20));
  const batched = await withChain(['--batches'], indexer);
  report('100,000 logs and a commitBatch in most blocks', batched.seconds, {
    unit: 's',
    note: `${batched.calls.toLocaleString('en-US')} RPC calls, ${Math.round(batched.megabytes)} MB`,
  });
  if (!process.env.QUICK) {
    const large = await withChain(['--logs', '1000000', '--programs', '2000'], indexer);
    report('1,000,000 logs, 2,000 programs: time / that of 100,000', large.seconds / seconds, {
      unit: '×',
      atMost: 12,
    });
    report('1,000,000 logs, 2,000 programs: peak memory', large.megabytes, { unit: 'MB', atMost: 300 });
  }
  await withDatabase(measureDelay);
} finally {
  await admin.end();
  await postgres.stop();
  rmSync(directory, { recursive: true, force: true });
}
