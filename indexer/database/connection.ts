import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { InvalidArgumentError, messageOf } from '../../src/errors.js';
import { preview } from '../../src/text.js';
import type { Database } from './types.js';

export const DEFAULT_SCHEMA = 'vara_eth';

/** The NOTIFY channel on which the indexer hints at new changes. The payload is the schema's name. */
export const CHANGES_CHANNEL = 'vara_eth_changes';

/** Where the indexer's relations are. */
export interface DatabaseOptions {
  /** A `postgres://` URL. */
  databaseUrl: string;
  /** Default `vara_eth`. */
  schema?: string | undefined;
}

export function checkSchema(schema: string = DEFAULT_SCHEMA): string {
  if (/^(?!pg_)[a-z_][a-z\d_]{0,62}$/.test(schema)) return schema;
  throw new InvalidArgumentError(
    `A schema name has up to 63 lower-case letters, digits and underscores, and starts with neither a digit nor pg_; got ${preview(schema)}.`,
  );
}

// Block numbers, positions and counts all stay below 2^53. Amounts are numeric, which stays text.
const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

function checkDatabaseUrl(url: string): void {
  const form = 'The database URL must look like postgres://user:password@host:5432/database';
  if (!/^postgres(ql)?:\/\//.test(url)) throw new InvalidArgumentError(`${form}.`);
  try {
    // This parses it, and reads the certificates that it names.
    new pg.Client(url);
  } catch (error) {
    throw new InvalidArgumentError(`${form}, with any # / ? % in the password percent-encoded (${messageOf(error)}).`);
  }
}

/** A pool that reads `bigint` as numbers, and whose lost connections fail their query instead of the process. */
export function createPool(databaseUrl: string, config: pg.PoolConfig = {}): pg.Pool {
  checkDatabaseUrl(databaseUrl);
  const pool = new pg.Pool({
    connectionString: databaseUrl,
    application_name: 'vara-eth-kit',
    connectionTimeoutMillis: 20_000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    types,
    ...config,
  });
  const ignore = () => {};
  return pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
}

/** A typed kysely instance over the indexer's relations. Call `destroy()` when done. */
export function openDatabase({ databaseUrl, schema }: DatabaseOptions): Kysely<Database> {
  const name = checkSchema(schema);
  return new Kysely<Database>({ dialect: new PostgresDialect({ pool: createPool(databaseUrl) }) }).withSchema(name);
}
