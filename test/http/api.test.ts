import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { migrate, openReader, startServer } from '../../indexer/index.js';
import { silentLogger } from '../../runtime/logger.js';
import { addTraffic, createHistory, PROGRAMS, timeOf, txOf, USERS } from '../query/history.js';
import { cutOff } from '../query/outage.js';
import { projectRoot } from '../support/data.js';
import { createDatabase } from '../support/postgres.js';
import { get, openStream, serve } from './client.js';

let history;
let traffic;
beforeAll(async () => {
  history = await createHistory();
  traffic = await addTraffic(history, 60);
});

test('a query string means what the typed filter does', async () => {
  const server = await serve(history);
  const reader = await openReader(history);
  onTestFinished(reader.close);
  for (const [path, list, filter] of [
    [
      `events?program=${PROGRAMS[0]}&program=${PROGRAMS[1]}&limit=7`,
      'events',
      { program: PROGRAMS.slice(0, 2), limit: 7 },
    ],
    ['events?status=preconfirmed,dropped&order=asc', 'events', { status: ['preconfirmed', 'dropped'], order: 'asc' }],
    [`events?args.to=${USERS[1]}&args[memo.kind]=1`, 'events', { args: { to: USERS[1], 'memo.kind': 1 } }],
    ['messages?failed=true&fromBlock=6&fromTime=2026-01-01', 'messages', { failed: true, fromBlock: 6 }],
    [`outgoing-messages?txHash=${txOf(7)}`, 'outgoingMessages', { txHash: txOf(7) }],
  ]) {
    const { body } = await get(server, `/v1/${path}`);
    expect(body.data.length).toBeGreaterThan(0);
    expect(body).toEqual(await reader[list](filter));
  }
  const first = (await get(server, '/v1/events?limit=3')).body;
  const second = (await get(server, `/v1/events?limit=3&cursor=${first.nextCursor}`)).body;
  expect([...first.data, ...second.data]).toEqual((await reader.events({ limit: 6 })).data);
});

test('under only the grants in the docs, every route answers as the OpenAPI document says', async () => {
  const docs = readFileSync(join(projectRoot, 'docs/http-api.md'), 'utf8');
  const url = new URL(history.databaseUrl);
  url.username = `${url.pathname.slice(1)}_api`;
  const [createRole, ...grants] = /```sql\n(.*?)```/s
    .exec(docs)[1]
    .replaceAll('vara_eth_api', url.username)
    .split('\n');
  await history.pool.query(createRole);
  const server = await serve({ databaseUrl: url.href });
  expect((await get(server, '/health')).body.error.code).toBe('DATABASE_FORBIDDEN');
  await history.pool.query(grants.join('\n'));

  const document = (await get(server, '/v1/openapi.json')).body;
  const $defs = JSON.parse(JSON.stringify(document.components.schemas).replaceAll('#/components/schemas', '#/$defs'));
  expect(Object.keys(document.paths)).toHaveLength(11);
  for (const [path, { get: operation }] of Object.entries(document.paths)) {
    const [[type, { schema }]] = Object.entries(operation.responses[200].content);
    const body =
      type === 'text/event-stream'
        ? (await (await openStream(server, `${path}?after=0`)).take(1))[0]
        : (await get(server, path.replace('{value}', txOf(7)))).body;
    z.fromJSONSchema({ ...$defs[schema.$ref.split('/').pop()], $defs }).parse(body);
    expect(body.data ?? [body], path).not.toEqual([]);
    expect(docs).toContain(`\`${path}\``);
    for (const { name, description } of operation.parameters) {
      expect(description, name).toBeTruthy();
      expect(docs + readFileSync(join(projectRoot, 'docs/queries.md'), 'utf8')).toContain(`\`${name}\``);
    }
  }
});

test('activity counts rows by time', async () => {
  const { data } = (await get(await serve(history), `/v1/activity?interval=24&program=${PROGRAMS[1]}`)).body;
  const rows = traffic.events.filter((row) => row.program === PROGRAMS[1] && row.status !== 'dropped');
  const countAt = (time) =>
    rows.filter((row) => time === (row.block_number ? timeOf(row.block_number) : row.seen_at)).length;
  expect(data).toHaveLength(60);
  expect(data.at(-1).time).toBe(timeOf(24));
  expect(data).toEqual(data.map(({ time }) => ({ time, messages: countAt(time), events: countAt(time) })));
});

