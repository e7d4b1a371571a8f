import type { Address, Hex } from 'viem';
import { messageOf } from '../errors.js';
import { withReplyCode } from '../node/program-data.js';
import { fetchReceipt, unlessUnknownMethod } from '../node/queries.js';
import { type CommitmentProof, commitmentProof } from '../protocol/commitment.js';
import type { Reply } from '../protocol/message.js';
import { REPLY_CODES, replyCodeName } from '../protocol/reply-codes.js';
import { backoff, sleep, TimeoutError, type WaitOptions } from '../waiting.js';
import { ResultChangedError } from './errors.js';
import type { ProgramFollower } from './follower.js';
import { type BatchLocation, type Landings, LandingWatcher } from './landings.js';
import type { Session } from './session.js';

/**
 * The batch that put a transaction's effects on Ethereum, and how that is known. `log`: Ethereum shows the reply.
 * `exact`: the batch ends where the node's feed showed the transaction. `inferred`: the batch covers something later.
 * `none`: the transaction panicked without a trace, so there is nothing to commit.
 */
export type Commitment =
  | ({ proof: CommitmentProof } & BatchLocation)
  | { proof: 'none'; blockNumber: null; blockHash: null; transactionHash: null };

/** A pre-confirmed transaction, and where to look for it. */
export interface Trail {
  txHash: Hex;
  sender: Address;
  reply: Reply;
  follower: ProgramFollower;
  /** The mark in the program's history from before it was first sent; -1 if the feed was not watched then. */
  sentAt: number;
  /** The mark at which the receipt had come. */
  confirmedAt: number;
  /** Ethereum's height just after the receipt, if it was read then. */
  heightAfter: Promise<bigint | undefined> | undefined;
  /** No batch before this Ethereum block can hold it. */
  fromBlock: () => Promise<bigint>;
}

/** An idle network commits a checkpoint after 500 blocks, and the proof of last resort waits for that. */
const COMMIT_BLOCKS = 600;
const FINALITY_BLOCKS = 200;
/** For a panic's feed item to show up, if it has one. */
const PANIC_GRACE_MS = 1000;
const NOTHING_TO_COMMIT: Commitment = { proof: 'none', blockNumber: null, blockHash: null, transactionHash: null };

/** The feed spells codes as names, which loses bytes that this version does not know. */
const isSameReply = (a: Reply, b: Reply) =>
  a.payload === b.payload && a.value === b.value && replyCodeName(a.code) === replyCodeName(b.code);

/** `reply` is that of the committed run, where that is known. */
type Finding = { commitment: Commitment; reply?: Reply | undefined };

/** Follows one pre-confirmed transaction to Ethereum. */
export class CommitmentTracker {
  readonly #session: Session;
  readonly #trail: Trail;
  /** Ethereum's height at some moment after the receipt. A batch anchored above it covers the run. */
  #heightAfter: bigint | undefined;
  #isReadingHeight = false;
  #watcher: LandingWatcher | undefined;
  #readFailure: unknown;

  constructor(session: Session, trail: Trail) {
    this.#session = session;
    this.#trail = trail;
    if (trail.heightAfter) this.#readHeight(trail.heightAfter);
  }

  committed(options?: WaitOptions): Promise<Commitment> {
    return this.#wait(options, 'committed', COMMIT_BLOCKS, (signal) => this.#find(signal));
  }

