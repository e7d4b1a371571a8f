// Raw bytes are always kept, so stored rows can be decoded again without the chain.

import type { Address } from 'viem';
import type { RowStatus } from '../database/types.js';
import { asHex, updateRows } from '../store/bulk.js';
import { DECODED_MESSAGE, DECODED_OUTPUT } from '../store/columns.js';
import { CHANGED_OUTPUT, type ChangedOutput, type Write } from '../store/write.js';
import type { Decodable, Decoders, Request } from './decoders.js';

const PAGE = 2000;

/** Followers are not sent all of history again. */
const isOpen = (row: { status: RowStatus }) => row.status !== 'finalized';

export async function redecodeOutputs(write: Write, decoders: Decoders, where: string, ...values: unknown[]) {
  const { client, s } = write;
  const rows = await write.query<Decodable & ChangedOutput>(
    `select ${CHANGED_OUTPUT}, program, code, ${asHex('payload')} as payload from ${s}.stored_outputs
     where (encoding is not null or reply_to is not null) and ${where}`,
    ...values,
  );
  await decoders.decodeOutputs(write, rows, []);
  await updateRows(client, `${s}.stored_outputs`, DECODED_OUTPUT, rows);
  write.noteOutputs('updated', rows.filter(isOpen));
}

async function redecodeMessages(write: Write, decoders: Decoders, where: string, ...values: unknown[]) {
  const { client, s } = write;
  const rows = await write.query<Request & { position: number; status: RowStatus }>(
    `select position, status, id, program, ${asHex('payload')} as payload from ${s}.stored_messages where ${where}`,
    ...values,
  );
  decoders.decodeMessages(rows);
  await updateRows(client, `${s}.stored_messages`, DECODED_MESSAGE, rows);
  write.noteMessages('updated', rows.filter(isOpen));
}

/** Decodes the rows that the feed made for programs whose code was not known at the time. */
export async function redecodeFeedRows(write: Write, decoders: Decoders, programs: Address[]): Promise<void> {
  const undecoded = 'program = any($1) and seen_at is not null and decode_error is null';
  await redecodeMessages(write, decoders, `${undecoded} and method is null`, programs);
  await redecodeOutputs(write, decoders, `${undecoded} and decoded is null`, programs);
}

/** Decodes a page of these programs' rows past position `after`. Gives where the next page begins, if there is one. */
export async function redecodePage(write: Write, decoders: Decoders, programs: Address[], after: number) {
  const endOf = (table: string) =>
    `(select position from ${write.s}.${table} where program = any($1) and position > $2 order by position offset ${PAGE} limit 1)`;
  const [page] = await write.query<{ last: number | null }>(
    `select least(${endOf('stored_messages')}, ${endOf('stored_outputs')}) as last`,
    programs,
    after,
  );
  const where = 'program = any($1) and position > $2 and position <= $3';
  const values = [programs, after, page?.last ?? Number.MAX_SAFE_INTEGER];
  await redecodeMessages(write, decoders, where, ...values);
  await redecodeOutputs(write, decoders, where, ...values);
  return page?.last ?? undefined;
}
