import { sql } from 'kysely';
import { type StatusRecord, statusRecord } from './records.js';
import { relation } from './relations.js';
import type { Session } from './store.js';

const { columns, toRecord } = relation('sync_status', statusRecord, []);

export async function readStatus(session: Session): Promise<StatusRecord> {
  const gaps = sql`(select count(*) as feed_gaps from ${session.name('feed_gaps')}) gaps`;
  return toRecord(await session.row(sql`select ${columns} from ${session.name('sync_status')}, ${gaps}`));
}
