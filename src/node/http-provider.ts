import { messageOf } from '../errors.js';
import { response } from '../protocol/check.js';
import { MAX_RPC_MESSAGE_BYTES } from '../protocol/limits.js';
import { onAbort } from '../waiting.js';
import { ConnectionError, UnsupportedError } from './errors.js';
import { checkUrl, decodeMessage, encodeRequest, resultOf } from './json-rpc.js';
import { NodeProvider } from './provider.js';

/** A node takes 100 connections in all, and each request in flight holds one. */
const MAX_IN_FLIGHT = 16;

/** The body as text, or null as soon as it is longer than any node's answer. */
async function readBody(body: ReadableStream<Uint8Array> | null): Promise<string | null> {
  const reader = body?.getReader();
  const decoder = new TextDecoder();
  let text = '';
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    text += decoder.decode(chunk.value, { stream: true });
    if (text.length > MAX_RPC_MESSAGE_BYTES) return null;
  }
  return text;
}

/** Reaches a node over HTTP. Receipts are polled for; there are no subscriptions. */
export class HttpVaraEthProvider extends NodeProvider {
  readonly #url: string;
  readonly #target: URL;
  readonly #headers: Record<string, string> = { 'content-type': 'application/json' };
  readonly #queue = new Set<() => void>();
  #inFlight = 0;
  #nextId = 1;

  /** `requestTimeout` is in milliseconds, 30000 by default. */
  constructor(url = 'http://127.0.0.1:9944', { requestTimeout }: { requestTimeout?: number } = {}) {
    super(requestTimeout);
    this.#url = url;
    this.#target = checkUrl(url, 'http');
    const { username, password } = this.#target;
    if (username || password) {
      // `fetch` refuses credentials in a URL.
      this.#headers.authorization = `Basic ${btoa(unescape(`${username}:${password}`))}`;
      this.#target.username = this.#target.password = '';
    }
  }

  get url(): string {
    return this.#url;
  }

  get canSubscribe(): boolean {
    return false;
  }

  /** @internal */
  async requestOnce(method: string, params: readonly unknown[], signal: AbortSignal): Promise<unknown> {
    await this.#takeTurn(signal);
    try {
      return await this.#post(method, params, signal);
    } finally {
      const [next] = this.#queue;
      if (next) next();
      else this.#inFlight--;
    }
  }

  async #takeTurn(signal: AbortSignal): Promise<void> {
    if (this.#inFlight < MAX_IN_FLIGHT) return void this.#inFlight++;
    return new Promise((resolve, reject) => {
      const start = () => this.#queue.delete(start) && resolve();
      this.#queue.add(start);
      onAbort(signal, () => this.#queue.delete(start) && reject(signal.reason));
    });
  }

  async #post(method: string, params: readonly unknown[], signal: AbortSignal): Promise<unknown> {
    const id = this.#nextId++;
    const body = encodeRequest(id, method, params);
    const lost = (why: string) =>
      new ConnectionError('CONNECTION_LOST', `No answer from the node at ${this.#url} (${why}). Is it running?`);
    let answer: Response;
    let text: string | null;
    try {
      answer = await fetch(this.#target, { method: 'POST', headers: this.#headers, body, signal });
      text = await readBody(answer.body);
    } catch (error) {
      signal.throwIfAborted();
      throw lost(messageOf((error as Error).cause ?? error) || messageOf(error));
    }
    if (text === null) return response.fail('its size', 'at most 10 MiB', 'more');
    if (!answer.ok && !text.includes('"jsonrpc"')) throw lost(`HTTP status ${answer.status}`);
    const message = decodeMessage(text);
    if (message.id !== id && message.error == null) response.fail('id', `${id}, as in the request`, message.id);
    return resultOf(message);
  }

  /** @internal */
  async watch(): Promise<never> {
    throw new UnsupportedError('Subscriptions need a WebSocket. Give the node as a ws:// or wss:// URL.');
  }
}
