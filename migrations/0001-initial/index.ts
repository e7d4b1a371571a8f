import { type Kysely, sql } from 'kysely';
import { functions } from './functions.js';
import { indexes, tables } from './tables.js';
import { views } from './views.js';

/** `s` is the quoted schema. */
export async function up(db: Kysely<unknown>, s: string): Promise<void> {
  await sql.raw([tables(s), indexes(s), functions(s), views(s)].join('\n')).execute(db);
}
