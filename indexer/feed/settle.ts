import type { Address, Hex } from 'viem';
import { type CommitmentProof, commitmentProof, lastCommittedIndex } from '../../src/protocol/commitment.js';
import { firstPosition } from '../database/position.js';
import { CHANGED_OUTPUT, type ChangedOutput, type Write } from '../store/write.js';

/** How many blocks an item may arrive after the batch that commits it. */
export const LATE_BLOCKS = 64;
/** How far before its batch an anchor is looked for. */
const ANCHOR_BLOCKS = 1024;
/** The head that we read may be a little behind the node's. */
const HEAD_MARGIN = 2;

interface Blocks {
  from: number;
  to: number;
}

interface Batch {
  hash: Hex;
  block_number: number;
  tx_hash: Hex;
}

interface Pending {
  position: number;
  program: Address;
  mbHash: Hex;
  newStateHash: Hex;
  watched_from: number;
  /** The batch in which Ethereum shows one of its messages. */
  logged_in: Hex | null;
}

interface Commit extends Batch {
  execution: number;
  proof: CommitmentProof;
}

const PENDING = 'block_number is null and not dropped';

async function commit(write: Write, commits: Commit[]): Promise<void> {
  if (commits.length === 0) return;
  const { s, state } = write;
  const changed = await write.query<ChangedOutput>(
    `with given as (
       select * from jsonb_to_recordset($1) as (execution bigint, proof text, hash text, block_number bigint, tx_hash text)
     ), executions as (
       update ${s}.stored_executions e set block_number = given.block_number from given where e.position = given.execution
     )
     update ${s}.stored_outputs o
     set status = case when given.block_number <= $2 then 'finalized' else 'committed' end, proof = given.proof,
       block_number = given.block_number, tx_hash = given.tx_hash, batch_hash = given.hash
     from given where o.execution = given.execution and o.execution = any($3) and o.status = 'preconfirmed'
     returning ${CHANGED_OUTPUT}`,
    JSON.stringify(commits),
    state.finalized_block,
    commits.map(({ execution }) => execution),
  );
  write.noteOutputs('status', changed);
}

/** Marks executions as abandoned, with what only they showed. */
export async function dropExecutions(write: Write, positions: number[]): Promise<void> {
  if (positions.length === 0) return;
  const { s } = write;
  const changed = await write.query<ChangedOutput>(
    `with executions as (update ${s}.stored_executions set dropped = true, block_number = null where position = any($1))
     update ${s}.stored_outputs set status = 'dropped', proof = null, block_number = null, tx_hash = null, batch_hash = null
     where execution = any($1) and evidence = 'node' and status <> 'dropped' returning ${CHANGED_OUTPUT}`,
    positions,
  );
  write.noteOutputs('status', changed);
}

/** Commits the executions that the batches of these blocks cover, by their MB, their state or a log. */
export async function commitExecutions(write: Write, { from, to }: Blocks): Promise<void> {
  const { s } = write;
  const pending = await write.query<Pending>(
    `select position, program, mb_hash as "mbHash", state_hash as "newStateHash", watched_from,
       (select batch_hash from ${s}.stored_outputs where execution = e.position and evidence = 'ethereum' limit 1) as logged_in
     from ${s}.stored_executions e where ${PENDING} and position < $1 order by position`,
    firstPosition(to + LATE_BLOCKS + 1),
  );
  if (pending.length === 0) return;
  const queues = new Map<Address, Pending[]>(pending.map(({ program }) => [program, []]));
  for (const execution of pending) queues.get(execution.program)?.push(execution);

  const range = [firstPosition(from), firstPosition(to + 1)];
  const batches = await write.query<Batch & { head: Hex | null }>(
    `select hash, block_number, tx_hash, head from ${s}.stored_batches where position >= $1 and position < $2 order by position`,
    ...range,
  );
  // A state that one execution has accounted for proves nothing about another that returns to it.
  const transitions = await write.query<{ key: string; state_hash: Hex }>(
    `select batch_hash || program as key, state_hash from ${s}.transitions t
     where position >= $1 and position < $2 and program = any($3) and not exists (select from ${s}.stored_executions e
       where e.program = t.program and e.state_hash = t.state_hash and e.block_number = t.block_number)
     order by position`,
    ...range,
    [...queues.keys()],
  );
  const states = new Map(transitions.map(({ key, state_hash }) => [key, state_hash]));

  const commits: Commit[] = [];
  for (const { head, ...batch } of batches) {
    for (const [program, queue] of queues) {
      const stateHash = states.get(batch.hash + program);
      // A batch from before a subscription began cannot cover what that subscription delivered.
      const firstTooLate = queue.findIndex((execution) => execution.watched_from >= batch.block_number);
      const matched = Math.max(
        lastCommittedIndex(queue, { head: head ?? undefined }),
        lastCommittedIndex(firstTooLate < 0 ? queue : queue.slice(0, firstTooLate), {
          head: head ?? undefined,
          stateHash,
        }),
      );
      const last = Math.max(
        matched,
        queue.findLastIndex((execution) => execution.logged_in === batch.hash),
      );
      for (const [index, { position }] of queue.splice(0, last + 1).entries()) {
        commits.push({ ...batch, execution: position, proof: commitmentProof(index, matched) ?? 'inferred' });
      }
      if (queue.length === 0) queues.delete(program);
    }
  }
  await commit(write, commits);
}

/**
 * A batch whose anchor is past an execution covers it, if it was agreed at all. One that is still unmatched was
 * therefore abandoned, unless it changed nothing or a gap hides the state that followed it.
 */
export async function commitByAnchor(write: Write, { from, to }: Blocks): Promise<void> {
  const { s } = write;
  const [oldest] = await write.query<{ block: number | null }>(
    `select min(seen_by_block) as block from ${s}.stored_executions where ${PENDING}`,
  );
  if (oldest?.block == null || oldest.block + HEAD_MARGIN >= to) return;
  const passed = await write.query<Batch & { execution: number; agreed: boolean }>(
    `with anchored as materialized (
       select position, hash, block_number, tx_hash, (select number from ${s}.blocks
         where number between b.block_number - ${ANCHOR_BLOCKS} and b.block_number and hash = b.anchor_hash
         order by number desc limit 1) as anchor
       from ${s}.stored_batches b where position >= $1 and position < $2 and anchor_hash is not null
     )
     select e.position as execution, b.hash, b.block_number, b.tx_hash,
       exists (select from ${s}.stored_gaps
         where program = e.program and to_block > e.position >> 24 and first_block <= b.block_number)
       or e.state_hash is not distinct from (select state_hash from ${s}.transitions
         where program = e.program and state_changed and position < (b.block_number + 1) << 24
         order by position desc limit 1) as agreed
     from (select * from ${s}.stored_executions where ${PENDING}) e,
       lateral (select * from anchored where anchor > e.seen_by_block + ${HEAD_MARGIN} order by position limit 1) b`,
    firstPosition(Math.max(from, oldest.block)),
    firstPosition(to + 1),
  );
  await commit(
    write,
    passed.flatMap((row) => (row.agreed ? { ...row, proof: 'inferred' } : [])),
  );
  await dropExecutions(
    write,
    passed.flatMap((row) => (row.agreed ? [] : row.execution)),
  );
}
