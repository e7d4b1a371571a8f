import { sql } from 'kysely';
import { firstPosition } from '../database/position.js';
import type { Filter } from './parameters.js';
import type { Relation } from './relations.js';
import type { Session, Sql } from './store.js';

/** Beyond any chain's height, and low enough that its position is exact. */
const LAST_BLOCK = 2 ** 28;

/** The blocks that satisfy the transaction, block and time filters together. Empty when `first > last`. */
async function findBlocks(session: Session, { txHash, fromBlock, toBlock, fromTime, toTime }: Filter) {
  const blocks = session.name('blocks');
  const firsts: Sql[] = [sql`${Math.min(fromBlock ?? 0, LAST_BLOCK)}::bigint`];
  const lasts: Sql[] = [sql`${Math.min(toBlock ?? LAST_BLOCK, LAST_BLOCK)}::bigint`];
  const noEarlierThan = (query: Sql) => firsts.push(sql`coalesce((${query} limit 1), ${LAST_BLOCK})`);
  const noLaterThan = (query: Sql) => lasts.push(sql`coalesce((${query} limit 1), -1)`);
  if (txHash) {
    const block = sql`select block_number from ${session.name('logs')} where tx_hash = ${txHash}`;
    noEarlierThan(block);
    noLaterThan(block);
  }
  // Several blocks can share a timestamp.
  if (fromTime)
    noEarlierThan(sql`select number from ${blocks} where time >= ${new Date(fromTime)} order by time, number`);
  if (toTime) {
    noLaterThan(sql`select number from ${blocks} where time <= ${new Date(toTime)} order by time desc, number desc`);
  }
  return session.row<{ first: number; last: number; drift: number }>(
    sql`select greatest(${sql.join(firsts)}) as first, least(${sql.join(lasts)}) as last,
      ${session.name('position_drift')}() as drift`,
  );
}

/** The positions of the preconfirmed and dropped rows that match, which have no block to be found by. */
async function findBlockless(session: Session, relation: Relation, filter: Filter) {
  if (!relation.hasFeedRows || filter.txHash || filter.toBlock !== undefined) return undefined;
  const statuses = ['preconfirmed', ...(filter.status?.includes('dropped') ? ['dropped'] : [])];
  const condition = sql`block_number is null
    and seen_at >= ${filter.fromTime ? new Date(filter.fromTime) : '-infinity'}
    and seen_at <= ${filter.toTime ? new Date(filter.toTime) : 'infinity'}`;
  // The offset keeps min and max from walking the whole relation in order.
  const { least, greatest } = await session.row<{ least: number | null; greatest: number }>(
    sql`select min(position) as least, max(position) as greatest from (
      select position from ${session.name(relation.name)} where status in (${sql.join(statuses)}) and ${condition} offset 0
    ) blockless`,
  );
  return least === null ? undefined : { least, greatest, condition };
}

/**
 * Conditions for the transaction, block and time filters. They also bound `position`, in which every index ends,
 * so that a page deep in history starts where its rows are.
 */
export async function rangeConditions(session: Session, relation: Relation, filter: Filter): Promise<Sql[]> {
  const { txHash, fromBlock, toBlock, fromTime, toTime } = filter;
  if ([txHash, fromBlock, toBlock, fromTime, toTime].every((value) => value === undefined)) return [];
  const { first, last, drift } = await findBlocks(session, filter);
  const inBlocks = sql`block_number between ${first} and ${last} ${txHash ? sql`and tx_hash = ${txHash}` : sql``}`;
  if (!relation.key.includes('position')) return [inBlocks];

  const spans = [await findBlockless(session, relation, filter)].filter((span) => span !== undefined);
  if (first <= last) {
    spans.push({ least: firstPosition(first - drift), greatest: firstPosition(last + drift + 1), condition: inBlocks });
  }
  if (spans.length === 0) return [sql`false`];
  const least = Math.min(...spans.map((span) => span.least));
  const greatest = Math.max(...spans.map((span) => span.greatest));
  const inAnySpan = spans.map((span) => sql`(${span.condition})`);
  const exact = sql`(${sql.join(inAnySpan, sql` or `)})`;
  // The bounds already imply most of a wide range. Counting it twice, the planner would expect few rows and sort them all.
  return [
    sql`position between ${least} and ${greatest}`,
    last - first > drift ? sql`coalesce(${exact}, false)` : exact,
  ];
}
