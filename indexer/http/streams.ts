import { once } from 'node:events';
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { VaraEthError } from '../../src/errors.js';
import { onAbort } from '../../src/waiting.js';
import type { Subject } from '../query/change-log.js';
import type { Progress } from '../query/followers.js';
import type { Queries } from '../query/queries.js';

/** Keeps proxies from closing a quiet stream, and moves a filtered client's place on. */
const HEARTBEAT_MS = 15_000;
/** How long a client may take to make room for more. */
const STALL_MS = 30_000;
const RECONNECT_MS = 1000;

const HEADERS = { 'content-type': 'text/event-stream', 'cache-control': 'no-store', 'x-accel-buffering': 'no' };

const frames = new WeakMap<object, string>();

/** Written once, however many clients get it. */
function frameOf(change: Progress['changes'][number]): string {
  const frame = frames.get(change) ?? `id: ${change.seq}\ndata: ${JSON.stringify(change)}\n\n`;
  frames.set(change, frame);
  return frame;
}

/** Nothing more is read for a client until it has taken what it was sent, so a slow one only falls behind. */
async function send(response: ServerResponse, start: number, rest: AsyncIterable<Progress>, signal: AbortSignal) {
  let sentThrough = start;
  response.write(`retry: ${RECONNECT_MS}\nid: ${start}\n\n`);
  const heartbeat = setInterval(
    () => response.writableNeedDrain || response.write(`id: ${sentThrough}\n\n`),
    HEARTBEAT_MS,
  );
  try {
    for await (const { changes, through } of rest) {
      sentThrough = through;
      if (changes.length === 0 || response.write(changes.map(frameOf).join(''))) continue;
      const stall = setTimeout(() => response.destroy(), STALL_MS);
      await once(response, 'drain', { signal }).finally(() => clearTimeout(stall));
    }
  } finally {
    clearInterval(heartbeat);
  }
}

export interface StreamOptions {
  queries: Queries;
  maxStreams: number;
  stopping: AbortSignal;
  onError(error: unknown): void;
}

/** Gives what opens a stream. That rejects, with nothing written, if the stream cannot begin. */
export function createStreams({ queries, maxStreams, stopping, onError }: StreamOptions) {
  const open = new Set<AbortController>();
  return async (subject: Subject, input: object, response: ServerResponse, headers: OutgoingHttpHeaders) => {
    const ended = new AbortController();
    const progress = queries.follow(subject, input, { signal: ended.signal, onError });
    if (open.size >= maxStreams) {
      throw new VaraEthError('TOO_BUSY', `The server has its limit of ${maxStreams} streams. Try again later.`);
    }
    open.add(ended);
    const forget = onAbort(stopping, () => ended.abort());
    // A pipelined response that never got its turn is not closed along with its socket.
    const closers = [response, response.req.socket];
    const release = () => {
      for (const closer of closers) closer.off('close', release);
      open.delete(ended);
      forget();
      ended.abort();
      void progress.return();
    };
    for (const closer of closers) closer.once('close', release);

    const first = await progress.next();
    if (first.done) throw new VaraEthError('CLOSED', 'The server is stopping.');
    response.writeHead(200, { ...headers, ...HEADERS });
    if (response.req.method === 'HEAD') return void response.end();
    void send(response, first.value.through, progress, ended.signal)
      .catch((error) => ended.signal.aborted || onError(error))
      .finally(() => response.end());
  };
}
