import http from 'node:http';
import { createRequire } from 'node:module';
import { createGunzip } from 'node:zlib';
import { messageOf } from '../../src/errors.js';
import { after, onAbort } from '../../src/waiting.js';
import { RpcFailure } from './failure.js';

/** A larger answer is cut off and asked for in parts, which bounds memory. */
const MAX_RESPONSE_BYTES = 24 * 2 ** 20;
const MAX_RETRY_AFTER_MS = 120_000;

export interface HttpAnswer {
  status: number;
  /** In milliseconds. */
  retryAfter: number | undefined;
  /** Undefined if it is not JSON. */
  body: unknown;
}

function parseRetryAfter(header: string | undefined): number | undefined {
  const ms = /^[\d.]+$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - Date.now();
  return ms > 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : undefined;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Posts JSON over kept-alive connections. `timeout` covers the whole answer, body included. */
export function createPoster(url: URL, timeout: number, signal: AbortSignal): (json: string) => Promise<HttpAnswer> {
  // TLS is slow to load, so only those who use it pay.
  const transport = url.protocol === 'https:' ? (createRequire(import.meta.url)('node:https') as typeof http) : http;
  const agent = new transport.Agent({ keepAlive: true });
  onAbort(signal, () => agent.destroy());
  const headers = { 'content-type': 'application/json', 'accept-encoding': 'gzip', 'user-agent': 'vara-eth-kit' };

  return (json) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const request = transport.request(url, { method: 'POST', agent, headers });
      const fail = (error: Error) => {
        cancel();
        request.destroy();
        if (signal.aborted) reject(signal.reason);
        else
          reject(
            error instanceof RpcFailure ? error : new RpcFailure('transport', messageOf(error) || 'No connection.'),
          );
      };
      const cancel = after(timeout, () => fail(new RpcFailure('timeout', `No whole answer in ${timeout} ms.`)));
      request.on('error', fail).end(json);
      request.on('response', (response) => {
        response.on('error', fail);
        const stream = response.headers['content-encoding'] === 'gzip' ? response.pipe(createGunzip()) : response;
        let text = '';
        stream.setEncoding('utf8');
        stream.on('error', fail).on('data', (part: string) => {
          if (text.length + part.length <= MAX_RESPONSE_BYTES) text += part;
          else fail(new RpcFailure('size', `The answer is over ${MAX_RESPONSE_BYTES} bytes.`));
        });
        stream.on('end', () => {
          cancel();
          resolve({
            status: response.statusCode ?? 0,
            retryAfter: parseRetryAfter(response.headers['retry-after']),
            body: parseJson(text),
          });
          // A kept-alive connection holds on to this closure.
          text = '';
        });
      });
    });
}
