import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { get as request } from 'node:http';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createHistory, PROGRAMS } from '../query/history.js';
import { get, openStream, serve } from './client.js';

const PATH = '/v1/events/stream';

test('starts from now, filters, and resumes from Last-Event-ID on another server', async () => {
  const history = await createHistory();
  history.event();
  const before = await history.commit();
  const server = await serve(history);
  const stream = await openStream(server, `${PATH}?program=${PROGRAMS[1]}`);
  expect(stream.start).toBe(before);

  const text = 'a\n\nid: 0\ndata: b\r';
  const rows = [1, 0, 1, 1].map((n) => history.event({ program: PROGRAMS[n], args: { text } }));
  await history.commit();
  const events = await stream.take(3);
  expect(events).toMatchObject([0, 2, 3].map((n) => ({ type: 'new', data: { id: rows[n].id, args: { text } } })));
  expect(events.map((event) => Number(event.id))).toEqual(events.map((event) => event.seq));

  await server.stop();
  for await (const frame of stream.frames) expect(frame.data).toBeUndefined();
  const headers = { 'last-event-id': events[0].id };
  const resumed = await openStream(await serve(history), `${PATH}?program=${PROGRAMS[1]}&after=0`, headers);
  expect(await resumed.take(2)).toEqual(events.slice(1));
});

test('refuses a Last-Event-ID that is malformed or from another database', async () => {
  const server = await serve(await createHistory());
  const resume = (id) => get(server, PATH, { headers: { 'last-event-id': id } });
  expect(await resume('x')).toMatchObject({ status: 400, body: { error: { parameters: ['Last-Event-ID'] } } });
  expect(await resume('5')).toMatchObject({ status: 409, body: { error: { code: 'UNKNOWN_SEQ' } } });
});

test('clients past the limit are refused, and every way of leaving frees a place', async () => {
  const server = await serve(await createHistory(), { maxStreams: 2 });
  const open = () => vi.waitFor(() => openStream(server, PATH), { timeout: 60_000 });
  expect((await fetch(server.url + PATH, { method: 'HEAD' })).status).toBe(200);
  const pipelined = connect(new URL(server.url).port, '127.0.0.1');
  pipelined.write(`GET ${PATH} HTTP/1.1\r\nhost: localhost\r\n\r\n`.repeat(2));
  await once(pipelined, 'data');
  pipelined.destroy();

  const streams = [await open(), await open()];
  expect(await get(server, PATH)).toMatchObject({ status: 503, body: { error: { code: 'TOO_BUSY' } } });
  expect((await get(server, '/v1/events')).status).toBe(200);
  streams[0].close();
  await open();
});

test('a client that stops reading holds little, delays no other, and misses nothing', async () => {
  const history = await createHistory();
  const server = await serve(history);
  const responses = [];
  const onRequest = ({ response }) => responses.push(response);
  subscribe('http.server.request.start', onRequest);
  onTestFinished(() => unsubscribe('http.server.request.start', onRequest));
  const [slow] = await once(request(server.url + PATH), 'response');
  const quick = await openStream(server, PATH);

  // 24 MiB as hex, well past what the kernel buffers.
  const count = 384;
  for (let n = 0; n < count; n++) history.event({ payload: `\\x${'ab'.repeat(32 * 1024)}` });
  const last = await history.commit();
  await quick.take(count);
  expect(responses[0].writableNeedDrain).toBe(true);
  expect(responses[0].writableLength).toBeLessThan(2 ** 20);

  const seqs = new Set();
  for await (const line of createInterface(slow)) {
    if (line.startsWith('data: ') && seqs.add(JSON.parse(line.slice(6)).seq).has(last)) break;
  }
  expect(seqs.size).toBe(count);
});
