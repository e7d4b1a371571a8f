import { VaraEthError } from './errors.js';
import { argument } from './protocol/check.js';

/** Bounds a wait. Ending a wait never undoes what was already sent. */
export interface WaitOptions {
  /** In milliseconds. Each wait has its own default; `Infinity` turns the deadline off. */
  timeout?: number | undefined;
  signal?: AbortSignal | undefined;
}

const hasCode = (value: unknown, code: string) => value instanceof VaraEthError && value.code === code;

/**
 * A wait reached its deadline. Code `TIMEOUT`. `instanceof` also holds for the errors with that code which say what
 * was sent, such as `InjectedTransactionError` and `TransactionError`: test for those before you send again.
 */
export class TimeoutError extends VaraEthError {
  override name = 'TimeoutError';

  constructor(message: string, options?: ErrorOptions) {
    super('TIMEOUT', message, options);
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return hasCode(value, 'TIMEOUT');
  }
}

/** The caller's signal ended a wait; its reason is the `cause`. Code `ABORTED`, which `instanceof` goes by. */
export class AbortError extends VaraEthError {
  override name = 'AbortError';

  constructor(message: string, options?: ErrorOptions) {
    super('ABORTED', message, options);
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return hasCode(value, 'ABORTED');
  }
}

const MAX_TIMER_MS = 2 ** 31 - 1;

/** `setTimeout` for any delay: the built-in one fires at once past 24 days. Returns what cancels it. */
export function after(ms: number, action: () => void): () => void {
  const rest = () => {
    cancel = after(ms - MAX_TIMER_MS, action);
  };
  const timer = ms > MAX_TIMER_MS ? setTimeout(rest, MAX_TIMER_MS) : setTimeout(action, ms);
  let cancel = () => clearTimeout(timer);
  return () => cancel();
}

/** Refuses anything but a number of milliseconds. */
export function checkDuration(value: unknown, name: string): number {
  return typeof value === 'number' && value >= 0 ? value : argument.fail(name, 'milliseconds, 0 or more', value);
}

const abortListeners = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `listener` when `signal` aborts, at once if it has. Returns what removes it.
 * All waits on a signal share one event listener, as Node warns of a leak past ten.
 */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal?.aborted) listener();
  if (!signal || signal.aborted) return () => {};
  const known = abortListeners.get(signal);
  const listeners = known ?? new Set();
  if (!known) {
    abortListeners.set(signal, listeners);
    const notify = () => {
      for (const each of listeners) each();
      listeners.clear();
    };
    signal.addEventListener('abort', notify, { once: true });
  }
  const entry = () => listener();
  listeners.add(entry);
  return () => void listeners.delete(entry);
}

/** Settles as `promise` does, unless `signal` aborts first: then it rejects with the signal's reason. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const forget = onAbort(signal, () => reject(signal.reason));
    promise.then(resolve, reject).finally(forget);
  });
}

/** Resolves after `ms`, or rejects with the signal's reason and clears its timer. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const cancel = after(ms, () => {
      forget();
      resolve();
    });
    const forget = onAbort(signal, () => {
      cancel();
      reject(signal?.reason);
    });
  });
}

/** The pause before retry number `attempt`, from 0. It doubles up to `max`, less up to a quarter at random. */
export function backoff(attempt: number, { first = 250, max = 10_000 }: { first?: number; max?: number } = {}): number {
  return Math.min(max, first * 2 ** Math.min(attempt, 30)) * (1 - Math.random() / 4);
}

/** What `withDeadline` needs to know about a wait. */
export interface Wait {
  /** Completes "waiting for …". */
  what: string;
  /** In milliseconds, for a caller who gives none. */
  defaultTimeout: number;
  /** Ends the wait with its own reason, unwrapped: the client being closed, for one. */
  closed?: AbortSignal | undefined;
}

/**
 * Runs `work` under the caller's timeout and signal, rejecting with `TimeoutError` or `AbortError` even if `work`
 * is stuck. The signal given to `work` aborts whenever the wait ends, success included, so clean-up can hang on it.
 */
export async function withDeadline<T>(
  options: WaitOptions | undefined,
  { what, defaultTimeout, closed }: Wait,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { timeout = defaultTimeout, signal } = options ?? {};
  checkDuration(timeout, 'timeout');
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    argument.fail('signal', 'an AbortSignal', signal);
  }
  const ended = new AbortController();
  const cleanUps = [
    after(timeout, () => ended.abort(new TimeoutError(`Timed out after ${timeout} ms waiting for ${what}.`))),
    onAbort(signal, () => ended.abort(new AbortError(`Aborted while waiting for ${what}.`, { cause: signal?.reason }))),
    onAbort(closed, () => ended.abort(closed?.reason)),
  ];
  try {
    ended.signal.throwIfAborted();
    return await abortable(work(ended.signal), ended.signal);
  } finally {
    for (const cleanUp of cleanUps) cleanUp();
    // A ready-made reason: the default one is a DOMException, whose stack trace is slow to take.
    ended.abort('The wait is over.');
  }
}
