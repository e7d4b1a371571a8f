import type pg from 'pg';
import type { Hex } from 'viem';
import { type ProgramConfig, resolveProgram } from '../config.js';
import { checkSchema, createPool, type DatabaseOptions } from '../database/connection.js';
import { runMigrations } from '../database/migrate.js';

/** What a program, or every program of a code, is decoded with. */
export interface StoredIdl {
  target: Hex;
  idl: string | null;
  abi: string | null;
}

/** Saves an IDL for the writer to apply. An embedded one never replaces one that the user gave. */
export async function saveIdl(
  pool: pg.Pool,
  s: string,
  { target, idl, abi }: StoredIdl,
  source: 'config' | 'registered' | 'embedded',
): Promise<void> {
  await pool.query(
    `insert into ${s}.stored_idls as stored (target, idl, abi, source) values ($1, $2, $3, $4)
     on conflict (target) do update set idl = $2, abi = $3, source = $4, applied = false
     where $4 <> 'embedded' and (stored.idl, stored.abi) is distinct from ($2, $3)`,
    // Only a comment can hold NUL, which Postgres text cannot.
    [target, idl?.replaceAll('\0', ' '), abi, source],
  );
}

/**
 * Has a program, or every program of a code, decoded with an IDL or ABI. An indexer, running or started later,
 * applies it to new rows and to those already stored.
 */
export async function registerIdl({ databaseUrl, schema, ...program }: DatabaseOptions & ProgramConfig): Promise<void> {
  const name = checkSchema(schema);
  const resolved = await resolveProgram(program, 'registerIdl');
  const pool = createPool(databaseUrl);
  try {
    await runMigrations(pool, name);
    await saveIdl(pool, `"${name}"`, resolved, 'registered');
  } finally {
    await pool.end();
  }
}
