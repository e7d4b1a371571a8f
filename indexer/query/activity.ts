import { sql } from 'kysely';
import { filterConditions } from './conditions.js';
import type { Filter } from './parameters.js';
import type { Activity } from './records.js';
import { type Relation, relations } from './relations.js';
import type { Session } from './store.js';

const BUCKETS = 60;
/** Bounds the work. Buckets that these rows do not cover are left out. */
const MAX_ROWS = 50_000;

async function countRows(session: Session, relation: Relation, filter: Filter, interval: number) {
  const conditions = await filterConditions(session, relation, filter);
  const rows = await session.rows<{ bucket: number; count: number }>(sql`
    select floor(date_part('epoch', time) / ${interval}) as bucket, count(*) from (
      select coalesce(block_time, seen_at) as time from ${session.name(relation.name)}
      where ${sql.join(conditions, sql` and `)} order by position desc limit ${MAX_ROWS}
    ) recent group by 1 order by 1`);
  const isCut = rows.reduce((sum, row) => sum + row.count, 0) === MAX_ROWS;
  return {
    counts: new Map(rows.map((row) => [row.bucket, row.count])),
    firstWhole: isCut ? (rows[0]?.bucket ?? 0) + 1 : 0,
    last: rows.at(-1)?.bucket ?? 0,
  };
}

/** Counts of messages and events. They end at the newest block or row, as a chain's clock need not be ours. */
export async function readActivity(
  session: Session,
  { interval = 60, program }: { interval?: number | undefined; program?: string | undefined },
): Promise<Activity> {
  const { time } = await session.row<{ time: Date | null }>(
    sql`select max(time) as time from ${session.name('blocks')}`,
  );
  if (!time) return { interval, data: [] };
  const startOf = (bucket: number) => new Date(bucket * interval * 1000).toISOString();
  const ofNewestBlock = Math.floor(time.getTime() / 1000 / interval);
  const filter = { fromTime: startOf(ofNewestBlock - BUCKETS + 1), program: program ? [program] : undefined };
  const messages = await countRows(session, relations.messages, filter, interval);
  const events = await countRows(session, relations.events, filter, interval);
  const last = Math.max(ofNewestBlock, messages.last, events.last);
  const first = Math.max(last - BUCKETS + 1, messages.firstWhole, events.firstWhole);
  const data = Array.from({ length: last - first + 1 }, (_, index) => ({
    time: startOf(first + index),
    messages: messages.counts.get(first + index) ?? 0,
    events: events.counts.get(first + index) ?? 0,
  }));
  return { interval, data };
}
