// The feed shows a reply but not what it answers. That is an injected transaction if the node has one with its id,
// or once Ethereum is indexed past the reply and shows no such request.

import type { Address, Hex } from 'viem';
import type { RowStatus } from '../database/types.js';
import type { Decoders } from '../decode/decoders.js';
import { redecodeOutputs } from '../decode/history.js';
import { copyRows } from '../store/bulk.js';
import { MESSAGE } from '../store/columns.js';
import type { Write } from '../store/write.js';

interface Reply {
  seen_at: Date;
  position: number;
  id: Hex;
  program: Address;
  source: Address;
  status: RowStatus;
}

/** Gives each of these replies, by `position`, an injected message unless it has a message by now. */
export async function storeInjected(
  write: Write,
  decoders: Decoders,
  replies: number[],
  payloads: ReadonlyMap<Hex, Hex> = new Map(),
): Promise<void> {
  const { client, s } = write;
  const found = await write.query<Reply>(
    `with identified as (
       update ${s}.stored_outputs set origin_unknown = false where position = any($1) and origin_unknown returning *
     )
     select execution_order as position, reply_to as id, program, destination as source, status, block_number, tx_hash, seen_at
     from identified r where not exists (select from ${s}.stored_messages where id = r.reply_to)`,
    replies,
  );
  const messages = found.map((reply) => ({
    ...reply,
    origin: 'injected',
    payload: payloads.get(reply.id) ?? null,
    value: 0n,
    call_reply: false,
  }));
  decoders.decodeMessages(messages);
  await copyRows(client, `${s}.stored_messages`, { ...MESSAGE, seen_at: 'timestamptz' }, messages);
  write.noteMessages('new', messages);
  if (messages.some((message) => decoders.of(message.program))) {
    await redecodeOutputs(write, decoders, 'position = any($1)', replies);
  }
}
