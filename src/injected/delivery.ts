import { InvalidResponseError, messageOf, VaraEthError } from '../errors.js';
import { INVALID_PARAMS, isRpcError, METHOD_NOT_FOUND, NODE_ERROR, quoteNode, RpcError } from '../node/errors.js';
import { type NodeProvider, WATCH_TRANSACTION } from '../node/provider.js';
import { fetchReceipt } from '../node/queries.js';
import { type Receipt, receiptFromWire } from '../protocol/receipt.js';
import { ReceiptVerificationError } from '../protocol/verify-receipt.js';
import { backoff, onAbort, sleep } from '../waiting.js';
import type { Session } from './session.js';
import { type Submission, sendResultFromWire, withParams } from './submission.js';

/** Every node refused the transaction, and none had it before. */
export class Refusal extends VaraEthError {
  /** False if the refusal may have come from forwarding, after which another validator could hold a copy. */
  readonly isFinal: boolean;

  constructor(reason: string, isFinal: boolean) {
    super('TRANSACTION_REJECTED', `The node refused the transaction: ${reason}.`);
    this.isFinal = isFinal;
  }
}

export const PAST_WINDOW = /past validity window/;
const NOT_POOLED = /past validity window|mempool at capacity|no validators found/;

const BAD_RECEIPTS_PER_NODE = 3;
/** With a live watch, asking is only a safety net. */
const WATCHED_POLL = { first: 3000, max: 12_000 };
const UNWATCHED_POLL = { first: 20, max: 2000 };
/** In case the node has restarted, or keeps the transaction to itself. */
const MIN_RESEND_MS = 5000;
const SLOW_MS = 2000;

/**
 * Gets one signed transaction to the network and its receipt back. The receipt may come from a watch or from asking,
 * on any node; whatever goes wrong, the same bytes are all that is ever sent again.
 */
export class Delivery<Result> {
  readonly #session: Session;
  readonly #submission: Submission;
  /** Throws if the receipt will not do. */
  readonly #accept: (receipt: Receipt) => Promise<Result>;
  readonly #signal: AbortSignal;
  /** When each node last got the transaction. */
  readonly #sentAt = new Map<NodeProvider | undefined, number>();
  #resolve!: (result: Result) => void;
  #reject!: (error: unknown) => void;
  #stopWatch: (() => void) | undefined;
  #wake = () => {};
  #isChecking = false;
  /** The last thing that went wrong, unless a node has answered since. */
  #trouble: unknown;
  /** The answer to the last resend, if that was refused. */
  #refusal: Refusal | undefined;
  /** Whether the watch has been there from the first send, and so cannot have missed the receipt. */
  #isWatchWhole = false;
  #badReceipts = 0;
  #firstBadAt = 0;

  constructor(
    session: Session,
    submission: Submission,
    accept: (receipt: Receipt) => Promise<Result>,
    signal: AbortSignal,
  ) {
    this.#session = session;
    this.#submission = submission;
    this.#accept = accept;
    this.#signal = signal;
  }

  /** What stands in the way at the moment, if anything is known to. */
  get trouble(): unknown {
    return this.#trouble ?? this.#refusal;
  }

