import { once } from 'node:events';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';

/** `hex` is text that is known to need no escaping, and `bytea` is given as hex. */
type ColumnType = 'bigint' | 'numeric' | 'boolean' | 'hex' | 'text' | 'jsonb' | 'bytea' | 'timestamptz' | 'hex[]';

export type ColumnTypes<Row> = { [Name in keyof Row]?: ColumnType };

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** Lines are sent as Latin-1, which is far cheaper to encode, so other text is first spelled as its UTF-8 bytes. */
const escapeCopy = (text: string) =>
  text.replace(/[\\\t\n\r]|[\x80-\uffff]+/g, (found) => ESCAPES[found] ?? Buffer.from(found).toString('latin1'));

/** A value in COPY's text form, for a column that cannot be null. */
export const copyBytes = (hex: string) => `\\\\x${hex.slice(2)}`;

function copyValue(type: ColumnType | undefined, value: unknown): string {
  if (value === null || value === undefined) return '\\N';
  switch (type) {
    case 'bytea':
      return copyBytes(value as string);
    case 'boolean':
      return value ? 't' : 'f';
    case 'text':
    case 'jsonb':
      return escapeCopy(value as string);
    case 'timestamptz':
      return (value as Date).toISOString();
    case 'hex[]':
      return `{${value}}`;
    default:
      return `${value}`;
  }
}

const PIECE_CHARACTERS = 60_000;

/** Sends one line for each row, in pieces, so that Postgres parses while the rest is still being written. */
export async function copyLines<Row>(
  client: pg.ClientBase,
  target: string,
  rows: readonly Row[],
  toLine: (row: Row) => string,
): Promise<void> {
  if (rows.length === 0) return;
  const stream = client.query(copyStreams.from(`copy ${target} from stdin`));
  // After an error the stream forgets its connection, and fails again if the socket then drains.
  stream.on('error', () => {});
  const finished = once(stream, 'finish');
  finished.catch(() => {});
  let piece = '';
  for (const row of rows) {
    piece += toLine(row);
    if (piece.length < PIECE_CHARACTERS) continue;
    if (!stream.write(piece, 'latin1')) await Promise.race([once(stream, 'drain'), finished]);
    piece = '';
  }
  stream.end(piece, 'latin1');
  await finished;
}

export function copyRows<Row>(client: pg.ClientBase, table: string, types: ColumnTypes<Row>, rows: readonly Row[]) {
  const names = Object.keys(types) as (keyof Row)[];
  const kinds = names.map((name) => types[name]);
  const cells: string[] = [];
  return copyLines(client, `${table} (${names.join()})`, rows, (row) => {
    for (let i = 0; i < names.length; i++) cells[i] = copyValue(kinds[i], row[names[i] as keyof Row]);
    return `${cells.join('\t')}\n`;
  });
}

/** Sets these columns in the rows that have the same `position`. One array for each column keeps the parameters few. */
export async function updateRows<Row extends { position: number }>(
  client: pg.ClientBase,
  table: string,
  types: ColumnTypes<Row>,
  rows: readonly Row[],
): Promise<void> {
  if (rows.length === 0) return;
  const columns = Object.entries({ ...types, position: 'bigint' }) as [keyof Row & string, ColumnType][];
  const arrays = columns.map(([, type], at) => `$${at + 1}::${type === 'hex' ? 'text' : type}[]`);
  const changed = columns.flatMap(([name]) => (name === 'position' ? [] : `${name} = given.${name}`));
  await client.query(
    `update ${table} t set ${changed} from unnest(${arrays}) given (${columns.map(([name]) => name)})
     where t.position = given.position`,
    columns.map(([name, type]) =>
      rows.map((row) => (type === 'bytea' && row[name] ? `\\x${String(row[name]).slice(2)}` : row[name])),
    ),
  );
}

/** SQL for a `bytea` column as hex. */
export const asHex = (column: string) => `'0x' || encode(${column}, 'hex')`;
