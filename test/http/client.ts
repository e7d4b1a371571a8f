import { onTestFinished } from 'vitest';
import { startServer } from '../../indexer/index.js';
import { silentLogger } from '../../runtime/logger.js';

/** A quiet server that is stopped after the test. */
export async function serve({ databaseUrl }, options = {}) {
  const server = await startServer({ databaseUrl, logger: silentLogger, ...options });
  onTestFinished(server.stop);
  return server;
}

export async function get(server, path, options = {}) {
  const response = await fetch(server.url + path, options);
  return { status: response.status, headers: response.headers, body: await response.json() };
}

async function* parseFrames(body) {
  let rest = '';
  for await (const text of body.pipeThrough(new TextDecoderStream())) {
    const frames = (rest + text).split('\n\n');
    rest = frames.pop();
    for (const frame of frames) yield Object.fromEntries(frame.split('\n').map((line) => line.split(/: (.*)/s, 2)));
  }
}

/** Opens a stream and reads its first frame, whose id is `start`. */
export async function openStream(server, path, headers = {}) {
  const controller = new AbortController();
  const close = () => controller.abort();
  onTestFinished(close);
  const response = await fetch(server.url + path, { headers, signal: controller.signal });
  if (!response.ok) throw new Error(await response.text());
  const frames = parseFrames(response.body);
  const start = Number((await frames.next()).value.id);
  async function take(count) {
    const events = [];
    while (events.length < count) {
      const { id, data } = (await frames.next()).value;
      if (data) events.push({ id, ...JSON.parse(data) });
    }
    return events;
  }
  return { headers: response.headers, start, frames, take, close };
}
