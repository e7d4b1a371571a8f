import { sql } from 'kysely';
import { filterConditions } from './conditions.js';
import { type Filter, type Paging, ParameterError } from './parameters.js';
import { type Relation, withinBytes } from './relations.js';
import type { Row, Session, Sql, Store } from './store.js';
import type { Page } from './types.js';

const DEFAULT_ROWS = 100;
const MAX_PAYLOAD_BYTES = 2 * 2 ** 20;

type Order = 'asc' | 'desc';

/** A page to read: `after` is the key of the last row before it. */
interface Slice {
  order: Order;
  limit: number;
  after?: unknown[] | undefined;
}

const encodeCursor = ({ name }: Relation, order: Order, key: unknown[]) =>
  Buffer.from([name, order, ...key].join(' ')).toString('base64url');

function toSlice(relation: Relation, { order, limit = DEFAULT_ROWS, cursor }: Paging): Slice {
  if (cursor === undefined || cursor === null) return { order: order ?? 'desc', limit };
  const [, made, ...after] = Buffer.from(cursor, 'base64url').toString().split(' ');
  const madeIn = made === 'asc' ? 'asc' : 'desc';
  const isKey = (column: string, index: number) =>
    (column === 'code_id' ? /^0x[\da-f]{64}$/ : /^\d{1,16}$/).test(after[index] ?? '');
  if (!relation.key.every(isKey) || cursor !== encodeCursor(relation, madeIn, after.slice(0, relation.key.length))) {
    throw new ParameterError([{ name: 'cursor', message: 'must be the nextCursor of a page of this list' }]);
  }
  if (order && order !== madeIn) {
    throw new ParameterError([{ name: 'order', message: `must be ${madeIn}, in which the cursor was made` }]);
  }
  return { order: madeIn, limit, after };
}

/** The rows that meet every condition. Keys never change, so writes between pages neither repeat nor hide a row. */
export async function selectPage<Record>(
  session: Session,
  relation: Relation<Record>,
  conditions: Sql[],
  { order, limit, after }: Slice,
): Promise<Page<Record>> {
  const { key } = relation;
  const aliases = key.map((_, index) => `key${index}`);
  const sorted = sql.raw(aliases.map((alias) => `${alias} ${order}`).join());
  const beyond = after && sql`(${sql.raw(key.join())}) ${sql.raw(order === 'asc' ? '>' : '<')} (${sql.join(after)})`;
  const candidates = sql`
    select ${relation.columns}, ${sql.raw(key.map((column, index) => `${column} as ${aliases[index]}`).join())}
    from ${session.name(relation.name)} where ${sql.join([...conditions, beyond ?? sql`true`], sql` and `)}
    order by ${sorted} limit ${limit + 1}`;
  const rows = await session.rows<Row & { found: number }>(
    withinBytes(candidates, relation, sorted, MAX_PAYLOAD_BYTES),
  );
  const data = rows.slice(0, limit).map(relation.toRecord);
  const last = rows[data.length - 1];
  if (!last || last.found === data.length) return { data, nextCursor: null, hasNextPage: false };
  const lastKey = aliases.map((alias) => last[alias]);
  return { data, nextCursor: encodeCursor(relation, order, lastKey), hasNextPage: true };
}

export function readPage<Record>(store: Store, relation: Relation<Record>, query: Filter & Paging) {
  const slice = toSlice(relation, query);
  return store.read(async (session) =>
    selectPage(session, relation, await filterConditions(session, relation, query), slice),
  );
}
