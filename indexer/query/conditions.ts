import { sql } from 'kysely';
import { escapeNul } from '../database/json.js';
import { argumentCondition, argumentTests } from './arguments.js';
import type { Filter } from './parameters.js';
import { rangeConditions } from './range.js';
import { type Relation, relations } from './relations.js';
import type { Session, Sql } from './store.js';

/** Filters that compare one column, whose name is also the field of the record. */
const COLUMNS = { id: 'id', hash: 'hash', service: 'service', name: 'name', method: 'method', origin: 'origin' };

/** The same for the two ends of a message. An event's are among its arguments. */
const PARTIES = {
  [relations.messages.name]: { sender: 'source', recipient: 'program' },
  [relations.outgoingMessages.name]: { sender: 'program', recipient: 'destination' },
};

/** Each column that the filter fixes, with the values it may have. */
export function equalities(relation: Relation, filter: Filter): [column: string, values: string[]][] {
  return Object.entries({ ...COLUMNS, ...PARTIES[relation.name] }).flatMap(([name, column]) => {
    const value = filter[name as keyof typeof COLUMNS | 'sender' | 'recipient'];
    return value === undefined ? [] : [[column, [value].flat().map(escapeNul)]];
  });
}

/** A plain `=` lets an index give the rows in order. */
const isAnyOf = (column: string, values: string[]): Sql =>
  values.length === 1 ? sql`${sql.ref(column)} = ${values[0]}` : sql`${sql.ref(column)} = any(${values})`;

async function programConditions(session: Session, relation: Relation, { program, codeId }: Filter): Promise<Sql[]> {
  const ofPrograms = relation === relations.programs;
  const conditions = program ? [isAnyOf(ofPrograms ? 'address' : 'program', program)] : [];
  if (!codeId) return conditions;
  if (ofPrograms || relation === relations.codes) return [...conditions, sql`code_id = ${codeId}`];
  // Given the addresses themselves, the planner knows how many rows they have.
  const { addresses } = await session.row<{ addresses: string[] }>(
    sql`select array(select address from ${session.name('programs')} where code_id = ${codeId}) as addresses`,
  );
  return [...conditions, addresses.length > 0 ? isAnyOf('program', addresses) : sql`false`];
}

/** The SQL for a list's filter. `match.ts` is the same for followers. */
export async function filterConditions(session: Session, relation: Relation, filter: Filter): Promise<Sql[]> {
  const conditions = [
    ...equalities(relation, filter).map(([column, values]) => isAnyOf(column, values)),
    ...argumentTests(relation, filter).map(argumentCondition),
    ...(await programConditions(session, relation, filter)),
    ...(await rangeConditions(session, relation, filter)),
  ];
  if (filter.failed !== undefined)
    conditions.push(filter.failed ? sql`error is not null` : sql`reply_code like '0x00%'`);
  if (filter.status) conditions.push(isAnyOf('status', filter.status));
  else if (relation.hasFeedRows) conditions.push(sql`status <> 'dropped'`);
  return conditions;
}
