import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InvalidArgumentError } from '../src/errors.js';
import { option } from './options.js';
import { findRunningDev, LOCAL_DATABASE_DIRECTORY } from './workspace.js';

export interface DatabaseFlags {
  databaseUrl?: string;
  schema?: string;
}

export const databaseUrlOption = (byDefault = "a running dev's, or else the one that index keeps in this folder") =>
  option('--database-url <url>', `Postgres URL (default: ${byDefault})`);

export const schemaOption = () => option('--schema <name>', 'Postgres schema (default: vara_eth)');

/** A database for as long as a command runs. */
export interface FoundDatabase {
  databaseUrl: string;
  schema: string | undefined;
  /** Resolves, with the reason, if the embedded server ends by itself. */
  crashed: Promise<Error>;
  /** Stops the embedded server, if it was started for this command. */
  close(): Promise<void>;
}

/** The database at `--database-url`, or else the embedded one of this folder, which is made if need be. */
export async function databaseToWrite({ databaseUrl, schema }: DatabaseFlags): Promise<FoundDatabase> {
  if (databaseUrl) return { databaseUrl, schema, crashed: new Promise(() => {}), close: async () => {} };
  const { startPostgres } = await import('../runtime/postgres.js');
  const folder = dirname(LOCAL_DATABASE_DIRECTORY);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, '.gitignore'), '*\n');
  const { url, crashed, stop } = await startPostgres({ directory: LOCAL_DATABASE_DIRECTORY, port: null });
  return { databaseUrl: url, schema, crashed, close: stop };
}

/** The database at `--database-url`, or else a running `dev`'s, or else the embedded one that `index` has made here. */
export function databaseToRead(flags: DatabaseFlags): Promise<FoundDatabase> {
  const databaseUrl = flags.databaseUrl ?? findRunningDev()?.databaseUrl;
  if (databaseUrl || existsSync(LOCAL_DATABASE_DIRECTORY)) return databaseToWrite({ ...flags, databaseUrl });
  throw new InvalidArgumentError(
    'There is no database to read. Give --database-url, or run "vara-eth-kit dev" or "vara-eth-kit index" in this folder.',
  );
}
