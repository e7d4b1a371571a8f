import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { WebSocket, WebSocketServer } from 'ws';
import { listen } from '../../runtime/ports.js';
import { parseExactJson, stringifyExactJson } from '../../src/protocol/json.js';

/** Returned by a hook to lose the message. */
export const DROP = Symbol('drop');

/**
 * Stands between a client and a JSON-RPC server, over WebSocket and HTTP, to count requests and inject faults.
 * Both hooks may be async, and messages of one socket keep their order.
 *
 * - `onRequest(request, link)`: return nothing to pass it on, `DROP`, or `{ result }` or `{ error }` to answer it.
 *   `{ result, items }` also sends notifications.
 * - `onResult(result, { method, isItem }, link)`: return nothing to pass it on, `DROP`, or another result.
 * - `link.cut()` breaks that connection; `link.send(text)` writes anything to the client.
 */
export async function startProxy(target: string) {
  const links = new Set<{ cut(): void }>();
  const server = createServer();
  const sockets = new WebSocketServer({ server, verifyClient: () => !proxy.isDown });
  const authority = `127.0.0.1:${await listen(server, { purpose: 'a test proxy' })}`;
  const proxy = {
    ws: `ws://${authority}`,
    http: `http://${authority}`,
    requests: [],
    onRequest: undefined,
    onResult: undefined,
    /** Refuses new connections and HTTP requests. */
    isDown: false,
    get connections() {
      return links.size;
    },
    count: (method: string) => proxy.requests.filter((request) => request.method === method).length,
    cut() {
      for (const link of links) link.cut();
    },
    async stop() {
      proxy.cut();
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };

  /** Whether the request is to be passed on. */
  async function admit(request, link) {
    proxy.requests.push(request);
    const verdict = await proxy.onRequest?.(request, link);
    if (verdict === undefined || verdict === DROP) return verdict === undefined;
    const { items = [], ...answer } = verdict;
    link.send(stringifyExactJson({ jsonrpc: '2.0', id: request.id, ...answer }));
    for (const result of items) {
      const params = { subscription: answer.result, result };
      link.send(stringifyExactJson({ jsonrpc: '2.0', method: request.method, params }));
    }
    return false;
  }

  async function deliver(message, method, link) {
    const isItem = 'method' in message;
    const holder = isItem ? message.params : message;
    const result = 'result' in holder ? await proxy.onResult?.(holder.result, { method, isItem }, link) : undefined;
    if (result === DROP) return;
    if (result !== undefined) holder.result = result;
    link.send(stringifyExactJson(message));
  }

  sockets.on('connection', (client) => {
    const upstream = new WebSocket(target.replace(/^http/, 'ws'));
    const methods = new Map();
    const link = {
      send: (data) => links.has(link) && client.send(data),
      cut() {
        links.delete(link);
        client.terminate();
        // Gently, so that what was already passed on still arrives.
        upstream.close();
      },
    };
    links.add(link);
    for (const socket of [client, upstream]) socket.on('close', link.cut).on('error', link.cut);
    let outgoing = new Promise((resolve) => upstream.once('open', resolve));
    let incoming = Promise.resolve();
    client.on('message', (data) => {
      const request = parseExactJson(String(data));
      methods.set(request.id, request.method);
      outgoing = outgoing.then(async () => {
        if (links.has(link) && (await admit(request, link))) upstream.send(stringifyExactJson(request));
      });
    });
    upstream.on('message', (data) => {
      const message = parseExactJson(String(data));
      incoming = incoming.then(
        () => links.has(link) && deliver(message, message.method ?? methods.get(message.id), link),
      );
    });
  });

  server.on('request', async (incoming, outgoing) => {
    outgoing.setHeader('content-type', 'application/json');
    const link = { send: (data) => outgoing.destroyed || outgoing.end(data), cut: () => outgoing.destroy() };
    if (proxy.isDown) return outgoing.writeHead(503).end();
    try {
      const request = parseExactJson(await text(incoming));
      if (!(await admit(request, link))) return;
      const options = { method: 'POST', headers: { 'content-type': 'application/json' } };
      const answer = await fetch(target.replace(/^ws/, 'http'), { ...options, body: stringifyExactJson(request) });
      await deliver(parseExactJson(await answer.text()), request.method, link);
    } catch {
      link.cut();
    }
  });
  return proxy;
}
