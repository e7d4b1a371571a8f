import type { Transaction } from 'kysely';
import type { Database } from './database/types.js';

export interface HookContext {
  /** The indexer's own transaction, with no default schema. What is written here commits with the cursor. */
  trx: Transaction<Database>;
  schema: string;
  /** As they stand at the end of this transaction. */
  indexedBlock: number;
  finalizedBlock: number;
}

/**
 * Code that runs inside the writer's transactions. A transaction can fail and be tried again, so hooks keep their
 * state in the database. If one throws, its transaction is undone and the indexer stops with that error, unless
 * the cause is a lost database connection.
 */
export interface WriteHooks {
  /** Each time this process becomes the writer or reconnects, after history is decoded and before any new block. */
  start?(context: HookContext): Promise<void>;
  /** At the end of every transaction that stores or changes rows. Its changes have `afterSeq < seq <= lastSeq`. */
  afterWrite?(context: HookContext & { afterSeq: number; lastSeq: number }): Promise<void>;
  /** Before blocks from `fromBlock` on are undone, while their rows still stand. `reindex` undoes final ones too. */
  beforeRollback?(context: HookContext & { fromBlock: number; reason: 'reorg' | 'reindex' }): Promise<void>;
}
