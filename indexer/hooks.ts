import type pg from 'pg';

export interface HookContext {
  /** In the indexer's own transaction. What is written here commits with the cursor. */
  client: pg.ClientBase;
  schema: string;
  /** Aborts when the indexer is told to stop. */
  signal: AbortSignal;
  /** As they stand at the end of this transaction. */
  indexedBlock: number;
  finalizedBlock: number;
  /** `seq` of the newest change. */
  lastSeq: number;
}

/**
 * Code that runs inside the writer's transactions. A transaction can fail and be tried again, so hooks keep their
 * state in the database. If one throws, its transaction is undone and the indexer stops with that error, unless
 * the cause is an outage of the database.
 */
export interface WriteHooks {
  /** Each time this process becomes the writer, after history is decoded and before any new block. */
  start(context: HookContext): Promise<void>;
  /** At the end of every transaction, reorgs included. True asks for another transaction before the next block. */
  afterWrite(context: HookContext): Promise<boolean>;
  /** At the start of a transaction that `afterWrite` asked for. */
  resume(context: HookContext): Promise<void>;
}
