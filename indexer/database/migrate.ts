import { Kysely, PostgresDialect } from 'kysely';
import type pg from 'pg';
import { table } from '../../migrations/ddl.js';
import { MIGRATIONS } from '../../migrations/index.js';
import { InvalidArgumentError, VaraEthError } from '../../src/errors.js';
import { DatabaseMismatchError } from '../errors.js';
import { checkSchema, createPool, type DatabaseOptions } from './connection.js';

/** Names of the migrations that have yet to run. Throws for a schema from a newer release. */
export async function pendingMigrations(pool: pg.Pool | pg.PoolClient, schema: string): Promise<string[]> {
  const found = await pool.query("select from pg_tables where schemaname = $1 and tablename = 'migrations'", [schema]);
  const exists = found.rows.length > 0;
  const done = exists ? (await pool.query(`select * from "${schema}".migrations`)).rows.map((row) => row.name) : [];
  if (exists && !done.includes(Object.keys(MIGRATIONS)[0])) {
    throw new DatabaseMismatchError(`Schema ${schema} has another program's table "migrations". Use another --schema.`);
  }
  const unknown = done.find((name) => !Object.hasOwn(MIGRATIONS, name));
  if (unknown) {
    throw new DatabaseMismatchError(
      `Schema ${schema} has migration ${unknown}, so a newer release made it. Upgrade vara-eth-kit, or use another --schema.`,
    );
  }
  return Object.keys(MIGRATIONS).filter((name) => !done.includes(name));
}

/** For readers, which never migrate: throws unless the schema is this release's. */
export async function assertMigrated(pool: pg.Pool, schema: string): Promise<void> {
  if ((await pendingMigrations(pool, schema)).length === 0) return;
  throw new VaraEthError(
    'NOT_MIGRATED',
    `Schema ${schema} is missing or out of date. Run "vara-eth-kit index" or "vara-eth-kit migrate" on it first.`,
  );
}

/** In another encoding, the first program to emit a character that it lacks would stop the indexer for good. */
async function checkEncoding(pool: pg.Pool): Promise<void> {
  const encoding = (await pool.query('show server_encoding')).rows[0].server_encoding;
  if (encoding === 'UTF8' || encoding === 'SQL_ASCII') return;
  throw new InvalidArgumentError(
    `The database's encoding is ${encoding}, which cannot hold every program's text. Create one with encoding UTF8.`,
  );
}

/** All in one transaction. kysely's own migrator holds a session lock, which a transaction pooler would break. */
export async function runMigrations(pool: pg.Pool, schema: string): Promise<string[]> {
  if ((await pendingMigrations(pool, schema)).length === 0) return [];
  await checkEncoding(pool);
  const s = `"${schema}"`;
  const client = await pool.connect();
  try {
    await client.query(
      `begin isolation level read committed; select pg_advisory_xact_lock(hashtext('vara-eth-kit ${schema}'))`,
    );
    const pending = await pendingMigrations(client, schema);
    // Even `if not exists` needs the right to create a schema, which its owner may lack.
    const { rows } = await client.query('select from pg_namespace where nspname = $1', [schema]);
    if (rows.length === 0) await client.query(`create schema ${s}`);
    if (pending.length === Object.keys(MIGRATIONS).length) {
      await client.query(
        table(`${s}.migrations`, 'Internal: migrations that have run.', {
          name: ['text primary key', 'Name of the migration.'],
          ran_at: ['timestamptz not null default now()', 'When it ran.'],
        }),
      );
    }
    const lent = {
      connect: async () => ({ query: client.query.bind(client), release: () => {} }),
      end: async () => {},
    };
    const db = new Kysely<unknown>({ dialect: new PostgresDialect({ pool: lent }) });
    for (const name of pending) {
      await MIGRATIONS[name]?.up(db, s);
      await client.query(`insert into ${s}.migrations values ($1)`, [name]);
    }
    await client.query('commit');
    client.release();
    return pending;
  } catch (error) {
    client.release(true);
    throw error;
  }
}

/** Creates the schema or brings it up to date. Returns the names of the migrations that ran. */
export async function migrate({ databaseUrl, schema }: DatabaseOptions): Promise<string[]> {
  const name = checkSchema(schema);
  const pool = createPool(databaseUrl);
  try {
    return await runMigrations(pool, name);
  } finally {
    await pool.end();
  }
}
