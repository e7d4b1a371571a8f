import type { Kysely } from 'kysely';
import * as initial from './0001-initial/index.js';
import * as handlers from './0002-handlers.js';

/** In order. A released migration never changes, and none may delete rows that came from the node's feed. */
export const MIGRATIONS: Record<string, { up(db: Kysely<unknown>, quotedSchema: string): Promise<void> }> = {
  '0001-initial': initial,
  '0002-handlers': handlers,
};
