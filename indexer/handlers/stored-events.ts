import { type FirstEncoding, type Matched, matchEvents, type RawEvent } from './match.js';
import { type Session, select } from './session.js';

/** A page is whole blocks with about this many of the programs' outputs. */
const PAGE_ROWS = 2000;

/** For a query that joins `stored_programs p`, with `targetsOf` as its first two values. */
export const isTarget = (program: string) => `(${program} = any($1) or p.code_id = any($2))`;

export const targetsOf = ({ definition: { subscriptions } }: Session) => [
  subscriptions.flatMap(({ addresses }) => addresses),
  subscriptions.flatMap(({ codeIds }) => codeIds),
];

/** The last block of the page that starts at `from`. */
export async function endOfPage(session: Session, from: number, last: number): Promise<number> {
  if (from === last) return last;
  const [row] = await select<{ block: number }>(
    session,
    `select block_number as block from ${session.s}.stored_outputs
     where block_number >= $1 order by block_number offset ${PAGE_ROWS} limit 1`,
    [from],
  );
  return Math.min(row?.block ?? last, last);
}

/**
 * The committed events of the handlers' programs in a range of blocks, in the order of handling. Within a block that
 * is the order of execution; an event that the feed did not see follows the last seen one that its program logged
 * before it, or else comes first.
 */
function readEvents(session: Session, from: number, to: number): Promise<RawEvent[]> {
  const { s } = session;
  return select<RawEvent>(
    session,
    `select e.program, p.code_id as "codeId", e.encoding, '0x' || encode(e.payload, 'hex') as payload, e.position, e.id,
       e.block_number as "blockNumber", e.block_time as "blockTime", e.tx_hash as "txHash", e.log_index as "logIndex",
       e.evidence
     from ${s}.program_events e left join ${s}.stored_programs p on p.address = e.program
     where ${isTarget('e.program')} and e.status in ('committed', 'finalized') and e.block_number between $3 and $4
     order by e.block_number,
       coalesce(e.execution_order,
         max(e.execution_order) over (partition by e.block_number, e.program order by e.log_index nulls last), -1),
       e.execution_order nulls last, e.log_index, e.position`,
    [...targetsOf(session), from, to],
  );
}

/** What the handlers are due in a range of blocks. */
export async function matchBlocks(session: Session, from: number, to: number): Promise<Matched> {
  const events = await readEvents(session, from, to);
  const programs = [...new Set(events.map(({ program }) => program))];
  const text = `select program, name, encoding, block_number as "blockNumber" from ${session.s}.handled_encodings
    where program = any($1) and block_number < $2`;
  const known = programs.length === 0 ? [] : await select<FirstEncoding>(session, text, [programs, from]);
  return matchEvents(session.definition.subscriptions, events, known);
}

/** The blocks up to `last` that hold, or held when it was handled, an event that has changed since `afterSeq`. */
export async function changedBlocks(session: Session, afterSeq: number, last: number): Promise<number[]> {
  const { s } = session;
  const rows = await select<{ block: number }>(
    session,
    `select distinct block from ${s}.changes($3, 2147483647) c, lateral (
       select block_number from ${s}.handled_events where position = c.position
       union all
       select o.block_number from ${s}.stored_outputs o left join ${s}.stored_programs p on p.address = o.program
       where o.position = c.position and ${isTarget('o.program')}
     ) found (block)
     where c.subject = 'event' and block <= $4 order by block`,
    [...targetsOf(session), afterSeq, last],
  );
  return rows.map(({ block }) => block);
}
