import { firstPosition, PLACED_BY_ETHEREUM } from '../database/position.js';
import { trimGaps } from '../feed/gaps.js';
import { CHANGED_OUTPUT, type ChangedOutput, type Write } from './write.js';

const BY_POSITION = ['stored_code_events', 'stored_batches', 'validator_sets', 'claims', 'transitions'];

/** Undoes every block from `fromBlock` on. What the node's feed showed stays, as it was before Ethereum showed it. */
export async function rollBack(write: Write, fromBlock: number, reason: 'reorg' | 'reindex'): Promise<void> {
  const { s, state } = write;
  const first = firstPosition(fromBlock);
  state.indexed_block = fromBlock - 1;
  state.finalized_block = Math.min(state.finalized_block, fromBlock - 1);

  // A row that Ethereum showed first has a position that the new blocks will use, so it returns under the feed's.
  const placedByEthereum = `position >= ${first} and ${PLACED_BY_ETHEREUM}`;
  // Rows that were stored as final hold their own first change, which must outlive them.
  if (reason === 'reindex') {
    await write.query(
      `insert into ${s}.stored_changes
       select change_seq, 'new', 'message', position, status from ${s}.stored_messages where change_seq is not null
       union all select change_seq, 'new', 'event', position, status from ${s}.stored_outputs
         where change_seq is not null and encoding is not null`,
    );
  }
  await write.noteWithdrawals('event', placedByEthereum);
  await write.noteWithdrawals('message', placedByEthereum);
  await write.query(`delete from ${s}.stored_messages where ${placedByEthereum}`);
  const gone = await write.query<ChangedOutput>(
    `with gone as (delete from ${s}.stored_outputs where ${placedByEthereum} and execution is null returning *)
     select position, status, null as encoding, reply_to from gone
     where reply_to is not null and exists (select from ${s}.stored_messages where id = reply_to)`,
  );
  write.noteOutputs('withdrawn', gone);

  const uncommit = (where: string) =>
    write.query<ChangedOutput>(
      `update ${s}.stored_outputs o
       set position = case when ${placedByEthereum} then execution_order else position end, change_seq = null,
         status = (select case when dropped then 'dropped' else 'preconfirmed' end
           from ${s}.stored_executions where position = o.execution),
         evidence = 'node', proof = null, block_number = null, log_index = null, tx_hash = null, batch_hash = null,
         call_failed = false, transfer_failed = false
       where ${where} returning ${CHANGED_OUTPUT}`,
    );
  write.noteOutputs('new', await uncommit(placedByEthereum));
  write.noteOutputs('status', await uncommit(`execution is not null and block_number >= ${fromBlock}`));
  await write.query(`update ${s}.stored_executions set block_number = null where block_number >= $1`, fromBlock);
  if (reason === 'reorg') {
    await write.query(
      `update ${s}.stored_executions set watched_from = $1 where block_number is null and not dropped and watched_from > $1`,
      fromBlock - 1,
    );
  }

  await trimGaps(write, fromBlock);
  for (const table of BY_POSITION) await write.query(`delete from ${s}.${table} where position >= $1`, first);
  for (const table of ['stored_logs', 'stored_programs']) {
    await write.query(`delete from ${s}.${table} where block_number >= $1`, fromBlock);
  }
  await write.query(`delete from ${s}.blocks where number >= $1`, fromBlock);
}
