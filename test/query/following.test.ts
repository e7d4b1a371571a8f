import { expect, onTestFinished, test, vi } from 'vitest';
import { openReader } from '../../indexer/index.js';
import { createHistory, PROGRAMS } from './history.js';
import { cutOff } from './outage.js';

async function start() {
  const history = await createHistory();
  const reader = await openReader(history);
  onTestFinished(reader.close);
  return { history, reader };
}

async function take(changes, count) {
  const taken = [];
  while (taken.length < count) taken.push((await changes.next()).value);
  return taken;
}

const brief = (changes) => changes.map(({ type, status, data }) => [type, status, data.id]);

test('tells of new rows, new statuses and withdrawals in order, and resumes after any of them', async () => {
  const { history, reader } = await start();
  const changes = reader.followEvents({}, { after: 0 });
  const injected = history.event({ block: null });
  history.message();
  const logged = history.event({ block: 2, args: { value: '7' } });
  await history.commit();
  const live = await take(changes, 2);
  await history.setStatus('event', injected, 'committed');
  await history.withdraw('event', logged);
  live.push(...(await take(changes, 2)));

  expect(brief(live)).toEqual([
    ['new', 'preconfirmed', injected.id],
    ['new', 'committed', logged.id],
    ['status', 'committed', injected.id],
    ['withdrawn', 'committed', logged.id],
  ]);
  expect(live[3].data).toEqual(live[1].data);
  const later = await openReader(history);
  onTestFinished(later.close);
  expect(brief(await take(later.followEvents({}, { after: live[0].seq }), 3))).toEqual(brief(live.slice(1)));
});

test('a follower of committed rows hears when one is taken back; a follower of final rows need not', async () => {
  const { history, reader } = await start();
  const row = history.event({ block: null });
  const other = history.event({ block: 2, program: PROGRAMS[1] });
  for (const status of ['committed', 'preconfirmed']) await history.setStatus('event', row, status);
  await history.withdraw('event', other);
  await history.setStatus('event', row, 'finalized');
  const statuses = async (status, count) =>
    (await take(reader.followEvents({ program: PROGRAMS[0], status }, { after: 0 }), count)).map((each) => each.status);

  expect(await statuses(['committed', 'finalized'], 3)).toEqual(['committed', 'preconfirmed', 'finalized']);
  expect(await statuses('finalized', 1)).toEqual(['finalized']);
});

test('a follower of failed messages hears when a reorg takes the reply back', async () => {
  const { history, reader } = await start();
  const { id, position } = history.message({ reply: { error: 'refused' } });
  const seq = await history.commit();
  const changes = reader.followMessages({ failed: true }, { after: 0 });
  await changes.next();
  await history.pool.query('delete from stored_outputs');
  await history.update('message', { position, status: 'committed' });
  history.message({ reply: { error: 'refused' } });
  await history.commit();
  expect((await changes.next()).value).toMatchObject({ seq: seq + 1, type: 'updated', data: { id, replyCode: null } });
});

test('followers at different places each get every change once while rows are written', async () => {
  const { history, reader } = await start();
  const written = [];
  const following = [];
  for (let round = 0; round < 12; round++) {
    const before = written.length;
    const after = await history.commit();
    const taken = take(reader.followEvents({}, { after: round % 2 ? after : 0 }), round % 2 ? 1200 - before : 1200);
    following.push(taken.then((changes) => [changes.map((change) => change.data.id), round % 2 ? before : 0]));
    for (let n = 0; n < 100; n++) written.push(history.event().id);
  }
  await history.commit();
  for (const [ids, from] of await Promise.all(following)) expect(ids).toEqual(written.slice(from));
});

test('rides out an outage, and says so', async () => {
  const { history, reader } = await start();
  const onError = vi.fn();
  const changes = reader.followEvents({}, { after: 0, onError });
  history.event();
  await history.commit();
  await changes.next();
  const next = changes.next();

  const restore = await cutOff(history.databaseUrl);
  await vi.waitUntil(() => onError.mock.calls.length > 0, { timeout: 60_000 });
  expect(onError.mock.calls[0][0].code).toBe('DATABASE_UNAVAILABLE');
  await restore();
  const { id } = history.event();
  await history.commit();
  expect((await next).value.data.id).toBe(id);
});

test('ends on a signal and on close', async () => {
  const { reader } = await start();
  const controller = new AbortController();
  const [aborted, closed] = [{ signal: controller.signal }, {}].map((given) => reader.followEvents({}, given).next());
  await reader.status();
  controller.abort();
  expect(await aborted).toMatchObject({ done: true });
  await reader.close();
  expect(await closed).toMatchObject({ done: true });
  await expect(reader.events()).rejects.toMatchObject({ code: 'CLOSED' });
});

test('a seq that the database does not have is an error, not a silent wait', async () => {
  const { history, reader } = await start();
  history.event();
  await history.commit();
  const changes = reader.followEvents({}, { after: 0 });
  await changes.next();
  await history.pool.query('update stored_state set last_change = 0');
  const waits = [changes.next(), reader.followEvents({}, { after: 99 }).next()];
  await Promise.all(waits.map((wait) => expect(wait).rejects.toMatchObject({ code: 'UNKNOWN_SEQ' })));
});
