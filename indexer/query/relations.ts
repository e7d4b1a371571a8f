import { sql } from 'kysely';
import type * as z from 'zod';
import * as records from './records.js';
import type { Row, Sql } from './store.js';

/** How to read one public relation. */
export interface Relation<Record = unknown> {
  name: string;
  /** The columns of a record, each named as its field. */
  columns: Sql;
  /** Columns that are unique together, never change, and order the list. */
  key: string[];
  /** Whether rows can come from the node's feed, and so be without a block, or dropped. */
  hasFeedRows: boolean;
  /** The bytes that a row's variable parts take, over the fields of its record. */
  size: Sql;
  toRecord(row: Row): Record;
}

const toColumn = (field: string) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function toJson(value: unknown): unknown {
  if (Buffer.isBuffer(value)) return `0x${value.toString('hex')}`;
  return value instanceof Date ? value.toISOString() : value;
}

/** Decoded values count fourfold: the stored size is the one that is free to read, and it may be compressed. */
function sizeOf(field: string): string[] {
  if (/payload$/i.test(field)) return [`coalesce(octet_length("${field}"), 0)`];
  return field === 'args' || field === 'result' ? [`4 * coalesce(pg_column_size("${field}"), 0)`] : [];
}

export function relation<Schema extends z.ZodObject>(name: string, record: Schema, key: string[]) {
  const fields = Object.keys(record.shape);
  return {
    name,
    key,
    hasFeedRows: fields.includes('seenAt'),
    columns: sql.raw(fields.map((field) => `${toColumn(field)} as "${field}"`).join()),
    size: sql.raw(['0', ...fields.flatMap(sizeOf)].join(' + ')),
    toRecord(row) {
      const result: Row = {};
      for (const field of fields) result[field] = toJson(row[field]);
      return result as z.output<Schema>;
    },
  } satisfies Relation;
}

const CHAIN_ORDER = ['block_number', 'log_index'];

export const relations = {
  events: relation('program_events', records.eventRecord, ['position']),
  messages: relation('messages', records.messageRecord, ['position']),
  outgoingMessages: relation('outgoing_messages', records.outgoingMessageRecord, ['position']),
  programs: relation('programs', records.programRecord, CHAIN_ORDER),
  codes: relation('codes', records.codeRecord, ['code_id']),
  batches: relation('batches', records.batchRecord, ['position']),
  blocks: relation('blocks', records.blockRecord, ['number']),
  logs: relation('logs', records.logRecord, CHAIN_ORDER),
};

/**
 * The leading rows of `query`, in `order`, whose `size` fits in `maxBytes`, and always the first. Each has `found`,
 * the number of rows before the cut. The rest never leave the database.
 */
export function withinBytes(query: Sql, { size }: Relation, order: Sql, maxBytes: number): Sql {
  return sql`select * from (
    select *, count(*) over () as found, sum(${size}) over w as bytes, row_number() over w as nth
    from (${query}) candidates window w as (order by ${order})
  ) measured where bytes <= ${maxBytes} or nth = 1 order by ${order}`;
}
