import type { HttpBindings } from '@hono/node-server';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { type Context, Hono } from 'hono';
import type { Logger } from '../../runtime/logger.js';
import { messageOf, VaraEthError } from '../../src/errors.js';
import { ParameterError } from '../query/parameters.js';
import type { Queries } from '../query/queries.js';
import { loadAssets } from './assets.js';
import { describeFailure } from './failures.js';
import { createOpenApiDocument } from './openapi.js';
import { parseQueryString } from './query-string.js';
import { ROUTES } from './routes.js';
import type { ServerOptions } from './server.js';
import { createStreams } from './streams.js';

/** An outage fails every request and stream alike, and is logged this often. */
const REPEAT_LOG_MS = 30_000;
const METHODS = 'GET, HEAD, OPTIONS';

interface AppOptions {
  queries: Queries;
  corsOrigins: string[];
  maxStreams: number;
  indexer: ServerOptions['indexer'];
  logger: Logger;
  stopping: AbortSignal;
}

function createReporter(logger: Logger): (error: unknown) => void {
  const loggedAt = new Map<string, number>();
  return (error) => {
    const { status, body } = describeFailure(error);
    if (status < 500 || Date.now() - (loggedAt.get(body.error.code) ?? 0) < REPEAT_LOG_MS) return;
    loggedAt.set(body.error.code, Date.now());
    logger[status === 500 ? 'error' : 'warn']({ code: body.error.code, error: messageOf(error) }, 'A request failed');
  };
}

/** The headers of every answer to a page at `origin`. */
function commonHeaders(corsOrigins: string[], origin = ''): Record<string, string> {
  const allowed = ['*', origin].find((each) => corsOrigins.includes(each));
  return {
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...(corsOrigins.length > 0 && { vary: 'Origin' }),
    ...(allowed && { 'access-control-allow-origin': allowed }),
  };
}

function inputOf(c: Context): Record<string, unknown> {
  return { ...parseQueryString(new URL(c.req.url).searchParams), ...c.req.param() };
}

/** A browser reconnects to the URL that it began with, so the header is the newer of the two. */
function streamInputOf(c: Context): Record<string, unknown> {
  const after = c.req.header('last-event-id');
  if (!after) return inputOf(c);
  if (/^\d{1,15}$/.test(after)) return { ...inputOf(c), after };
  throw new ParameterError([{ name: 'Last-Event-ID', message: 'must be the id of an event of this stream' }]);
}

export function createApp({ queries, corsOrigins, maxStreams, indexer, logger, stopping }: AppOptions) {
  const app = new Hono<{ Bindings: HttpBindings }>();
  const report = createReporter(logger);
  const openStream = createStreams({ queries, maxStreams, stopping, onError: report });
  const headersFor = (c: Context) => commonHeaders(corsOrigins, c.req.header('origin'));
  const json = (c: Context, body: unknown) => Response.json(body, { headers: headersFor(c) });

  app.onError((error, c) => {
    report(error);
    const { status, body } = describeFailure(error);
    const advice = { ...(status === 503 && { 'retry-after': '1' }), ...(status === 405 && { allow: METHODS }) };
    return c.json(body, status, { ...headersFor(c), ...advice });
  });

  for (const route of ROUTES) {
    app.get(route.path.replace(/\{(\w+)\}/, ':$1'), async (c) => {
      if ('answer' in route) return json(c, await route.answer(queries, inputOf(c)));
      await openStream(route.stream, streamInputOf(c), c.env.outgoing, headersFor(c));
      return RESPONSE_ALREADY_SENT;
    });
  }

  const document = createOpenApiDocument();
  app.get('/v1/openapi.json', (c) => json(c, document));

  if (indexer) {
    for (const path of ['/health', '/ready', '/metrics']) app.get(path, (c) => indexer.fetch(c.req.raw));
  } else {
    app.get('/health', (c) => queries.check().then(() => json(c, { status: 'ok' })));
  }

  for (const { path, body, headers } of loadAssets()) {
    app.get(path, (c) => c.body(body, 200, { ...headersFor(c), ...headers }));
  }

  app.options('*', (c) =>
    c.body(null, 204, {
      ...headersFor(c),
      'access-control-allow-methods': METHODS,
      'access-control-allow-headers': 'Last-Event-ID, Cache-Control, Content-Type',
      'access-control-max-age': '600',
    }),
  );
  app.get('*', () => {
    throw new VaraEthError('NOT_FOUND', 'There is no such route. /v1/openapi.json lists them.');
  });
  app.all('*', () => {
    throw new VaraEthError('METHOD_NOT_ALLOWED', 'The API is read-only: use GET.');
  });
  return app;
}