  finalized(options?: WaitOptions): Promise<Commitment> {
    return this.#wait(options, 'finalized', COMMIT_BLOCKS + FINALITY_BLOCKS, async (signal) => {
      const { eth, finalizedHeight } = this.#session;
      for (;;) {
        const finding = await this.#find(signal);
        const { blockNumber, blockHash } = finding.commitment;
        if (blockNumber === null) return finding;
        const interval = eth.pollingInterval();
        while ((await this.#persist(signal, () => finalizedHeight.get())) < blockNumber) await sleep(interval, signal);
        if ((await this.#persist(signal, () => eth.getBlock(blockNumber))).hash === blockHash) return finding;
        await sleep(interval, signal);
      }
    });
  }

  async #wait(
    options: WaitOptions | undefined,
    state: string,
    blocks: number,
    work: (signal: AbortSignal) => Promise<Finding>,
  ) {
    const { txHash, follower } = this.#trail;
    const { commitment, reply } = await this.#session
      .wait(options, `transaction ${txHash} to be ${state}`, blocks, (signal) => {
        void follower.hold(signal);
        return work(signal);
      })
      .catch((error: unknown) => {
        throw error instanceof TimeoutError ? new TimeoutError(`${error.message} ${this.#explainDelay()}`) : error;
      });
    if (!reply || isSameReply(reply, this.#trail.reply)) return commitment;
    throw new ResultChangedError(txHash, withReplyCode(reply), commitment);
  }

  #explainDelay(): string {
    const { txHash, follower, sentAt } = this.#trail;
    const failure = this.#readFailure ?? this.#watcher?.failure;
    const advice = 'Wait again; do not send it again.';
    if (failure) return `Last problem: ${messageOf(failure)} ${advice}`;
    if (follower.history.findRun(txHash)?.entry.abandoned) {
      return `The block that pre-confirmed it was abandoned, and it has not been seen to run again. ${advice}`;
    }
    if (!follower.history.hasHoleSince(sentAt)) return advice;
    return `The node's feed was not available throughout, so only a later batch can show it. ${advice}`;
  }

  async #find(signal: AbortSignal): Promise<Finding> {
    const { txHash, follower } = this.#trail;
    let { reply } = this.#trail;
    if (reply.code === REPLY_CODES.UserspacePanic && !follower.history.findRun(txHash)) {
      await sleep(PANIC_GRACE_MS, signal);
      reply = (await this.#latestReply(signal)) ?? reply;
      const leftNoTrace = reply.code === REPLY_CODES.UserspacePanic && !follower.history.findRun(txHash);
      if (leftNoTrace) return { commitment: NOTHING_TO_COMMIT, reply };
    }
    const fromBlock = await this.#persist(signal, this.#trail.fromBlock);
    this.#watcher = LandingWatcher.of(this.#session.eth, follower, fromBlock);
    const finding = await this.#watcher.until(fromBlock, signal, (landings) => this.#look(landings));
    return { ...finding, reply: finding.reply ?? (await this.#latestReply(signal)) };
  }

  #look({ replyTo, covered, firstAnchoredAbove }: Landings): Finding | undefined {
    const { txHash, follower, sentAt, confirmedAt } = this.#trail;
    const logged = replyTo(txHash);
    if (logged) return { commitment: { proof: 'log', ...logged.location }, reply: logged.reply };

    const run = follower.history.findRun(txHash);
    if (run?.entry.abandoned) return undefined;
    const hasHole = follower.history.hasHoleSince(run?.entry.at ?? sentAt);
    if (run || hasHole) {
      // A run that the feed missed lies before whatever the feed showed after the receipt.
      const at = run?.entry.at ?? confirmedAt - 0.5;
      for (const { location, last } of covered) {
        const proof = commitmentProof(at, last.at);
        if (!proof) continue;
        // An inferred run may have been followed by another, which the feed missed or which left no trace.
        return { commitment: { proof, ...location }, reply: proof === 'exact' || !hasHole ? run?.reply : undefined };
      }
    }
    if (run && !hasHole) return undefined;
    this.#readHeight();
    const anchored = this.#heightAfter === undefined ? undefined : firstAnchoredAbove(this.#heightAfter);
    return anchored && { commitment: { proof: 'inferred', ...anchored } };
  }

  #readHeight(begun?: Promise<bigint | undefined>): void {
    if (this.#isReadingHeight) return;
    this.#isReadingHeight = true;
    void (begun ?? this.#session.headHeight.refresh().catch(() => undefined)).then((height) => {
      this.#heightAfter = height;
      this.#isReadingHeight = height !== undefined;
    });
  }

  /** The reply in the receipt that the node holds now. A later run overwrites an earlier one's. */
  #latestReply(signal: AbortSignal): Promise<Reply | undefined> {
    const { node, verifier } = this.#session;
    const { txHash, sender, reply } = this.#trail;
    return this.#persist(signal, async () => {
      const receipt = await unlessUnknownMethod(fetchReceipt(node, txHash, { signal }));
      if (receipt?.kind !== 'promise' || isSameReply(receipt.reply, reply)) return undefined;
      await verifier.verify(receipt, txHash, sender);
      return receipt.reply;
    });
  }

  /** Repeats a read until it works or the wait ends. */
  async #persist<T>(signal: AbortSignal, read: () => Promise<T>): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      try {
        const result = await read();
        this.#readFailure = undefined;
        return result;
      } catch (error) {
        signal.throwIfAborted();
        this.#readFailure = error;
        await sleep(backoff(attempt), signal);
      }
    }
  }
}
