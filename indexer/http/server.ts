import { createServer } from 'node:http';
import { createLogger, type Logger } from '../../runtime/logger.js';
import { authorityOf, LOOPBACK, listen } from '../../runtime/ports.js';
import { argument } from '../../src/protocol/check.js';
import { openQueries, type ReaderOptions } from '../query/reader.js';

const DEFAULT_MAX_STREAMS = 1000;
/** Connections allowed beside the streams. */
const OTHER_CONNECTIONS = 2000;
const REQUEST_TIMEOUT_MS = 10_000;
const IDLE_TIMEOUT_MS = 60_000;
const SHUTDOWN_GRACE_MS = 2000;

/** What to serve, and where. */
export interface ServerOptions extends ReaderOptions {
  /** Default `127.0.0.1`. */
  host?: string | undefined;
  /** Default 0, which picks a free one. */
  port?: number | undefined;
  /** Origins whose pages may call the API, such as `https://app.example`, or `*` for all. Default: none. */
  corsOrigins?: readonly string[] | undefined;
  /** How many stream clients may be connected at once. Default 1,000. */
  maxStreams?: number | undefined;
  /** An indexer in this process, whose `/health`, `/ready` and `/metrics` are then served too. */
  indexer?: { fetch(request: Request): Promise<Response> } | undefined;
  /** Default: standard error. */
  logger?: Logger | undefined;
}

/** A running HTTP API with its explorer. */
export interface Server {
  /** Such as `http://127.0.0.1:4350`. */
  url: string;
  /** Ends the streams, gives requests a moment to finish, and closes the database connections. */
  stop(): Promise<void>;
}

function checkOrigin(origin: string): string {
  if (origin === '*') return origin;
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (url && url.href === `${url.origin}/`) return url.origin;
  return argument.fail('A CORS origin', '* or a scheme and host, such as http://localhost:5173', origin);
}

/** Serves the read-only API and the explorer. The database need not be up yet: until it is, requests get a 503. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { host = LOOPBACK, indexer, logger = createLogger() } = options;
  const corsOrigins = (argument.array(options.corsOrigins ?? [], 'corsOrigins') as string[]).map(checkOrigin);
  const maxStreams = Number(argument.uint(options.maxStreams ?? DEFAULT_MAX_STREAMS, 'maxStreams', 24));
  // Loaded here, so that importing the indexer does not pay for them.
  const [{ getRequestListener }, { createApp }] = await Promise.all([import('@hono/node-server'), import('./app.js')]);
  const queries = await openQueries(options);
  const stopping = new AbortController();
  const app = createApp({ queries, corsOrigins, maxStreams, indexer, logger, stopping: stopping.signal });

  const server = createServer(
    { requestTimeout: REQUEST_TIMEOUT_MS, headersTimeout: REQUEST_TIMEOUT_MS, maxHeaderSize: 16_384 },
    getRequestListener(app.fetch, { overrideGlobalObjects: false }),
  );
  server.maxConnections = maxStreams + OTHER_CONNECTIONS;
  server.timeout = IDLE_TIMEOUT_MS + (options.statementTimeout ?? 0);
  const port = await listen(server, { host, port: options.port, purpose: 'the HTTP API' });

  async function stop(): Promise<void> {
    stopping.abort();
    const closed = new Promise((resolve) => server.close(resolve));
    const sweep = setInterval(() => server.closeIdleConnections(), 20);
    const deadline = setTimeout(() => server.closeAllConnections(), SHUTDOWN_GRACE_MS);
    await closed;
    clearInterval(sweep);
    clearTimeout(deadline);
    await queries.close();
  }

  let stopped: Promise<void> | undefined;
  return {
    url: `http://${authorityOf(host, port)}`,
    stop() {
      stopped ??= stop();
      return stopped;
    },
  };
}