  /** The signal must abort once this settles. */
  run(): Promise<Result> {
    onAbort(this.#signal, () => {
      this.#stopWatch?.();
      this.#wake();
    });
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
      this.#loop().catch(reject);
    });
  }

  async #loop(): Promise<void> {
    const { node, eth } = this.#session;
    if (!this.#submission.mayBePooled) await this.#sendFirst();
    const startedAt = Date.now();
    for (let round = 0, turn = 0; ; round++) {
      const wasWhole = this.#isWatchWhole;
      await this.#pause(backoff(round, wasWhole ? WATCHED_POLL : UNWATCHED_POLL));
      if (wasWhole && !this.#isWatchWhole) round = 0;
      if (this.#isChecking) continue;
      // The other nodes get turns once this one has lied, or has been slow.
      if (this.#badReceipts > 0 || Date.now() - startedAt >= SLOW_MS) turn = (turn + 1) % node.endpoints.length;
      const target = turn === 0 ? node : (node.endpoints[turn] as NodeProvider);
      try {
        if (await this.#ask(target)) continue;
        const sinceSent = Date.now() - (this.#sentAt.get(target.endpoints[0]) ?? 0);
        if (sinceSent >= Math.max(MIN_RESEND_MS, 2 * eth.blockTimeMs)) this.#refusal = await this.#send(target);
      } catch (error) {
        this.#signal.throwIfAborted();
        this.#trouble = error;
      }
    }
  }

  /** Only now is a refusal the end, as no earlier copy can be alive. */
  async #sendFirst(): Promise<void> {
    const { node } = this.#session;
    const submission = this.#submission;
    const { senders } = submission;
    let refusal: Refusal | undefined;
    submission.mayBePooled = true;
    for (const target of [node, ...node.endpoints.slice(1)]) {
      try {
        const answer = await this.#send(target, !refusal);
        if (!answer) return;
        if (refusal?.isFinal !== false) refusal = answer;
      } catch (error) {
        this.#signal.throwIfAborted();
        if (refusal && (error as VaraEthError).code === 'CONNECTION_FAILED') continue;
        this.#trouble = error;
        return;
      }
    }
    // With a fixed salt, another client may have sent the same transaction.
    if (await this.#ask(node).catch(() => false)) return;
    // Another call has joined in, and its copy may get through.
    if (submission.senders !== senders) return;
    submission.mayBePooled = !refusal?.isFinal;
    throw refusal;
  }

  async #send(target: NodeProvider, isFirst = false): Promise<Refusal | undefined> {
    const [endpoint] = target.endpoints;
    this.#sentAt.set(endpoint, Date.now());
    try {
      const isWatched = endpoint?.canSubscribe && !this.#stopWatch && (await this.#watch(target, isFirst));
      return isWatched ? undefined : await this.#sendUnwatched(target);
    } catch (error) {
      this.#sentAt.delete(endpoint);
      throw error;
    }
  }

  /** A refused watch gives no reason; this call does. */
  async #sendUnwatched(target: NodeProvider): Promise<Refusal | undefined> {
    const method = 'injected_sendTransaction';
    try {
      const wire = await withParams(this.#submission, (params) =>
        target.bounded(method, { signal: this.#signal }, (signal) => target.requestOnce(method, params, signal)),
      );
      const result = sendResultFromWire(wire);
      if (result === 'Accept') return undefined;
      return new Refusal(quoteNode(result.Reject.reason), NOT_POOLED.test(result.Reject.reason));
    } catch (error) {
      if (![INVALID_PARAMS, NODE_ERROR, METHOD_NOT_FOUND].some((code) => isRpcError(error, code))) throw error;
      if (isRpcError(error, NODE_ERROR) && !/Bad request/.test(error.message)) throw error;
      return new Refusal(messageOf(error), true);
    }
  }

  /** Whether the node took the transaction and is watching it. */
  async #watch(target: NodeProvider, isFirst: boolean): Promise<boolean> {
    let hasEnded = false;
    const end = () => {
      hasEnded = true;
      this.#stopWatch = undefined;
      this.#isWatchWhole = false;
    };
    const watch = {
      method: WATCH_TRANSACTION,
      unsubscribeMethod: `${WATCH_TRANSACTION}Unsubscribe`,
      once: true,
      onItem: (wire: unknown) => {
        hasEnded = true;
        void this.#consider(() => receiptFromWire(wire)).then((isGood) => {
          if (isGood) return;
          end();
          this.#wake();
        });
      },
      onEnd: (error: Error) => {
        end();
        this.#trouble = error;
        this.#sentAt.clear();
        this.#wake();
      },
    };
    try {
      const stop = await withParams(this.#submission, (params) =>
        target.bounded(watch.method, { signal: this.#signal }, (signal) => target.watch({ ...watch, params }, signal)),
      );
      if (this.#signal.aborted) stop();
      if (!hasEnded) this.#stopWatch = stop;
      this.#isWatchWhole = isFirst && (!hasEnded || this.#isChecking);
      return true;
    } catch (error) {
      if (error instanceof RpcError) return false;
      throw error;
    }
  }

  /** Whether the node had a receipt that will do. */
  async #ask(target: NodeProvider): Promise<boolean> {
    let receipt: Receipt | null;
    try {
      receipt = await fetchReceipt(target, this.#submission.txHash, { signal: this.#signal });
    } catch (error) {
      if (error instanceof InvalidResponseError) return this.#consider(() => Promise.reject(error));
      // The oldest nodes store no receipts.
      if (!isRpcError(error, METHOD_NOT_FOUND)) throw error;
      receipt = null;
    }
    if (receipt) return this.#consider(() => receipt);
    if (this.#badReceipts === 0) this.#trouble = undefined;
    return false;
  }

  async #consider(read: () => Receipt | Promise<Receipt>): Promise<boolean> {
    this.#isChecking = true;
    try {
      const receipt = await read();
      const isOldNews = this.#submission.isPurgeKnown && receipt.kind === 'purged' && receipt.reason !== 'Outdated';
      if (isOldNews) this.#isChecking = false;
      else this.#resolve(await this.#accept(receipt));
      return !isOldNews;
    } catch (error) {
      this.#isChecking = false;
      this.#trouble = error;
      if (error instanceof ReceiptVerificationError || error instanceof InvalidResponseError) this.#countBad(error);
      return false;
    }
  }

  /** Gives up once every node has had its tries, and Ethereum has had time to show a new validator set. */
  #countBad(error: Error): void {
    const { node, eth } = this.#session;
    this.#firstBadAt ||= Date.now();
    const hadTries = ++this.#badReceipts >= BAD_RECEIPTS_PER_NODE * node.endpoints.length;
    if (hadTries && Date.now() - this.#firstBadAt >= 2 * eth.blockTimeMs) this.#reject(error);
  }

  async #pause(ms: number): Promise<void> {
    this.#signal.throwIfAborted();
    const woken = new AbortController();
    this.#wake = () => woken.abort('Woken.');
    await sleep(ms, woken.signal).catch(() => {});
    this.#signal.throwIfAborted();
  }
}
