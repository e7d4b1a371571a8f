import { argument } from '../protocol/check.js';
import { MAX_SUBSCRIPTIONS_PER_CONNECTION } from '../protocol/limits.js';
import { abortable, backoff, checkDuration, sleep } from '../waiting.js';
import { RpcError, TOO_MANY_SUBSCRIPTIONS } from './errors.js';
import { checkUrl } from './json-rpc.js';
import { callListener } from './listeners.js';
import { NodeProvider, type Watch } from './provider.js';
import { Socket } from './socket.js';

/** Options of a WebSocket provider. Times are in milliseconds. */
export interface ConnectionOptions {
  /** Dial when created, not at the first request. Default true. */
  autoConnect?: boolean;
  /** Further dials before the state is `failed`. Requests and subscriptions start a new round. Default 3. */
  reconnectAttempts?: number;
  /** The pause before the first of those dials. It doubles each time. Default 1000. */
  reconnectDelay?: number;
  /** Default 30000. */
  requestTimeout?: number;
  /** A socket that is silent for three of these, though asked, counts as dropped. Default 10000. */
  heartbeatInterval?: number;
}

/** Where a WebSocket provider stands. */
export type ConnectionState = 'disconnected' | 'connecting' | 'connected' | 'failed';

/** What a WebSocket provider's `on` delivers. */
export interface ConnectionEvent {
  type: 'connecting' | 'connected' | 'disconnected' | 'error' | 'retry';
  state: ConnectionState;
  error?: Error;
  /** On `retry`, counting from 1. */
  attempt?: number;
  /** The error's message. */
  details?: string;
}

type ConnectionListener = (event: ConnectionEvent) => void;

const CONNECT_TIMEOUT_MS = 10_000;
/** A node takes 100 connections in all. */
const MAX_EXTRA_SOCKETS = 15;

/** Reaches a node over WebSocket. It reconnects and resubscribes by itself, and notices a socket that died silently. */
export class WsVaraEthProvider extends NodeProvider {
  readonly #url: string;
  readonly #attempts: number;
  readonly #delay: number;
  readonly #heartbeatInterval: number;
  readonly #listeners = new Map<ConnectionEvent['type'], Set<ConnectionListener>>();
  /** For subscriptions that do not fit on the main socket. */
  readonly #extraSockets = new Set<Socket>();
  #socket: Socket | undefined;
  #connection: Promise<Socket> | undefined;
  #state: ConnectionState = 'disconnected';
  /** Connections in a row that closed without a word. Redialling such a peer at once would spin. */
  #muteConnections = 0;

  constructor(url = 'ws://127.0.0.1:9944', options: ConnectionOptions = {}) {
    super(options.requestTimeout);
    checkUrl(url, 'ws');
    const { autoConnect = true, reconnectAttempts = 3, reconnectDelay = 1000, heartbeatInterval = 10_000 } = options;
    if (!(reconnectAttempts >= 0)) argument.fail('reconnectAttempts', '0 or more', reconnectAttempts);
    if (!(heartbeatInterval > 0)) argument.fail('heartbeatInterval', 'milliseconds, above 0', heartbeatInterval);
    this.#url = url;
    this.#attempts = reconnectAttempts;
    this.#delay = checkDuration(reconnectDelay, 'reconnectDelay');
    this.#heartbeatInterval = heartbeatInterval;
    if (autoConnect) void this.#connected();
  }

  get url(): string {
    return this.#url;
  }

  get connectionState(): ConnectionState {
    return this.#state;
  }

  get isConnected(): boolean {
    return this.#state === 'connected';
  }

  get canSubscribe(): boolean {
    return true;
  }

  /** Listens to the connection. Returns the function that stops listening. */
  on(type: ConnectionEvent['type'], listener: ConnectionListener): () => void {
    this.#listeners.set(type, (this.#listeners.get(type) ?? new Set()).add(listener));
    return () => this.off(type, listener);
  }