test('a 400 names each bad parameter', async () => {
  const server = await serve(history);
  for (const [path, parameters] of [
    ['events?limit=1001&program=0x1&colour=red', ['program', 'limit', 'colour']],
    ['events?limit=1&limit=2', ['limit']],
    ['events?fromBlock=', ['fromBlock']],
    ['events?fromBlock=99999999999999999999', ['fromBlock']],
    ['events?cursor=ZXZlbnRzIGRlc2MgMQ', ['cursor']],
    ['events?args=1&args.to=2', ['args']],
    ['events?args.__proto__=1', ['args']],
    [`events?${Array.from({ length: 11 }, (_, n) => `args.a${n}=1`).join('&')}`, ['args']],
    ['messages?failed=yes&toTime=2026-02-30', ['toTime', 'failed']],
    ['events/stream?limit=5&after=-1', ['after', 'limit']],
    ['lookup/0x1234', ['value']],
    ['status?x=1', ['x']],
  ]) {
    const { status, body } = await get(server, `/v1/${path}`);
    expect({ status, ...body.error }, path).toMatchObject({ status: 400, code: 'INVALID_ARGUMENT', parameters });
    for (const name of parameters) expect(body.error.message).toContain(`${name} `);
  }
});

test('takes only reads of known routes, of a bounded size', async () => {
  const server = await serve(history);
  expect((await fetch(`${server.url}/v1/events`, { method: 'HEAD' })).status).toBe(200);
  expect((await get(server, '/v1/nothing')).status).toBe(404);
  expect((await get(server, '/v1/events', { method: 'POST', body: '{}' })).status).toBe(405);
  expect((await fetch(`${server.url}/v1/events?name=${'a'.repeat(20_000)}`)).status).toBe(431);
  expect((await get(server, `/v1/events?name=${encodeURIComponent("'; drop table x; --")}`)).body.data).toEqual([]);
  expect((await get(server, '/v1/events?fromBlock=9007199254740991&toTime=0000-01-01')).body.data).toEqual([]);
});

test('CORS is off until origins are named', async () => {
  const allowed = async (server, origin, method = 'GET', path = '/v1/status') =>
    (await fetch(server.url + path, { method, headers: { origin } })).headers.get('access-control-allow-origin');
  const app = 'http://localhost:5173';
  expect(await allowed(await serve(history), app)).toBeNull();
  expect(await allowed(await serve(history, { corsOrigins: ['*'] }), app)).toBe('*');
  const server = await serve(history, { corsOrigins: [`${app}/`] });
  expect(await allowed(server, 'https://other.example')).toBeNull();
  expect(await allowed(server, app, 'OPTIONS')).toBe(app);
  expect(await allowed(server, app, 'GET', '/v1/events?limit=0')).toBe(app);
  expect(
    (await openStream(server, '/v1/events/stream', { origin: app })).headers.get('access-control-allow-origin'),
  ).toBe(app);
  await expect(startServer({ ...history, corsOrigins: ['localhost:5173'] })).rejects.toThrow(/^A CORS origin must be/);
});

test('a statement that runs too long is a 504', async () => {
  const server = await serve(history, { statementTimeout: 500 });
  const client = new pg.Client(history.databaseUrl);
  await client.connect();
  await client.query('begin; lock vara_eth.stored_outputs');
  const { status, body } = await get(server, '/v1/events').finally(() => client.end());
  expect([status, body.error.code]).toEqual([504, 'QUERY_TIMEOUT']);
  await vi.waitUntil(async () => (await get(server, '/v1/events')).status === 200, { timeout: 60_000 });
});

test('starts without a database or a schema, says so, and recovers', async () => {
  const databaseUrl = await createDatabase();
  const logger = { ...silentLogger, warn: vi.fn() };
  const restore = await cutOff(databaseUrl);
  const server = await serve({ databaseUrl }, { logger });
  const expectAll = async (status, error) => {
    for (const path of ['/health', '/v1/events', '/v1/events/stream']) {
      expect(await get(server, path)).toMatchObject({ status, body: { error } });
    }
  };
  await expectAll(503, { code: 'DATABASE_UNAVAILABLE', message: 'The server cannot reach its database.' });
  expect(logger.warn.mock.calls).toMatchObject([
    [{ error: expect.stringContaining('not currently accepting') }, expect.any(String)],
  ]);
  await restore();
  await expectAll(503, { code: 'NOT_MIGRATED' });
  await migrate({ databaseUrl });
  expect(await get(server, '/health')).toMatchObject({ status: 200, body: { status: 'ok' } });
});

test("serves an indexer's own routes", async () => {
  const indexer = { fetch: async (request) => Response.json(new URL(request.url).pathname, { status: 202 }) };
  const server = await serve(history, { indexer });
  for (const path of ['/health', '/ready', '/metrics'])
    expect(await get(server, path)).toMatchObject({ status: 202, body: path });
});
