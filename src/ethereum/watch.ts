import type { Hex } from 'viem';
import { VaraEthError } from '../errors.js';
import { TimeoutError, type Wait, type WaitOptions, withDeadline } from '../waiting.js';
import { TransactionError } from './errors.js';

/** A transaction that may take effect. It has no hash until the signer gives one. */
export interface Outstanding {
  txHash: Hex | undefined;
}

/** A running wait on Ethereum. Given to another such wait as its options, it makes that a step of its own. */
export class Watch implements WaitOptions {
  readonly timeout = Number.POSITIVE_INFINITY;
  /** The last failure that a polling loop outlasted. It may be why the time ran out. */
  failure: VaraEthError | undefined;
  /** What the current step has sent, should the wait end now. */
  outstanding: (() => Outstanding | undefined) | undefined;

  constructor(readonly signal: AbortSignal) {}

  onError = (error: VaraEthError): void => {
    this.failure = error;
  };
}

/** What a wait is for. */
export interface WatchSubject extends Wait {
  /** What the caller should know if the time runs out. */
  advice?(): string;
  outstanding?: Watch['outstanding'];
}

const ENDINGS = ['TIMEOUT', 'ABORTED', 'DISCONNECTED'] as const;

/** Runs `work` under a deadline. If the wait ends with a transaction outstanding, that is a `TransactionError`. */
export async function watchUntil<T>(
  options: WaitOptions | undefined,
  subject: WatchSubject,
  work: (watch: Watch) => Promise<T>,
): Promise<T> {
  if (options instanceof Watch) {
    options.signal.throwIfAborted();
    options.outstanding = subject.outstanding;
    return work(options);
  }
  let watch: Watch | undefined;
  try {
    return await withDeadline(options, subject, (signal) => {
      watch = new Watch(signal);
      return work(watch);
    });
  } catch (error) {
    const code = ENDINGS.find((each) => error instanceof VaraEthError && error.code === each);
    if (!code) throw error;
    const { message, cause } = error as VaraEthError;
    const failure = watch?.failure;
    const explain = (...facts: (string | undefined)[]) =>
      [message, ...facts, subject.advice?.(), failure && `Last failure while waiting: ${failure.message}`]
        .filter(Boolean)
        .join(' ');
    const causes = (cause ?? failure) === undefined ? {} : { cause: cause ?? failure };

    const outstanding = (watch?.outstanding ?? subject.outstanding)?.();
    if (!outstanding) throw code === 'TIMEOUT' ? new TimeoutError(explain(), causes) : error;
    const { txHash } = outstanding;
    const fate = txHash
      ? `Transaction ${txHash} was sent: wait for it rather than send another.`
      : 'The signer has the transaction, and may still send it.';
    throw new TransactionError(code, txHash, explain(fate), causes);
  }
}
