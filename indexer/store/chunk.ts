import type { Decoders } from '../decode/decoders.js';
import type { Block } from '../ethereum/wire.js';
import { recordGaps } from '../feed/gaps.js';
import { adoptRequests, mergeIntoFeedRows } from '../feed/merge.js';
import { commitByAnchor, commitExecutions } from '../feed/settle.js';
import type { Chunk, MessageRow, OutputRow, ProgramRow } from '../rows.js';
import { copyBytes, copyLines, copyRows } from './bulk.js';
import * as columns from './columns.js';
import { CHANGED_OUTPUT, type ChangedOutput, CursorMoved, type Write } from './write.js';

/** Marks everything up to `block` as final. */
export async function finalize(write: Write, block: number): Promise<void> {
  const { s, state } = write;
  if (block <= state.finalized_block) return;
  const anyOpen = state.finalized_block < state.indexed_block;
  state.finalized_block = block;
  if (!anyOpen) return;
  const update = "set status = 'finalized' where status = 'committed' and block_number <= $1";
  write.noteMessages(
    'status',
    await write.query(`update ${s}.stored_messages ${update} returning position, status`, block),
  );
  write.noteOutputs(
    'status',
    await write.query<ChangedOutput>(`update ${s}.stored_outputs ${update} returning ${CHANGED_OUTPUT}`, block),
  );
}

export async function storePrograms(write: Write, { programs, blocks }: { programs: ProgramRow[]; blocks: Block[] }) {
  const { client, s } = write;
  const toLine = ({ number, hash, time }: Block) => `${number}\t${hash}\t${new Date(time * 1000).toISOString()}\n`;
  await copyLines(client, `${s}.blocks`, blocks, toLine);
  await copyRows(client, `${s}.stored_programs`, columns.PROGRAM, programs);
}

/** Rows that are already final carry their own change number, so that a backfill writes no second row for each. */
function announce(write: Write, messages: MessageRow[], outputs: OutputRow[]): void {
  const { state } = write;
  const requested = new Set(messages.map((message) => message.id));
  for (let m = 0, o = 0; m < messages.length || o < outputs.length; ) {
    const [message, output] = [messages[m], outputs[o]];
    if (message && (!output || message.position < output.position)) {
      m++;
      if (message.status === 'finalized') message.change_seq = ++state.last_change;
      else write.noteMessages('new', [message]);
    } else if (output) {
      o++;
      if (output.status !== 'finalized') write.noteOutputs('new', [output]);
      else if (output.encoding || (output.reply_to && !requested.has(output.reply_to))) {
        output.change_seq = ++state.last_change;
      }
    }
  }
}

/** Stores the blocks that follow the cursor, and moves it. */
export async function storeChunk(write: Write, chunk: Chunk, decoders: Decoders, feedOn: boolean): Promise<void> {
  const { client, s, state } = write;
  if (chunk.from !== state.indexed_block + 1) throw new CursorMoved('The cursor has moved.');
  await finalize(write, chunk.finalized);
  await write.flush();
  state.indexed_block = chunk.to;

  decoders.learnPrograms(chunk.programs);
  for (const row of chunk.messages) row.status = write.statusAt(row.block_number);
  for (const row of chunk.outputs) row.status = write.statusAt(row.block_number);
  decoders.decodeMessages(chunk.messages);
  await decoders.decodeOutputs(write, chunk.outputs, chunk.messages);

  await storePrograms(write, chunk);
  await copyLines(
    client,
    `${s}.stored_logs (block_number, log_index, tx_hash, address, name, topics, data)`,
    chunk.logs,
    ({ block, index, tx, address, name, topics, data }) => {
      let joined = '\\\\x';
      for (const topic of topics) joined += topic.slice(2);
      return `${block}\t${index}\t${tx}\t${address}\t${name ?? '\\N'}\t${joined}\t${copyBytes(data)}\n`;
    },
  );
  await copyRows(client, `${s}.stored_code_events`, columns.CODE_EVENT, chunk.codeEvents);
  await copyRows(client, `${s}.stored_batches`, columns.BATCH, chunk.batches);
  await copyRows(client, `${s}.validator_sets`, columns.VALIDATOR_SET, chunk.validatorSets);
  await copyRows(client, `${s}.claims`, columns.CLAIM, chunk.claims);
  await copyRows(client, `${s}.transitions`, columns.TRANSITION, chunk.transitions);

  const outputs = write.hasFeedRows ? await mergeIntoFeedRows(write, chunk) : chunk.outputs;
  announce(write, chunk.messages, outputs);
  await copyRows(client, `${s}.stored_messages`, { ...columns.MESSAGE, change_seq: 'bigint' }, chunk.messages);
  await copyRows(client, `${s}.stored_outputs`, { ...columns.OUTPUT, change_seq: 'bigint' }, outputs);

  const settles = write.hasFeedRows && chunk.batches.length > 0;
  if (write.hasFeedRows) await adoptRequests(write, chunk, decoders);
  if (settles) await commitExecutions(write, chunk);
  if (chunk.transitions.length > 0) await recordGaps(write, chunk, feedOn || write.hasFeedRows);
  if (settles) await commitByAnchor(write, chunk);
}
