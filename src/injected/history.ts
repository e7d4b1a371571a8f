import type { Hex } from 'viem';
import { type Execution, supersedes } from '../protocol/commitment.js';
import type { FeedItem, Reply } from '../protocol/message.js';

/** One feed item, less the payloads of all but replies. */
export interface HistoryEntry extends Execution {
  /** When it arrived, as a mark. */
  at: number;
  messages: { id: Hex; replyTo?: Hex; reply?: Reply }[];
  /** Whether a later item showed that this proposal was not agreed. */
  abandoned: boolean;
  bytes: number;
}

/** Holds some 15,000 small replies: many batches' worth at the network's pace. */
const MAX_BYTES = 12_000_000;
const OVERHEAD_BYTES = 400;

const keyOf = (message: HistoryEntry['messages'][number]) => (message.replyTo ? `re:${message.replyTo}` : message.id);

/** The recent feed of one program, and where it has holes. A mark is a moment in it. */
export class ProgramHistory {
  /** Oldest first. */
  readonly #entries = new Set<HistoryEntry>();
  readonly #byMessage = new Map<string, HistoryEntry>();
  #bytes = 0;
  #clock = 0;
  #isLive = false;
  #lastHole = -1;
  #newestState: Hex | undefined;

  get now(): number {
    return this.#clock;
  }

  /** The executions that may yet be committed, oldest first. */
  get executions(): HistoryEntry[] {
    return [...this.#entries].filter((entry) => !entry.abandoned);
  }

  /** The newest state that the feed has shown, unless it has been down since. */
  get newestState(): Hex | undefined {
    return this.#newestState;
  }

  /** Whether anything since `mark` may be missing. */
  hasHoleSince(mark: number): boolean {
    return !this.#isLive || this.#lastHole >= mark;
  }

  setLive(isLive: boolean): void {
    if (isLive === this.#isLive) return;
    this.#isLive = isLive;
    this.#lastHole = this.#clock++;
    this.#newestState = undefined;
  }

  /** The latest run of a message, with its reply. */
  findRun(messageId: Hex): { entry: HistoryEntry; reply: Reply } | undefined {
    const entry = this.#byMessage.get(`re:${messageId}`);
    const reply = entry?.messages.find((message) => message.replyTo === messageId)?.reply;
    return entry && reply && { entry, reply };
  }

  add({ mbHash, newStateHash, messages }: FeedItem): void {
    const entry: HistoryEntry = { mbHash, newStateHash, at: this.#clock++, messages: [], abandoned: false, bytes: 0 };
    entry.messages = messages.map(({ id, payload, value, replyDetails }) =>
      replyDetails ? { id, replyTo: replyDetails.to, reply: { payload, value, code: replyDetails.code } } : { id },
    );
    const earlier = new Set(entry.messages.flatMap((message) => this.#byMessage.get(keyOf(message)) ?? []));
    // After a failover, a node that lags shows the same blocks again.
    if ([...earlier].some((other) => other.mbHash === mbHash && !other.abandoned)) return;
    for (const other of earlier) other.abandoned ||= supersedes(entry, other);

    entry.bytes = entry.messages.reduce(
      (sum, { reply }) => sum + OVERHEAD_BYTES + (reply?.payload.length ?? 0),
      OVERHEAD_BYTES,
    );
    for (const message of entry.messages) this.#byMessage.set(keyOf(message), entry);
    this.#entries.add(entry);
    this.#bytes += entry.bytes;
    this.#newestState = newStateHash;
    this.#trim();
  }

  #trim(): void {
    if (this.#bytes <= MAX_BYTES) return;
    for (const entry of this.#entries) {
      if (this.#bytes <= 0.9 * MAX_BYTES) return;
      this.#entries.delete(entry);
      this.#bytes -= entry.bytes;
      this.#lastHole = Math.max(this.#lastHole, entry.at);
      for (const key of entry.messages.map(keyOf)) if (this.#byMessage.get(key) === entry) this.#byMessage.delete(key);
    }
  }
}
