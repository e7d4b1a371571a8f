// The feed has no replay, and a node may skip items without a word. So gaps are not taken from the connection's
// history but from Ethereum: a committed state that the feed never showed proves that something was missed.

import { firstPosition } from '../database/position.js';
import type { Write } from '../store/write.js';

/**
 * What ran just before a subscription began can share a batch with what runs this many blocks later. It is generous, as
 * an endpoint's head may be well behind; for the same reason a batch in between proves nothing.
 */
const HIDING_BLOCKS = 12;

/** Records the gaps that these blocks reveal. `withFeed` is false when there can be no feed rows to consult. */
export async function recordGaps(write: Write, { from, to }: { from: number; to: number }, withFeed: boolean) {
  const { s } = write;
  const changed = `select program, block_number from ${s}.transitions t where position >= $1 and position < $2 and state_changed`;
  const init = (program: string) =>
    `(select id, call_reply from ${s}.stored_messages where program = ${program} and origin = 'mirror' order by position limit 1)`;
  const unseen = `${changed} and not exists (select from ${s}.stored_executions e
    where e.program = t.program and e.state_hash = t.state_hash and e.block_number = t.block_number)`;
  // A batch shows only a program's last state, so one that ends in a state we saw can still begin with one we did not.
  const hidden = `select program, block_number from ${s}.stored_executions e
    where program in (select program from (${changed}) c) and block_number between ${from} and ${to}
      and least(block_number, position >> 24) <= resumed_by + ${HIDING_BLOCKS}
      and not exists (select from ${init('e.program')} m join ${s}.stored_outputs r on r.reply_to = m.id
        where r.execution >= e.position)`;
  // Nothing can be injected into a program before its init has answered.
  const started = `g.created < ${write.state.from_block} or exists (select from ${init('g.program')} m
    where m.call_reply or exists (select from ${s}.stored_outputs r where r.reply_to = m.id and r.block_number <= g.to_block))`;
  const accountedFor = `(select max(block_number) from ${s}.stored_executions
    where program = missed.program and block_number < missed.block_number)`;

  await write.query(
    `insert into ${s}.stored_gaps as stored
     select program, from_block, first_block, to_block from (
       select program, p.block_number as created, coalesce(${withFeed ? accountedFor : 'null'}, p.block_number) as from_block,
         min(missed.block_number) as first_block, max(missed.block_number) as to_block
       from (${withFeed ? `${unseen} union all ${hidden}` : changed}) missed
         join ${s}.stored_programs p on p.address = program group by 1, 2, 3
     ) g
     where ${withFeed ? started : 'true'}
     on conflict (program, from_block) do update set to_block = greatest(stored.to_block, excluded.to_block)`,
    firstPosition(from),
    firstPosition(to + 1),
  );
}

/** Forgets what blocks from `fromBlock` on revealed. */
export async function trimGaps(write: Write, fromBlock: number): Promise<void> {
  const { s } = write;
  await write.query(`delete from ${s}.stored_gaps where first_block >= $1`, fromBlock);
  await write.query(
    `update ${s}.stored_gaps g set to_block = greatest(first_block, (select block_number from ${s}.transitions
       where program = g.program and state_changed and position < $2 order by position desc limit 1))
     where to_block >= $1`,
    fromBlock,
    firstPosition(fromBlock),
  );
}
