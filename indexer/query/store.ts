import { Kysely, PostgresDialect, type RawBuilder, sql } from 'kysely';
import pg from 'pg';
import { InvalidArgumentError, messageOf, VaraEthError } from '../../src/errors.js';
import { createPool } from '../database/connection.js';
import { assertMigrated } from '../database/migrate.js';

/** Reads that may wait for a connection. Past this, waiting would only delay the refusal. */
const MAX_WAITING = 256;
/** How much later than the server's timeout a connection that says nothing is given up. */
const SILENCE_MS = 5000;

/** A page walks an index in order and stops early. Plans that first read all of a relation only look cheaper. */
const PLANNER_SETTINGS = {
  random_page_cost: 1.1,
  enable_hashjoin: 'off',
  enable_mergejoin: 'off',
  max_parallel_workers_per_gather: 0,
  jit: 'off',
};

export type Sql = RawBuilder<unknown>;

export type Row = Record<string, unknown>;

/** One read-only snapshot of the database. */
export interface Session {
  /** A relation or function of the indexer's schema. */
  name(name: string): Sql;
  rows<Result = Row>(query: Sql): Promise<Result[]>;
  /** For a query that always has one row. */
  row<Result = Row>(query: Sql): Promise<Result>;
}

export interface StoreOptions {
  databaseUrl: string;
  schema: string;
  statementTimeout: number;
}

export interface Store {
  read<Result>(work: (session: Session) => Promise<Result>): Promise<Result>;
  /** Throws unless the database answers and has this release's schema. */
  check(): Promise<void>;
  close(): Promise<void>;
}

function explain(cause: unknown, { schema, statementTimeout }: StoreOptions): unknown {
  if (cause instanceof VaraEthError || cause instanceof TypeError) return cause;
  const error = (code: string, message: string) => new VaraEthError(code, message, { cause });
  const state = (cause instanceof pg.DatabaseError && cause.code) || '';
  if (state === '57014') {
    return error('QUERY_TIMEOUT', `The query ran past its limit of ${statementTimeout} ms. Narrow the filter.`);
  }
  if (state === '42501') {
    return error(
      'DATABASE_FORBIDDEN',
      `The database role needs USAGE on schema ${schema} and SELECT on all its tables.`,
    );
  }
  if (state.startsWith('22')) return new InvalidArgumentError(`A filter value is unusable: ${messageOf(cause)}.`);
  const reason = messageOf(cause) || (cause as NodeJS.ErrnoException).code;
  return error('DATABASE_UNAVAILABLE', `Cannot read the database (${reason}). Check its URL, and that it is running.`);
}

/** Connects when first asked, and again after any failure. */
export function openStore(options: StoreOptions, connections: number): Store {
  const { databaseUrl, schema, statementTimeout } = options;
  const pool = createPool(databaseUrl, {
    max: connections,
    connectionTimeoutMillis: statementTimeout + SILENCE_MS,
    query_timeout: statementTimeout + SILENCE_MS,
  });
  const compiler = new Kysely({ dialect: new PostgresDialect({ pool }) });
  // Settings last only for the transaction, so they hold behind PgBouncer.
  const settings = Object.entries({ ...PLANNER_SETTINGS, statement_timeout: statementTimeout });
  const begin = [
    'begin isolation level repeatable read, read only',
    ...settings.map(([name, value]) => `set local ${name} = ${value}`),
  ].join(';');
  let migrated: Promise<void> | undefined;
  let closing: Promise<void> | undefined;

  async function inTransaction<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const client = await pool.connect();
    const rows = async (query: Sql) => {
      const compiled = query.compile(compiler);
      return (await client.query(compiled.sql, [...compiled.parameters])).rows;
    };
    let failed = true;
    try {
      await client.query(begin);
      const result = await work({ name: (name) => sql.id(schema, name), rows, row: async (q) => (await rows(q))[0] });
      await client.query('commit');
      failed = false;
      return result;
    } finally {
      client.release(failed);
    }
  }

  async function read<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    if (closing) throw new VaraEthError('CLOSED', 'The reader has been closed.');
    if (pool.waitingCount >= MAX_WAITING) {
      throw new VaraEthError('TOO_BUSY', 'Too many queries are waiting for the database. Try again shortly.');
    }
    try {
      migrated ??= assertMigrated(pool, schema);
      await migrated;
      return await inTransaction(work);
    } catch (error) {
      migrated = undefined;
      throw explain(error, options);
    }
  }

  return {
    read,
    async check() {
      migrated = undefined;
      await read((session) => session.rows(sql`select from ${session.name('sync_status')}`));
    },
    close() {
      closing ??= pool.end();
      return closing;
    },
  };
}
