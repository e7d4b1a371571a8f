import { Bell } from './concurrency.js';
import type { FeedState } from './database/types.js';
import type { Heads } from './ethereum/heads.js';
import type { State } from './store/write.js';

const RATE_WINDOW_MS = 10_000;
/** An indexer this near the head has caught up. */
const READY_LAG = 10;
const READY_SILENCE_MS = 30_000;

/** What an indexer is doing. */
export interface IndexerStatus {
  /** `standby`: another process is the writer. `indexing`: building indexes at the end of a first backfill. */
  phase: 'starting' | 'standby' | 'backfill' | 'indexing' | 'live' | 'stopped';
  /** Whether the database is near the head, with both Postgres and Ethereum answering. */
  ready: boolean;
  /** The four blocks are null until they are known. */
  fromBlock: number | null;
  indexedBlock: number | null;
  finalizedBlock: number | null;
  headBlock: number | null;
  /** Over the last ten seconds. */
  blocksPerSecond: number;
  logsPerSecond: number;
  feed: FeedState;
}

/** What this process has done and knows, for its status and metrics. */
export class Progress {
  phase: IndexerStatus['phase'] = 'starting';
  /** As last committed or read. */
  state: State | undefined;
  feed: () => FeedState = () => 'off';
  readonly changed = new Bell();
  readonly totals = { blocks: 0, logs: 0, reorgs: 0, rpcCalls: 0 };
  readonly rpcErrors = new Map<string, number>();
  #databaseAnsweredAt = 0;
  #samples = [{ at: performance.now(), blocks: 0, logs: 0 }];

  get caughtUp(): boolean {
    return this.phase === 'live';
  }

  databaseAnswered(state = this.state): void {
    this.state = state;
    this.#databaseAnsweredAt = performance.now();
    this.changed.ring();
  }

  stored(blocks: number, logs: number): void {
    this.totals.blocks += blocks;
    this.totals.logs += logs;
    this.#samples.push({ at: performance.now(), blocks: this.totals.blocks, logs: this.totals.logs });
    this.#oldestSample();
  }

  #oldestSample() {
    const now = performance.now();
    while (now - (this.#samples[1]?.at ?? now) > RATE_WINDOW_MS) this.#samples.shift();
    return this.#samples[0] as { at: number; blocks: number; logs: number };
  }

  status(heads: Heads): IndexerStatus {
    const { phase, state, totals } = this;
    const head = heads.known;
    const now = performance.now();
    const oldest = this.#oldestSample();
    const seconds = Math.max(now - oldest.at, 1) / 1000;
    const answering =
      now - this.#databaseAnsweredAt < READY_SILENCE_MS &&
      now - (head?.askedAt ?? 0) < READY_SILENCE_MS + heads.pollInterval;
    const nearHead = head !== undefined && state !== undefined && head.latest.number - state.indexed_block <= READY_LAG;
    return {
      phase,
      ready: (phase === 'live' || phase === 'standby') && answering && nearHead,
      fromBlock: state?.from_block ?? null,
      indexedBlock: state?.indexed_block ?? null,
      finalizedBlock: state?.finalized_block ?? null,
      headBlock: head?.latest.number ?? null,
      blocksPerSecond: (totals.blocks - oldest.blocks) / seconds,
      logsPerSecond: (totals.logs - oldest.logs) / seconds,
      feed: this.feed(),
    };
  }
}
