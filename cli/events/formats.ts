import { type EventRecord, eventRecord, type MessageRecord, messageRecord } from '../../indexer/query/records.js';
import type { Change } from '../../indexer/query/types.js';

type Row = EventRecord | MessageRecord;

/** A row of a list, or a change to one. */
export type Item = Row | Change<Row>;

interface Format {
  header?: string;
  line(item: Item): string;
}

/** What is being printed. */
export interface Shape {
  messages?: boolean | undefined;
  follow?: boolean | undefined;
}

const rowOf = (item: Item): Row => ('seq' in item ? item.data : item);

function describe(row: Row): string {
  const name = 'method' in row ? row.method : row.name;
  if (name === null) return row.payload ?? '(payload unknown)';
  return `${row.service ? `${row.service}.` : ''}${name}${row.args === null ? '' : ` ${JSON.stringify(row.args)}`}`;
}

function outcome(row: Row): string {
  if (!('replyCode' in row)) return '';
  const value = row.value === '0' ? '' : ` with ${row.value} wei`;
  if (row.replyCode === null) return `${value} -> no reply yet`;
  const result = row.result === null ? undefined : JSON.stringify(row.result);
  if (row.error !== null) return `${value} -> failed: ${result ?? row.error}`;
  return `${value} -> ${result ?? (row.method === null ? row.replyPayload : 'ok')}`;
}

/** Fixed widths, so that lines can be printed as they come. Only the last column has no limit. */
function table({ messages, follow }: Shape): Format {
  const columns: [title: string, width: number, cell: (item: Item) => unknown][] = [
    ['TIME', 20, (item) => (rowOf(item).blockTime ?? rowOf(item).seenAt)?.replace(/\.\d+Z/, 'Z')],
    ['BLOCK', 8, (item) => rowOf(item).blockNumber],
    ['STATUS', 12, (item) => item.status],
    ['PROGRAM', 42, (item) => rowOf(item).program],
    [messages ? 'MESSAGE' : 'EVENT', 0, (item) => describe(rowOf(item)) + outcome(rowOf(item))],
  ];
  if (messages) columns.splice(3, 0, ['SENDER', 42, (item) => (rowOf(item) as MessageRecord).source]);
  if (follow) {
    columns.unshift(
      ['SEQ', 8, (item) => (item as Change<Row>).seq],
      ['CHANGE', 9, (item) => (item as Change<Row>).type],
    );
  }
  return {
    header: columns.map(([title, width]) => title.padEnd(width)).join('  '),
    line: (item) => columns.map(([, width, cell]) => String(cell(item) ?? '-').padEnd(width)).join('  '),
  };
}

/**
 * A spreadsheet runs a cell that starts with = + - or @, and in many locales starts a cell at each semicolon.
 * Text gets an apostrophe at those places; JSON has its semicolons escaped, so it still parses to the same value.
 */
function csvCell(value: unknown, isJson: boolean): string {
  if (value === null) return '';
  const text = isJson
    ? JSON.stringify(value).replaceAll(';', '\\u003b')
    : String(value).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const JSON_FIELDS = ['args', 'result', 'topics'];

function csv({ messages, follow }: Shape): Format {
  const fields = [...(follow ? ['seq', 'type'] : []), ...Object.keys((messages ? messageRecord : eventRecord).shape)];
  return {
    header: fields.join(),
    line(item) {
      const flat: Record<string, unknown> =
        'seq' in item ? { ...item.data, seq: item.seq, type: item.type, status: item.status } : item;
      return fields.map((field) => csvCell(flat[field], JSON_FIELDS.includes(field))).join();
    },
  };
}

export const FORMATS = { table, csv, jsonl: (): Format => ({ line: (item) => JSON.stringify(item) }) };
