import { Kysely, Migrator, PostgresDialect } from 'kysely';
import type pg from 'pg';
import { MIGRATIONS } from '../../migrations/index.js';
import { VaraEthError } from '../../src/errors.js';
import { DatabaseMismatchError } from '../errors.js';
import { checkSchema, createPool, type DatabaseOptions } from './connection.js';

/** Names of the migrations that have yet to run. Throws for a schema from a newer release. */
export async function pendingMigrations(pool: pg.Pool, schema: string): Promise<string[]> {
  const table = `"${schema}".migrations`;
  const exists = (await pool.query('select to_regclass($1) as found', [table])).rows[0].found !== null;
  const done = exists ? (await pool.query(`select name from ${table}`)).rows.map((row) => String(row.name)) : [];
  const unknown = done.find((name) => !Object.hasOwn(MIGRATIONS, name));
  if (unknown) {
    throw new DatabaseMismatchError(
      `Schema ${schema} has migration ${unknown}, so a newer release or another program made it. Upgrade vara-eth-kit, or use another --schema.`,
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

export async function runMigrations(pool: pg.Pool, schema: string): Promise<string[]> {
  if ((await pendingMigrations(pool, schema)).length === 0) return [];
  const migrations = Object.entries(MIGRATIONS).map(([name, { up }]) => [
    name,
    { up: (db: Kysely<unknown>) => up(db, `"${schema}"`) },
  ]);
  const { error, results = [] } = await new Migrator({
    db: new Kysely({ dialect: new PostgresDialect({ pool }) }),
    provider: { getMigrations: async () => Object.fromEntries(migrations) },
    migrationTableSchema: schema,
    migrationTableName: 'migrations',
    migrationLockTableName: 'migrations_lock',
  }).migrateToLatest();
  if (error) throw error;
  return results.map((result) => result.migrationName);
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
