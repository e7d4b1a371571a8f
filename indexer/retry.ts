import type { Logger } from '../runtime/logger.js';
import { messageOf, VaraEthError } from '../src/errors.js';
import { backoff, sleep } from '../src/waiting.js';
import { isOutage } from './database/outage.js';
import { RpcFailure } from './rpc/failure.js';
import { CursorMoved, HookFailure } from './store/write.js';

/** Any failure of a call to the Vara.eth node. */
export class NodeFailure extends Error {}

const WARNING_INTERVAL_MS = 10_000;

/** What failed, if it is something that can come back. */
function culprit(error: unknown): string | undefined {
  // What the user's code did wrong comes as a VaraEthError, whatever its own cause.
  if (error instanceof HookFailure) return error.cause instanceof VaraEthError ? undefined : culprit(error.cause);
  if (error instanceof RpcFailure) return 'Ethereum';
  if (error instanceof NodeFailure) return 'The Vara.eth node';
  return error instanceof CursorMoved || isOutage(error) ? 'Postgres' : undefined;
}

export interface RetryOptions {
  logger: Logger;
  signal: AbortSignal;
  /** How long failures may go on with no progress, in milliseconds. */
  patience: number;
  /** Changes whenever something is achieved. */
  progress?(): unknown;
}

/** Returns what runs a task again and again until it ends, or fails in a way that waiting cannot cure. */
export function createRetrier({ logger, signal, patience, progress }: RetryOptions) {
  const warnedAt = new Map<string, number>();
  return async <T>(task: () => Promise<T>): Promise<T> => {
    let streak = { attempt: 0, since: 0, progress: progress?.() };
    for (;;) {
      const startedAt = Date.now();
      try {
        return await task();
      } catch (error) {
        signal.throwIfAborted();
        const source = culprit(error);
        if (!source) throw error;
        const now = Date.now();
        // An attempt that lasted far longer than any timeout was working for most of that time.
        if (streak.attempt === 0 || streak.progress !== progress?.() || now - startedAt > 600_000) {
          streak = { attempt: 0, since: now, progress: progress?.() };
        }
        const reason = messageOf(error) || String(Object(error).code);
        if (now - streak.since > patience && !(error instanceof NodeFailure)) {
          const seconds = Math.round((now - streak.since) / 1000);
          throw new VaraEthError(
            'UNAVAILABLE',
            `${source} kept failing for ${seconds} s: ${reason.replace(/\.$/, '')}. Check its URL and run again; what was stored is kept.`,
            { cause: error },
          );
        }
        const loud = now - (warnedAt.get(source) ?? 0) > WARNING_INTERVAL_MS;
        if (loud) warnedAt.set(source, now);
        logger[loud ? 'warn' : 'debug']({ error: reason }, `${source} failed; trying again`);
        await sleep(backoff(streak.attempt++, { first: 50, max: 2000 }), signal);
      }
    }
  };
}
