import type pg from 'pg';
import type { Logger } from '../../runtime/logger.js';
import type { Definition } from './types.js';

/** One open transaction of the indexer, as the handlers' machinery needs it. */
export interface Session {
  client: pg.ClientBase;
  /** The indexer's schema, quoted. */
  s: string;
  /** The schema of the user's tables, not quoted. */
  userSchema: string;
  definition: Definition;
  logger: Logger;
  /** Ends the wait for the user's code. */
  signal?: AbortSignal;
}

export async function select<Row>({ client }: Session, text: string, values: unknown[] = []): Promise<Row[]> {
  return (await client.query(text, values)).rows;
}

/** Runs `work` with settings that are put back afterwards. After a failure, the rollback does that. */
export async function withSettings<Result>(
  session: Session,
  settings: Record<string, string>,
  work: () => Promise<Result>,
): Promise<Result> {
  const names = Object.keys(settings);
  const set = (values: string[]) =>
    select<{ before: string | null }>(
      session,
      `select current_setting(name, true) as before, set_config(name, value, true)
       from unnest($1::text[], $2::text[]) as setting (name, value)`,
      [names, values],
    );
  const previous = await set(Object.values(settings));
  const result = await work();
  await set(previous.map(({ before }) => before ?? ''));
  return result;
}

/** Lets the user's SQL name their tables without a schema. */
export const searchPathOf = ({ userSchema }: Session) => `"${userSchema}", public`;
