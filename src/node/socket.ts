import { WebSocket } from 'isows';
import { messageOf } from '../errors.js';
import { response } from '../protocol/check.js';
import { abortable, after, onAbort } from '../waiting.js';
import { ConnectionError } from './errors.js';
import { decodeMessage, encodeRequest, resultOf } from './json-rpc.js';
import type { Watch } from './provider.js';

export interface SocketOptions {
  connectTimeout: number;
  heartbeatInterval: number;
  onClose(error: Error): void;
}

interface Pending {
  answer(message: Record<string, unknown>): void;
  fail(error: Error): void;
}

/** One WebSocket connection to a node, from dial to close. It never reconnects. */
export class Socket {
  /** Rejects if the connection closes before it has opened. */
  readonly opened: Promise<void>;
  /** Subscriptions, live or asked for. */
  load = 0;
  /** Whether the node has ever said anything here. */
  hasAnswered = false;
  readonly #socket: WebSocket;
  readonly #options: SocketOptions;
  readonly #pending = new Map<unknown, Pending>();
  readonly #watches = new Map<string, Watch>();
  #nextId = 1;
  #quietBeats = 0;
  #error: Error | undefined;
  #cancelTimer: () => void;
  #failOpening!: (error: Error) => void;

  constructor(url: string, options: SocketOptions) {
    this.#options = options;
    const socket = new WebSocket(url);
    this.#socket = socket;
    let isOpen = false;
    const fail = (why: string) =>
      this.close(
        isOpen
          ? new ConnectionError('CONNECTION_LOST', `Lost the connection to the node at ${url} (${why}).`)
          : new ConnectionError(
              'CONNECTION_FAILED',
              `Could not connect to the node at ${url} (${why}). Is it running?`,
            ),
      );
    this.#cancelTimer = after(options.connectTimeout, () => fail(`no answer in ${options.connectTimeout} ms`));
    this.opened = new Promise((resolve, reject) => {
      this.#failOpening = reject;
      socket.onopen = () => {
        isOpen = true;
        this.#cancelTimer();
        this.#beat(fail);
        resolve();
      };
    });
    this.opened.catch(() => {});
    socket.onerror = (event) => fail((event as ErrorEvent).message || 'network error');
    socket.onclose = (event) => fail(`closed with code ${event.code}`);
    socket.onmessage = (event) => {
      try {
        this.#receive(decodeMessage(event.data));
      } catch (error) {
        // Nobody can tell whose message this was, so all must be told that they may have missed one.
        fail(messageOf(error));
      }
    };
  }

  async request(method: string, params: readonly unknown[], signal: AbortSignal): Promise<unknown> {
    await abortable(this.opened, signal);
    return new Promise((resolve, reject) => {
      const id = this.#send(method, params, { answer: resolve, fail: reject });
      onAbort(signal, () => this.#pending.delete(id));
    }).then((answer) => resultOf(answer as Record<string, unknown>));
  }

  /** `onFree` is called when this subscription no longer counts toward `load`. */
  watch(watch: Watch, signal: AbortSignal, onFree: () => void): Promise<() => void> {
    this.load++;
    const free = () => {
      this.load--;
      onFree();
    };
    const subscribed = new Promise<() => void>((resolve, reject) => {
      const fail = (error: unknown) => {
        free();
        reject(error);
      };
      // Registers in the same tick as the answer, since the first item may be right behind it.
      const answer = (message: Record<string, unknown>) => {
        try {
          const stop = this.#register(resultOf(message), watch, free);
          if (signal.aborted) stop();
          resolve(stop);
        } catch (error) {
          fail(error);
        }
      };
      abortable(this.opened, signal)
        .then(() => this.#send(watch.method, watch.params, { answer, fail }))
        .catch(fail);
    });
    return abortable(subscribed, signal);
  }

  close(error: Error): void {
    if (this.#error) return;
    this.#error = error;
    this.#cancelTimer();
    this.#socket.onopen = this.#socket.onmessage = null;
    // A closing handshake with a dead peer would keep a Node process alive for 30 s.
    const socket: WebSocket & { terminate?(): void } = this.#socket;
    if (socket.terminate) socket.terminate();
    else socket.close();
    this.#failOpening(error);
    this.#options.onClose(error);
    for (const pending of this.#pending.values()) pending.fail(error);
    for (const watch of this.#watches.values()) watch.onEnd(error);
    this.#pending.clear();
    this.#watches.clear();
  }

  #send(method: string, params: readonly unknown[], pending?: Pending): number {
    if (this.#error) throw this.#error;
    const id = this.#nextId++;
    this.#socket.send(encodeRequest(id, method, params));
    if (pending) this.#pending.set(id, pending);
    return id;
  }

  #register(id: unknown, watch: Watch, free: () => void): () => void {
    if (!['number', 'string', 'bigint'].includes(typeof id)) response.fail('a subscription id', 'a number', id);
    const key = String(id);
    const remove = (tellNode: boolean) => {
      if (!this.#watches.delete(key)) return;
      if (tellNode && !this.#error) this.#send(watch.unsubscribeMethod, [id]);
      free();
    };
    const onItem = (item: unknown) => {
      if (watch.once) remove(false);
      watch.onItem(item);
    };
    this.#watches.set(key, { ...watch, onItem });
    return () => remove(true);
  }

  #receive(message: Record<string, unknown>): void {
    this.hasAnswered = true;
    this.#quietBeats = 0;
    if ('method' in message) {
      const { subscription, result } = response.object(message.params, 'a notification');
      this.#watches.get(String(subscription))?.onItem(result);
      return;
    }
    const pending = this.#pending.get(message.id);
    this.#pending.delete(message.id);
    pending?.answer(message);
  }

  /** A browser cannot see pings, so a quiet node is asked something. Any answer will do, even an error. */
  #beat(fail: (why: string) => void): void {
    this.#cancelTimer = after(this.#options.heartbeatInterval, () => {
      if (++this.#quietBeats > 2) return fail('it stopped answering');
      if (this.#quietBeats === 2) this.#send('version', []);
      this.#beat(fail);
    });
  }
}
