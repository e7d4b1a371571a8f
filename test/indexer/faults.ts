import { createServer } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { listen } from '../../runtime/ports.js';

/** Throw one from a handler to answer with a JSON-RPC error. */
export const rpcError = (code, message, extra = {}) => Object.assign(new Error(message), { code, ...extra });

/** A backend that passes each call on to a real endpoint. */
export const forwardTo = (url) => async (call) => {
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, ...call });
  const answer = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  const { result, error } = await answer.json();
  if (error) throw rpcError(error.code, error.message);
  return result;
};

/**
 * An Ethereum endpoint over `backend(call)` that lasts for one test. `onCall(call, backend)` stands in for the backend;
 * `onRequest(body, response)` may take over a whole request by returning true; `onAnswers` may change a batch's answers.
 */
export async function startEndpoint(backend, hooks = {}) {
  const endpoint = { calls: [], url: '', ...hooks };
  const server = createServer(async (request, response) => {
    const body = JSON.parse(await text(request).catch(() => '[]'));
    if (await endpoint.onRequest?.(body, response)) return;
    let status = 200;
    const answer = async ({ id, ...call }) => {
      endpoint.calls.push(call);
      try {
        return { jsonrpc: '2.0', id, result: await (endpoint.onCall ? endpoint.onCall(call, backend) : backend(call)) };
      } catch (error) {
        if (!Array.isArray(body)) status = error.status ?? 200;
        return { jsonrpc: '2.0', id, error: { code: error.code, message: error.message, data: error.data } };
      }
    };
    const answers = await Promise.all([body].flat().map(answer));
    const json = JSON.stringify(Array.isArray(body) ? (endpoint.onAnswers?.(answers) ?? answers) : answers[0]);
    response.writeHead(status, { 'content-type': 'application/json' }).end(json);
  });
  endpoint.url = `http://127.0.0.1:${await listen(server, { purpose: 'a test endpoint' })}`;
  onTestFinished(() => server.close().closeAllConnections());
  return endpoint;
}

/** Answers as an old client does whose head is `head()`: nothing for later blocks, and no error for their logs. */
export const laggingAt = (head) => async (call, backend) => {
  const [first] = call.params;
  const known = await head();
  const hex = `0x${known.toString(16)}`;
  if (call.method === 'eth_getLogs') {
    const block =
      first.blockHash && (await backend({ method: 'eth_getBlockByHash', params: [first.blockHash, false] }));
    if (block && Number(block.number) > known) throw rpcError(-32000, 'unknown block');
    return (await backend(call)).filter((log) => Number(log.blockNumber) <= known);
  }
  const result = await backend(call);
  if (!(Number(result?.number ?? result?.blockNumber) > known)) return result;
  return ['latest', 'finalized'].includes(first) ? backend({ ...call, params: [hex, false] }) : null;
};

/** A TCP proxy in front of the server at `url`, for one test. `onSend(bytes)` returns true to cut after passing them on. */
export async function startTcpProxy(url: string) {
  const target = new URL(url);
  const sockets = new Set();
  const proxy = {
    url: '',
    isDown: false,
    onSend: undefined,
    /** Leaves the open connections open, and passes on nothing more of theirs. */
    freeze() {
      for (const socket of sockets) socket.removeAllListeners('data');
    },
    cut() {
      for (const socket of sockets) socket.destroy();
    },
  };
  const server = createTcpServer({ noDelay: true }, (client) => {
    if (proxy.isDown) return client.destroy();
    const upstream = connect({ port: Number(target.port), host: target.hostname, noDelay: true });
    sockets.add(client);
    client.on('error', () => {}).on('close', () => sockets.delete(client) && upstream.end());
    upstream.on('error', () => {}).on('close', () => client.destroy());
    upstream.on('data', (bytes) => client.destroyed || client.write(bytes));
    client.on('data', (bytes) => {
      upstream.write(bytes);
      if (proxy.onSend?.(bytes)) client.destroy();
    });
  });
  proxy.url = Object.assign(new URL(url), { port: await listen(server, { purpose: 'a test proxy' }) }).href;
  onTestFinished(() => {
    server.close();
    proxy.cut();
  });
  return proxy;
}
