// Pages and streams through a `serve` process, over a synthetic chain that the indexer has stored.
// BENCH_LOGS sets the size, and BENCH_DIRECTORY keeps the database for the next run.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createPublicClient, erc20Abi, http } from 'viem';
import { routerAbi } from '../dist/abi/index.js';
import { CHANGES_CHANNEL, createPool } from '../dist/indexer/database/connection.js';
import { startIndexer } from '../dist/indexer/index.js';
import { silentLogger } from '../dist/runtime/logger.js';
import { startPostgres } from '../dist/runtime/postgres.js';
import { percentile, report } from './report.mjs';

const LOGS = Number(process.env.BENCH_LOGS ?? 1_000_000);
const SAMPLES = 100;
const CLIENTS = 500;
const COMMITS = 50;

async function startScript(path, args) {
  const script = fileURLToPath(new URL(path, import.meta.url));
  const child = spawn(process.execPath, [script, ...args.map(String)], { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  for await (const line of createInterface(child.stdout)) {
    return { ...JSON.parse(line), stop: () => (child.kill() ? exited : undefined) };
  }
  throw new Error(`${path} ended without a word.`);
}

async function fill(databaseUrl) {
  const size = ['--logs', LOGS, '--blocks', LOGS / 5, '--programs', LOGS / 500];
  const chain = await startScript('../test/support/synthetic-chain.mjs', ['--port', 0, '--block-timestamp', ...size]);
  try {
    const creations = await createPublicClient({ transport: http(chain.url, { timeout: 120_000 }) }).getContractEvents({
      address: chain.router,
      abi: routerAbi,
      eventName: 'ProgramCreated',
      fromBlock: 0n,
      // A hundred programs, which between them run each of the chain's eight codes.
      toBlock: BigInt(Math.min(8000, chain.head)),
    });
    const programs = [...new Set(creations.map((log) => log.args.codeId))].map((codeId) => ({ codeId, abi: erc20Abi }));
    const source = { ethRpc: [chain.url], router: chain.router, toBlock: chain.head };
    await (await startIndexer({ ...source, databaseUrl, config: { programs }, logger: silentLogger })).done;
  } finally {
    await chain.stop();
  }
}

/** Each case makes a request from a row picked at random, so that common and rare values both come up. */
const CASES = {
  'events of a program': (row) => ['events', { program: row.program }],
  'events by name': () => ['events', { name: 'Transfer' }],
  'events of a program by name': (row) => ['events', { program: row.program, name: 'Transfer' }],
  'events of a code': (row) => ['events', { codeId: row.code_id }],
  'events by argument': (row) => ['events', { 'args.to': row.recipient }],
  'events in a block range': (row) => ['events', { fromBlock: row.block_number, toBlock: row.block_number + 5000 }],
  'events of a program until a time': (row) => ['events', { program: row.program, toTime: row.block_time.toJSON() }],
  'messages of a program': (row) => ['messages', { program: row.program }],
  'messages of a sender': (row) => ['messages', { sender: row.recipient }],
  'failed messages': () => ['messages', { failed: true }],
  'final messages': () => ['messages', { status: 'finalized' }],
  'messages to a recipient': (row) => ['outgoing-messages', { recipient: row.recipient }],
};

const RELATIONS = { events: 'program_events', messages: 'messages', 'outgoing-messages': 'outgoing_messages' };

async function measurePages(pool, httpUrl) {
  const { rows } = await pool.query(
    `select e.position, program, code_id, args ->> 'to' as recipient, e.block_number, e.block_time
     from vara_eth.program_events e join vara_eth.programs on address = program
     where args ? 'to' order by md5(e.position::text) limit ${SAMPLES}`,
  );
  const agent = new Agent({ keepAlive: true });
  async function read(makeRequest, row, order) {
    const [list, filter] = makeRequest(row);
    // The cursor that paging down to this row would have given. A range is read from its own end.
    const isRange = 'toBlock' in filter || 'toTime' in filter;
    const cursor = Buffer.from(`${RELATIONS[list]} ${order} ${row.position}`).toString('base64url');
    const url = `${httpUrl}/v1/${list}?${new URLSearchParams({ ...filter, ...(isRange ? { order } : { cursor }) })}`;
    const started = performance.now();
    const page = await json((await once(get(url, { agent }), 'response'))[0]);
    if (page.error) throw new Error(page.error.message);
    return { ms: performance.now() - started, rows: page.data.length };
  }

  for (const makeRequest of Object.values(CASES))
    for (const row of rows.slice(0, 10)) await read(makeRequest, row, 'desc');
  for (const [name, makeRequest] of Object.entries(CASES)) {
    const pages = [];
    for (const [index, row] of rows.entries()) pages.push(await read(makeRequest, row, index % 2 ? 'asc' : 'desc'));
    const times = pages.map((page) => page.ms);
    const meanRows = Math.round(pages.reduce((sum, page) => sum + page.rows, 0) / pages.length);
    const note = `median ${percentile(times, 0.5).toFixed(1)} ms, ${meanRows} rows on average`;
    report(`Page at a random depth, p95: ${name}`, percentile(times, 0.95), { unit: 'ms', atMost: 20, note });
  }
  agent.destroy();
}

/** Stores a copy of the last event as the indexer would, and gives the time at which the commit was sent. */
async function commitEvent(client) {
  await client.query(`begin;
    update vara_eth.stored_state set last_change = last_change + 1;
    insert into vara_eth.stored_outputs
      select (jsonb_populate_record(last, jsonb_build_object('change_seq', last_change,
        'position', (select max(position) + 1 from vara_eth.stored_outputs)))).*
      from (select o as last from vara_eth.stored_outputs o where encoding is not null order by position desc limit 1) e,
        vara_eth.stored_state;
    notify ${CHANGES_CHANNEL}, 'vara_eth'`);
  const sentAt = performance.now();
  await client.query('commit');
  return sentAt;
}

async function measureStreams(pool, httpUrl) {
  let onArrival;
  const clients = await Promise.all(
    Array.from({ length: CLIENTS }, async (_, index) => {
      // Every client has a filter of its own, and each matches.
      const [response] = await once(get(`${httpUrl}/v1/events/stream?name=Transfer,Other${index}`), 'response');
      return response.on('data', (bytes) => bytes.includes('data: ') && onArrival());
    }),
  );
  const writer = await pool.connect();
  const slowest = [];
  for (let commit = 0; commit < COMMITS; commit++) {
    let waiting = CLIENTS;
    const allArrived = new Promise((resolve) => {
      onArrival = () => --waiting === 0 && resolve(performance.now());
    });
    const sentAt = await commitEvent(writer);
    slowest.push((await allArrived) - sentAt);
    await sleep(30);
  }
  writer.release();
  for (const client of clients) client.destroy();
  const note = `median ${percentile(slowest, 0.5).toFixed(1)} ms`;
  report(`Commit to the last of ${CLIENTS} stream clients, p95`, percentile(slowest, 0.95), {
    unit: 'ms',
    atMost: 100,
    note,
  });
}

const postgres = await startPostgres({ directory: process.env.BENCH_DIRECTORY });
const pool = createPool(postgres.url);
let server;
try {
  if ((await pool.query("select to_regclass('vara_eth.logs') as logs")).rows[0].logs === null) {
    await fill(postgres.url);
    // What autovacuum would soon do, in the middle of a measurement.
    await pool.query('vacuum analyze');
  }
  const { count } = (await pool.query('select count(*) from vara_eth.logs')).rows[0];
  console.log(`  ${count.toLocaleString('en-US')} logs, over HTTP`);
  server = await startScript('../dist/cli/main.js', ['serve', '--json', '--port', 0, '--database-url', postgres.url]);
  await measurePages(pool, server.httpUrl);
  await measureStreams(pool, server.httpUrl);
} finally {
  await server?.stop();
  await pool.end();
  await postgres.stop();
}
