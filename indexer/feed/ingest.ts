import type { Address, Hex } from 'viem';
import type { CommitmentProof } from '../../src/protocol/commitment.js';
import { firstPosition, nextFeedPosition } from '../database/position.js';
import type { RowStatus } from '../database/types.js';
import type { Decoders } from '../decode/decoders.js';
import { contentOf, UNDECODED_OUTPUT } from '../decode/output.js';
import { asHex, copyRows, updateRows } from '../store/bulk.js';
import { OUTPUT } from '../store/columns.js';
import type { Write } from '../store/write.js';
import { recordGaps, trimGaps } from './gaps.js';
import { commitExecutions, dropExecutions, LATE_BLOCKS } from './settle.js';
import type { Arrival } from './subscriptions.js';

const SEEN = {
  id: 'hex',
  execution: 'bigint',
  execution_order: 'bigint',
  seen_at: 'timestamptz',
  origin_unknown: 'boolean',
} as const;

interface Stored {
  position: number;
  program: Address;
  id: Hex | null;
  reply_to: Hex | null;
  status: RowStatus;
  proof: CommitmentProof | null;
  execution: number | null;
}

/** Stores the executions that are new, and gives their messages as rows. */
async function storeExecutions(write: Write, arrivals: readonly Arrival[]) {
  const { s, state } = write;
  const next = (head: number) => {
    state.last_feed_position = nextFeedPosition(state.last_feed_position, head);
    return state.last_feed_position;
  };
  const numbered = arrivals.map(({ program, item, head, watchedFrom, resumedBy, at }) => {
    const execution = next(head);
    const rows = item.messages.map((message) => {
      const position = next(head);
      return {
        ...contentOf(message),
        ...UNDECODED_OUTPUT,
        position,
        program,
        status: 'preconfirmed' as RowStatus,
        evidence: 'node',
        call_failed: false,
        transfer_failed: false,
        execution,
        execution_order: position,
        seen_at: at,
        origin_unknown: message.replyDetails !== null,
      };
    });
    return { rows, values: [execution, program, item.mbHash, item.newStateHash, watchedFrom, resumedBy] };
  });
  const inserted = await write.query<{ position: number }>(
    `insert into ${s}.stored_executions (position, program, mb_hash, state_hash, watched_from, resumed_by)
     select * from unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::bigint[], $6::bigint[])
     on conflict (program, mb_hash) do nothing returning position`,
    ...[0, 1, 2, 3, 4, 5].map((column) => numbered.map(({ values }) => values[column])),
  );
  const isNew = new Set(inserted.map(({ position }) => position));
  return numbered.flatMap(({ rows }) => rows.filter((row) => isNew.has(row.execution)));
}

type FeedRow = Awaited<ReturnType<typeof storeExecutions>>[number];

/** Returns what gives the stored row, if any, that is the same thing as a row from the feed. */
async function findTwins(write: Write, rows: readonly FeedRow[], sinceBlock: number) {
  const { s } = write;
  const select = 'select position, program, id, reply_to, status, proof, execution';
  const keyed = await write.query<Stored>(
    `${select} from ${s}.stored_outputs where id = any($1) or reply_to = any($2)`,
    rows.map((row) => row.id),
    rows.flatMap((row) => row.reply_to ?? []),
  );
  const keyOf = (row: Pick<Stored, 'program' | 'reply_to' | 'id'>) => `${row.program}${row.reply_to ?? row.id}`;
  const byKey = new Map(keyed.map((row) => [keyOf(row), row]));
  const eventPrograms = rows.flatMap((row) => (row.encoding === 'ethereum' ? row.program : []));
  // Without calldata an event's log has no id, but its batch also logs a claim under that id.
  const nameless =
    eventPrograms.length === 0
      ? []
      : await write.query<Stored & { payload: Hex; claimed: Hex[] }>(
          `${select}, ${asHex('payload')} as payload, array(select message_id from ${s}.claims c
             where c.position >= $2 and c.batch_hash = o.batch_hash and c.program = o.program) as claimed
           from ${s}.stored_outputs o
           where program = any($1) and position >= $2 and id is null and encoding = 'ethereum' order by position`,
          [...new Set(eventPrograms)],
          firstPosition(sinceBlock),
        );
  return (row: FeedRow): Stored | undefined => {
    const known = byKey.get(keyOf(row));
    if (known) return known;
    const at = nameless.findIndex(
      (event) => event.program === row.program && event.payload === row.payload && event.claimed.includes(row.id),
    );
    return at < 0 ? undefined : nameless.splice(at, 1)[0];
  };
}

/** Whether a batch that is already stored speaks of these items, which have then come late. */
async function landedAlready(write: Write, arrivals: readonly Arrival[], sinceBlock: number): Promise<boolean> {
  const { s } = write;
  const found = await write.query(
    `select from ${s}.stored_batches where position >= $1 and head = any($2)
     union all select from ${s}.transitions where position >= $1 and state_hash = any($3) limit 1`,
    firstPosition(sinceBlock),
    arrivals.map(({ item }) => item.mbHash),
    arrivals.map(({ item }) => item.newStateHash),
  );
  return found.length > 0;
}

/** Stores items of the feed. No two of them may share a message. */
export async function ingest(write: Write, arrivals: readonly Arrival[], decoders: Decoders): Promise<void> {
  const { client, s, state } = write;
  const since = Math.max(state.from_block, Math.min(...arrivals.map(({ head }) => head)) - LATE_BLOCKS);
  const rows = await storeExecutions(write, arrivals);
  await decoders.decodeOutputs(write, rows, []);
  const twinOf = await findTwins(write, rows, since);

  const fresh: FeedRow[] = [];
  const onEthereum: FeedRow[] = [];
  const rerun: FeedRow[] = [];
  const superseded = new Set<number>();
  for (const row of rows) {
    const twin = twinOf(row);
    const same = { ...row, position: twin?.position ?? row.position };
    if (!twin) fresh.push(row);
    else if (twin.execution === null) onEthereum.push(same);
    // An agreed message never runs again, so the earlier run was abandoned, unless it is proven to be committed.
    else if (twin.proof === null || twin.proof === 'inferred') {
      rerun.push(same);
      superseded.add(twin.execution);
      write.noteOutputs(twin.status === row.status ? 'updated' : 'status', [same]);
    }
  }
  const table = `${s}.stored_outputs`;
  const everything = { ...OUTPUT, ...SEEN };
  await copyRows(client, table, everything, fresh);
  await updateRows(client, table, everything, rerun);
  await updateRows(client, table, SEEN, onEthereum);
  write.noteOutputs('new', fresh);
  await dropExecutions(write, [...superseded]);

  if (onEthereum.length === 0 && !(await landedAlready(write, arrivals, since))) return;
  const recent = { from: since, to: state.indexed_block };
  await commitExecutions(write, recent);
  await trimGaps(write, since);
  await recordGaps(write, recent, true);
}

const MAX_ITEMS_A_WRITE = 500;

/** The oldest arrivals that can be stored together: one that runs a message again waits for the next write. */
export function nextRun(queue: readonly Arrival[]): Arrival[] {
  const ids = new Set<Hex>();
  const run: Arrival[] = [];
  for (const arrival of queue.slice(0, MAX_ITEMS_A_WRITE)) {
    if (arrival.item.messages.some(({ id }) => ids.has(id))) break;
    for (const { id } of arrival.item.messages) ids.add(id);
    run.push(arrival);
  }
  return run;
}
