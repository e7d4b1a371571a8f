import type { Address, Hex } from 'viem';
import type { RowStatus } from '../database/types.js';
import type { Decoders } from '../decode/decoders.js';
import { redecodeFeedRows, redecodeOutputs } from '../decode/history.js';
import type { Chunk, OutputRow } from '../rows.js';
import { asHex, updateRows } from '../store/bulk.js';
import { OUTPUT } from '../store/columns.js';
import type { Write } from '../store/write.js';

interface FeedRow {
  position: number;
  status: RowStatus;
  id: Hex;
  program: Address;
  destination: Address;
  reply_to: Hex | null;
  payload: Hex;
}

/** Writes Ethereum's side into the rows that the feed already made. Returns the outputs that have no such row. */
export async function mergeIntoFeedRows(write: Write, { outputs, claims }: Chunk): Promise<OutputRow[]> {
  if (outputs.length === 0) return outputs;
  const select = `select position, status, id, program, destination, reply_to, ${asHex('payload')} as payload
    from ${write.s}.stored_outputs where evidence = 'node' and`;
  const byKey = await write.query<FeedRow>(
    `${select} (id = any($1) or reply_to = any($2))`,
    outputs.flatMap((output) => output.id ?? []),
    outputs.flatMap((output) => output.reply_to ?? []),
  );
  const keyOf = (row: Pick<OutputRow, 'program' | 'reply_to' | 'id'>) => `${row.program}${row.reply_to ?? row.id}`;
  const twins = new Map(byKey.map((row) => [keyOf(row), row]));

  const nameless = outputs.filter((output) => !output.id && !output.reply_to);
  const events =
    nameless.length === 0
      ? []
      : await write.query<FeedRow>(
          `${select} status = 'preconfirmed' and encoding = 'ethereum' and program = any($1) order by execution_order`,
          [...new Set(nameless.map((output) => output.program))],
        );
  // Without calldata an event's log has no id, but its batch also logs a claim under that id.
  function takeEvent(output: OutputRow): FeedRow | undefined {
    if (events.length === 0) return undefined;
    const ids = claims
      .filter((claim) => claim.batch_hash === output.batch_hash && claim.program === output.program)
      .map((claim) => claim.message_id);
    const at = events.findIndex(
      (event) =>
        event.program === output.program &&
        event.payload === output.payload &&
        (ids.length === 0 || ids.includes(event.id)),
    );
    return at < 0 ? undefined : events.splice(at, 1)[0];
  }

  const merged: OutputRow[] = [];
  const taken = new Set<number>();
  const fresh = outputs.filter((output) => {
    const twin = output.id || output.reply_to ? twins.get(keyOf(output)) : takeEvent(output);
    if (!twin || taken.has(twin.position)) return true;
    taken.add(twin.position);
    const row = {
      ...output,
      position: twin.position,
      id: output.id ?? twin.id,
      destination: output.destination ?? twin.destination,
      payload: output.payload ?? twin.payload,
    };
    merged.push(row);
    write.noteOutputs(twin.status === row.status ? 'updated' : 'status', [row]);
    return false;
  });
  await updateRows(write.client, `${write.s}.stored_outputs`, OUTPUT, merged);
  return fresh;
}

/** Catches up the feed rows that were stored before their request, or their program, was. */
export async function adoptRequests(write: Write, { messages, programs }: Chunk, decoders: Decoders): Promise<void> {
  const { s } = write;
  const decodable = programs.map((program) => program.address).filter((address) => decoders.of(address));
  if (decodable.length > 0) await redecodeFeedRows(write, decoders, decodable);
  if (messages.length === 0) return;

  const ids = messages.map((message) => message.id);
  const answered = await write.query<{ position: number }>(
    `update ${s}.stored_outputs set origin_unknown = false where reply_to = any($1) and execution is not null returning position`,
    ids,
  );
  if (answered.length === 0) return;
  // A request that a reorg hid for a while can have been taken for an injected transaction.
  const mistaken = "origin = 'injected' and id = any($1)";
  await write.noteWithdrawals('message', mistaken, ids);
  await write.query(`delete from ${s}.stored_messages where ${mistaken}`, ids);
  await redecodeOutputs(
    write,
    decoders,
    'position = any($1)',
    answered.map((row) => row.position),
  );
}
