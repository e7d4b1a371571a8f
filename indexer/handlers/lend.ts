// User code runs on the indexer's connection, inside its transaction. This is the fence around it.

import { CompiledQuery, Kysely, PostgresDialect, PostgresDriver, type PostgresPool, type Transaction } from 'kysely';
import pg from 'pg';
import { messageOf } from '../../src/errors.js';
import { withDeadline } from '../../src/waiting.js';
import type { Session } from './session.js';

const COMMENTS_AND_QUOTES = /--.*|\/\*[\s\S]*?\*\/|'[^']*'|"[^"]*"|(\$\w*\$)[\s\S]*?\1/g;
const ENDS_TRANSACTION =
  /^[\s;]*(begin|start|end)\b|(^|;)\s*(commit|abort|prepare\s+transaction|rollback(?!(\s+\w+)?\s+to\b))\b/i;
const CHANGES_SCHEMA = /^[\s;]*(create|alter|drop|refresh)\b/i;
const IN_FAILED_TRANSACTION = '25P02';
/** A deadlock, or a server short of resources. */
const WORTH_RETRYING = /^(40001|40P01|53)/;

/** Goes through kysely's queue of statements, but not to the database. */
const QUEUE_MARK = CompiledQuery.raw('-- end of the queue');

const hang = () => new Promise<never>(() => {});

class OpenTransactionDriver extends PostgresDriver {
  override async beginTransaction() {}
}

/** A kysely transaction whose statements go to `query`. It never ends by itself. */
function transactionOver(query: (text: string, values: unknown[]) => unknown) {
  const pool = { connect: async () => ({ query, release() {} }) } as unknown as PostgresPool;
  const createDriver = () => new OpenTransactionDriver({ pool });
  const db = new Kysely<unknown>({ dialect: Object.assign(new PostgresDialect({ pool }), { createDriver }) });
  return new Promise<Transaction<unknown>>((resolve) => {
    void db.transaction().execute((trx) => {
      resolve(trx);
      return hang();
    });
  });
}

type UserCode = (trx: Transaction<unknown>) => unknown;

export interface Terms {
  /** Only a migration may change the schema, or send several statements at once. */
  role: 'handler' | 'migration';
  /** In milliseconds. */
  timeout: number;
  /** SQL to run once the user's code is done, whose failure is that code's fault. */
  lastly?: string;
  /** Words the error for what the user's code did wrong. */
  blame(cause: unknown): Error;
}

function checkStatement(text: string, role: Terms['role']): void {
  const statement = text.replace(COMMENTS_AND_QUOTES, ' ');
  if (ENDS_TRANSACTION.test(statement)) {
    throw new Error(`A ${role} runs inside the indexer's transaction, and cannot begin or end one. Use a savepoint.`);
  }
  if (role === 'handler' && CHANGES_SCHEMA.test(statement)) {
    throw new Error('A handler can change only rows, since nothing else can be undone. Use a migration.');
  }
}

/** Whether a failed statement has spoilt the transaction. Throws the driver's own error if the connection is lost. */
async function isSpoilt(client: pg.ClientBase): Promise<boolean> {
  try {
    await client.query('select');
    return false;
  } catch (error) {
    if ((error as pg.DatabaseError).code === IN_FAILED_TRANSACTION) return true;
    throw error;
  }
}

/**
 * Runs `work` with a transaction that is good for this call only. Throws what `terms.blame` makes if `work` throws,
 * overruns, leaves statements running, or hides one that failed. An outage or a deadlock is not its fault, and is
 * thrown as it is.
 */
export async function lend({ client, signal }: Session, terms: Terms, work: UserCode): Promise<void> {
  const { role, timeout, lastly, blame } = terms;
  let stage = 'running' as 'running' | 'returned' | 'done' | 'failed';
  let running = 0;
  let unawaited = false;
  let lastFailure: unknown;
  const hasFailed = () => stage === 'failed';

  async function query(text: string, values: unknown[]) {
    if (text === QUEUE_MARK.sql) return { rows: [] };
    // Failed code is left hanging: an error that it does not await would end the process before it has cleaned up.
    if (hasFailed()) return hang();
    if (stage === 'done') throw new Error(`A ${role} used its transaction after it had returned.`);
    unawaited ||= stage === 'returned';
    checkStatement(text, role);
    running++;
    try {
      // pg's own parsers, as the indexer's would round a large bigint. The extended mode takes one statement only.
      const config = { text, values, types: pg.types, queryMode: role === 'handler' ? 'extended' : undefined };
      const result = await client.query(config);
      return Array.isArray(result) ? result.at(-1) : result;
    } catch (error) {
      if ((error as pg.DatabaseError).code !== IN_FAILED_TRANSACTION) lastFailure = error;
      if (hasFailed() || unawaited) return hang();
      throw error;
    } finally {
      running--;
    }
  }

  async function run(): Promise<void> {
    const trx = await transactionOver(query);
    const result = await work(trx);
    if (hasFailed()) return;
    if (typeof (result as { execute?: unknown } | undefined)?.execute === 'function') {
      throw new Error('It returned a query that was never run. Call execute() on it.');
    }
    stage = 'returned';
    unawaited = running > 0;
    if (!unawaited) await trx.executeQuery(QUEUE_MARK);
    if (unawaited) throw new Error('It returned before its statements had finished. Await each one.');
  }

  try {
    await withDeadline({}, { what: `the ${role} to return`, defaultTimeout: timeout, closed: signal }, run);
    stage = 'done';
    if (lastFailure && (await isSpoilt(client))) {
      const problem = `It caught the failure of a statement, after which Postgres takes no more: ${messageOf(lastFailure)}`;
      throw new Error(problem, { cause: lastFailure });
    }
    if (lastly) await client.query(lastly);
  } catch (error) {
    stage = 'failed';
    if (signal?.aborted) throw signal.reason;
    await isSpoilt(client);
    throw WORTH_RETRYING.test(String(Object(lastFailure).code)) ? lastFailure : blame(error);
  }
}
