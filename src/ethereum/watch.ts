import type { VaraEthError } from '../errors.js';
import { TimeoutError, type WaitOptions, withDeadline } from '../waiting.js';

/** What a polling loop is given by the wait that runs it. */
export interface Watch {
  signal: AbortSignal;
  /** Takes the failures that the loop outlasts. */
  onError(error: VaraEthError): void;
}

/** What a wait is for. */
export interface WatchSubject {
  /** Completes "waiting for …". */
  what: string;
  defaultTimeout: number;
  /** What the caller should know if the time runs out. */
  advice(): string;
}

/** Runs a polling loop under a deadline. A timeout also tells of the last RPC failure, which may be its cause. */
export async function watchUntil<T>(
  options: WaitOptions | undefined,
  subject: WatchSubject,
  work: (watch: Watch) => Promise<T>,
): Promise<T> {
  let cause: VaraEthError | undefined;
  const onError = (error: VaraEthError) => {
    cause = error;
  };
  try {
    return await withDeadline(options, subject, (signal) => work({ signal, onError }));
  } catch (error) {
    if (!(error instanceof TimeoutError)) throw error;
    const failure = cause ? ` Last failure while waiting: ${cause.message}` : '';
    throw new TimeoutError(`${error.message} ${subject.advice()}${failure}`, cause && { cause });
  }
}