  /** Removes one listener, or all of a type. */
  off(type: ConnectionEvent['type'], listener?: ConnectionListener): void {
    if (listener) this.#listeners.get(type)?.delete(listener);
    else this.#listeners.delete(type);
  }

  override async connect(): Promise<void> {
    this.reopen();
    await this.#connected();
  }

  override async disconnect(): Promise<void> {
    void super.disconnect();
    this.#connection = undefined;
    for (const socket of [this.#socket, ...this.#extraSockets]) socket?.close(this.closed.reason);
    if (this.#state !== 'disconnected') this.#enter('disconnected');
  }

  /** @internal */
  async requestOnce(method: string, params: readonly unknown[], signal: AbortSignal): Promise<unknown> {
    return (await abortable(this.#connected(), signal)).request(method, params, signal);
  }

  /** @internal */
  async watch(watch: Watch, signal: AbortSignal): Promise<() => void> {
    const main = await abortable(this.#connected(), signal);
    const socket =
      [main, ...this.#extraSockets].find(({ load }) => load < MAX_SUBSCRIPTIONS_PER_CONNECTION) ?? this.#addSocket();
    return socket.watch(watch, signal, () => {
      if (socket !== main && socket.load === 0) socket.close(new Error('No longer needed.'));
    });
  }

  #addSocket(): Socket {
    this.closed.throwIfAborted();
    if (this.#extraSockets.size >= MAX_EXTRA_SOCKETS) {
      throw new RpcError(
        TOO_MANY_SUBSCRIPTIONS,
        'Too many subscriptions for one node. Stop some, or use another node.',
      );
    }
    const socket = this.#dial(() => this.#extraSockets.delete(socket));
    this.#extraSockets.add(socket);
    return socket;
  }

  #dial(onClose: (error: Error) => void): Socket {
    const connectTimeout = Math.min(CONNECT_TIMEOUT_MS, this.requestTimeout);
    return new Socket(this.#url, { connectTimeout, heartbeatInterval: this.#heartbeatInterval, onClose });
  }

  #connected(): Promise<Socket> {
    const { closed } = this;
    if (closed.aborted) return Promise.reject(closed.reason);
    if (!this.#connection) {
      // Deferred, so that listeners added right after construction hear everything.
      this.#connection = Promise.resolve().then(() => this.#establish(closed));
      this.#connection.catch(() => {});
    }
    return this.#connection;
  }

  async #establish(closed: AbortSignal): Promise<Socket> {
    closed.throwIfAborted();
    this.#enter('connecting');
    if (this.#muteConnections > 0) await sleep(backoff(this.#muteConnections, { first: 10, max: 5000 }), closed);
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#open(closed);
      } catch (caught) {
        closed.throwIfAborted();
        const error = caught as Error;
        if (attempt > this.#attempts) {
          this.#connection = undefined;
          this.#enter('failed', error);
          throw error;
        }
        this.#emit('retry', { error, attempt });
        await sleep(backoff(attempt - 1, { first: this.#delay, max: Math.max(this.#delay, 10_000) }), closed);
      }
    }
  }

  async #open(closed: AbortSignal): Promise<Socket> {
    closed.throwIfAborted();
    let isOpen = false;
    const socket = this.#dial((error) => {
      if (!isOpen || closed.aborted) return;
      this.#muteConnections = socket.hasAnswered ? 0 : this.#muteConnections + 1;
      this.#connection = undefined;
      void this.#connected();
      this.#enter('disconnected', error);
    });
    this.#socket = socket;
    await socket.opened;
    closed.throwIfAborted();
    isOpen = true;
    this.#enter('connected');
    return socket;
  }

  #enter(state: ConnectionState, error?: Error): void {
    this.#state = state;
    this.#emit(state === 'failed' ? 'error' : state, error && { error });
  }

  #emit(type: ConnectionEvent['type'], facts?: { error: Error; attempt?: number }): void {
    const event = { type, state: this.#state, ...(facts && { ...facts, details: facts.error.message }) };
    for (const listener of [...(this.#listeners.get(type) ?? [])]) callListener(listener, event);
  }
}
