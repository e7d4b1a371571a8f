import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import { type WebSocket, WebSocketServer } from 'ws';
import type { Logger } from '../../runtime/logger.js';
import { listen } from '../../runtime/ports.js';
import { MAX_RPC_MESSAGE_BYTES } from '../../src/protocol/limits.js';
import { requestTooBig } from './errors.js';
import { errorResponse, type RpcApi, RpcSession } from './session.js';

const MAX_CONNECTIONS = 100;
const PING_MS = 30_000;
const MAX_SILENCE_MS = 40_000;
/** A subscriber with this much unread skips items, unannounced, as it would on the node. */
const MAX_UNREAD_BYTES = 64 * 1024 * 1024;
const LOCAL_ORIGIN = /^https?:\/\/(?:(?:[\w-]+\.)*localhost|127\.0\.0\.1|\[::1\])(?::\d+)?$/i;

export interface RpcServerOptions {
  host: string;
  port: number;
  /** Besides those of localhost. `*` allows all. */
  allowedOrigins: readonly string[];
  logger: Logger;
}

const tooBigResponse = () => errorResponse(null, requestTooBig(MAX_RPC_MESSAGE_BYTES));

/** The body, or null once it has passed the limit. */
function readBody(request: IncomingMessage): Promise<string | null> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > MAX_RPC_MESSAGE_BYTES) resolve(null);
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks).toString()));
  });
}

function serveSocket(socket: WebSocket, api: RpcApi, logger: Logger): void {
  const session = new RpcSession(api, logger, (text) => socket.bufferedAmount < MAX_UNREAD_BYTES && socket.send(text));
  const pinger = setInterval(() => socket.ping(), PING_MS);
  const silence = setTimeout(() => socket.terminate(), MAX_SILENCE_MS);
  socket.on('pong', () => silence.refresh());
  socket.on('message', (data: Buffer) => {
    silence.refresh();
    const answer = data.length > MAX_RPC_MESSAGE_BYTES ? tooBigResponse() : session.answer(data.toString());
    if (answer !== undefined) socket.send(answer);
  });
  socket.on('error', () => socket.terminate());
  socket.on('close', () => {
    clearInterval(pinger);
    clearTimeout(silence);
    session.close();
  });
}

/** Serves `api` over HTTP and WebSocket on one port. */
export async function startRpcServer(
  api: RpcApi,
  options: RpcServerOptions,
): Promise<{ port: number; stop(): Promise<void> }> {
  const { allowedOrigins, logger } = options;
  // Twice the limit, so that a request somewhat over it gets the node's error rather than a closed socket.
  const sockets = new WebSocketServer({ noServer: true, maxPayload: 2 * MAX_RPC_MESSAGE_BYTES });
  let requestsInFlight = 0;

  /** The HTTP status with which to refuse a request or an upgrade, if any. */
  function refusal({ headers: { origin } }: IncomingMessage): number | undefined {
    if (
      origin !== undefined &&
      !LOCAL_ORIGIN.test(origin) &&
      !allowedOrigins.some((each) => each === '*' || each === origin)
    ) {
      logger.warn({ origin }, 'A browser was refused; allow its origin with --allow-origin or allowedOrigins');
      return 403;
    }
    return sockets.clients.size + requestsInFlight >= MAX_CONNECTIONS ? 429 : undefined;
  }

  async function serveHttp(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const refuse = (status: number) =>
      response.writeHead(status, { 'content-type': 'text/plain' }).end(STATUS_CODES[status]);
    const status = refusal(request);
    if (status) return refuse(status);
    if (request.headers.origin)
      response.setHeader('access-control-allow-origin', request.headers.origin).setHeader('vary', 'origin');
    if (request.method === 'OPTIONS') {
      return response
        .writeHead(204, { 'access-control-allow-methods': 'POST', 'access-control-allow-headers': '*' })
        .end();
    }
    if (request.method !== 'POST') return refuse(405);
    if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) return refuse(415);

    requestsInFlight += 1;
    response.once('close', () => requestsInFlight--);
    const body = await readBody(request);
    const answer = body === null ? tooBigResponse() : new RpcSession(api, logger).answer(body);
    return response.writeHead(body === null ? 413 : 200, { 'content-type': 'application/json' }).end(answer);
  }

  const server = createServer((request, response) => void serveHttp(request, response));
  server.on('upgrade', (request, socket, head) => {
    socket.on('error', () => socket.destroy());
    const status = refusal(request);
    if (status)
      socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
    else sockets.handleUpgrade(request, socket, head, (client) => serveSocket(client, api, logger));
  });
  return {
    port: await listen(server, { ...options, purpose: 'the Vara.eth node RPC' }),
    async stop() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      for (const socket of sockets.clients) socket.terminate();
      await closed;
    },
  };
}
