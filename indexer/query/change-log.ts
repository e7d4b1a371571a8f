import { sql } from 'kysely';
import type { ChangeRow } from '../database/types.js';
import type { EventRecord, MessageRecord } from './records.js';
import { type Relation, relations, withinBytes } from './relations.js';
import type { Row, Session, Store } from './store.js';
import type { Change } from './types.js';

// A follower holds one stretch at a time, so these bound its memory.
export const MAX_CHANGES = 500;
const MAX_PAYLOAD_BYTES = 256 * 1024;
const KEPT_STRETCHES = 16;

export type Subject = ChangeRow['subject'];

export interface Entry {
  change: Change<EventRecord | MessageRecord>;
  /** Of the row's program. */
  codeId: string | null;
}

/** Every change to one subject with `after < seq <= through`. */
export interface Stretch {
  after: number;
  through: number;
  entries: Entry[];
}

export const relationOf = (subject: Subject): Relation<Entry['change']['data']> =>
  subject === 'event' ? relations.events : relations.messages;

export async function readLastChange(session: Session): Promise<number> {
  const state = session.name('sync_status');
  return (await session.row<{ last_change: number }>(sql`select last_change from ${state}`)).last_change;
}

type Joined = Row & Pick<ChangeRow, 'seq' | 'type'> & { left_in: ChangeRow['status']; found: number };

async function readStretch(session: Session, subject: Subject, after: number): Promise<Stretch> {
  const relation = relationOf(subject);
  const view = session.name(relation.name);
  const joined = sql`
    select c.seq, c.type, c.status as left_in, r.*,
      (select code_id from ${session.name('programs')} where address = r.program) as code_id
    from ${session.name('changes')}(${after}, ${MAX_CHANGES}) c left join lateral (
      select ${relation.columns} from ${view} v
        where c.subject = ${subject} and c.withdrawn_row is null and v.position = c.position
      union all
      select ${relation.columns} from jsonb_populate_record(null::${view}, c.withdrawn_row)
        where c.subject = ${subject} and c.withdrawn_row is not null
      limit 1
    ) r on true`;
  const rows = await session.rows<Joined>(withinBytes(joined, relation, sql`seq`, MAX_PAYLOAD_BYTES));
  const last = rows.at(-1);
  const hasMore = last && (last.found === MAX_CHANGES || last.found > rows.length);
  const entries = rows
    .filter((row) => row.position !== null)
    .map((row) => ({
      change: { seq: row.seq, type: row.type, status: row.left_in, data: relation.toRecord(row) },
      codeId: row.code_id as string | null,
    }));
  return { after, through: hasMore ? last.seq : Math.max(after, await readLastChange(session)), entries };
}

/** Reads the changes to one subject. Followers that are at the same place share a read. */
export function createChangeLog(store: Store, subject: Subject) {
  const reading = new Map<number, Promise<Stretch>>();
  let kept: Stretch[] = [];

  async function readAndKeep(after: number): Promise<Stretch> {
    try {
      const stretch = await store.read((session) => readStretch(session, subject, after));
      // The newest stay, so that a follower deep in history evicts nothing that the others need.
      kept = [...kept, stretch].sort((a, b) => b.through - a.through).slice(0, KEPT_STRETCHES);
      return stretch;
    } finally {
      reading.delete(after);
    }
  }

  return {
    /** A stretch that goes on from `after`. It may begin earlier. */
    async read(after: number): Promise<Stretch> {
      const known = kept.find((stretch) => stretch.after <= after && after < stretch.through);
      if (known) return known;
      const pending = reading.get(after) ?? readAndKeep(after);
      reading.set(after, pending);
      return pending;
    },
    forget(): void {
      kept = [];
    },
  };
}
