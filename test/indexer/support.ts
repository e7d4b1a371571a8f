import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { afterEach, expect, inject, vi } from 'vitest';
import { migrate } from '../../indexer/database/migrate.js';
import { startIndexer } from '../../indexer/start.js';
import { createLogger, silentLogger } from '../../runtime/logger.js';
import { startScript } from '../support/cli.js';
import { projectRoot } from '../support/data.js';
import { createDatabase, query } from '../support/postgres.js';

const running = [];
afterEach(() => Promise.all(running.splice(0).map((indexer) => indexer.stop())));

/** Starts a server of test/support, and gives the line that it prints. */
export const startChainScript = (name: string, args: string[]) =>
  startScript(join(projectRoot, 'test/support', name), args).firstJsonLine();

/** An indexer that is stopped after the test. `INDEXER_LOG=debug` shows what it does. */
export async function start(options) {
  const level = process.env.INDEXER_LOG;
  const logger = level ? createLogger({ level, format: 'text' }) : silentLogger;
  const indexer = await startIndexer({ pollInterval: 10, logger, ...options });
  running.push(indexer);
  return indexer;
}

let template: Promise<string> | undefined;

/** Copying a migrated database is much quicker than migrating one. */
export async function createMigratedDatabase() {
  template ??= createDatabase().then((databaseUrl) => migrate({ databaseUrl }).then(() => databaseUrl));
  const url = new URL(await template);
  const name = `test_${randomBytes(6).toString('hex')}`;
  await query(inject('postgresUrl'), `create database ${name} template ${url.pathname.slice(1)}`);
  return Object.assign(url, { pathname: name }).href;
}

/** Indexes up to `toBlock`, by default into a new database. Gives that database's URL. */
export async function indexAll(options) {
  const databaseUrl = options.databaseUrl ?? (await createDatabase());
  await (await start({ ...options, databaseUrl })).done;
  return databaseUrl;
}

/** A relation's rows as JSON, with bytes as hex and amounts as text. */
export async function rowsOf(databaseUrl: string, relation: string, rest = '') {
  const rows = await query(databaseUrl, `select * from vara_eth.${relation} ${rest}`);
  const plain = (name, value) => {
    if (Buffer.isBuffer(value)) return `0x${value.toString('hex')}`;
    if (value instanceof Date) return value.toISOString();
    return value !== null && /(block|number|log_index|position|order|seq|requests|timestamp)$/.test(name)
      ? Number(value)
      : value;
  };
  return rows.map((row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, plain(name, value)])));
}

const ORDER = {
  logs: 'block_number, log_index',
  codes: 'code_id',
  programs: 'address',
  batches: 'position',
  transitions: 'position',
  claims: 'position',
  validator_sets: 'position',
  messages: 'position',
  replies: 'position',
  outgoing_messages: 'position',
  program_events: 'position',
  feed_gaps: 'program, from_block',
};

/** Everything public that does not depend on how the indexer got there. */
export async function dump(databaseUrl: string) {
  const relations = Object.entries(ORDER).map(async ([name, order]) => [
    name,
    await rowsOf(databaseUrl, name, `order by ${order}`),
  ]);
  return Object.fromEntries(await Promise.all(relations));
}

/** Waits until `check` stops throwing. */
export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 25 });

/** A logger that keeps its lines. */
export function recordingLogger() {
  const lines = [];
  return Object.assign(createLogger({ level: 'debug', format: 'json', write: (line) => lines.push(line) }), { lines });
}

/** Rows of events and messages as a follower of `changes` ends up with them: `{ 'subject/position': status }`. */
async function replayChanges(databaseUrl: string) {
  const rows = {};
  for (const { type, subject, position, status } of await rowsOf(databaseUrl, 'changes(0, 1000000)')) {
    const key = `${subject}/${position}`;
    if (key in rows === (type === 'new')) throw new Error(`A change of type ${type} to ${key} is out of turn`);
    if (type === 'withdrawn') delete rows[key];
    else rows[key] = status;
  }
  return rows;
}

/** Checks that the sequence of changes leads to exactly the rows that are stored. */
export async function expectChangesToAddUp(databaseUrl: string) {
  const stored = await query(
    databaseUrl,
    `select 'event/' || position as key, status from vara_eth.program_events
     union all select 'message/' || position, status from vara_eth.messages`,
  );
  expect(await replayChanges(databaseUrl)).toEqual(Object.fromEntries(stored.map(({ key, status }) => [key, status])));
}
