import { sql } from 'kysely';
import { argumentCondition, argumentTests } from './arguments.js';
import { selectPage } from './page.js';
import { rangeConditions } from './range.js';
import type { LookupResult } from './records.js';
import { type Relation, relations } from './relations.js';
import type { Session, Sql } from './store.js';

const ROWS_OF_EACH_KIND = 25;

const NOTHING: LookupResult = {
  programs: [],
  codes: [],
  batches: [],
  blocks: [],
  messages: [],
  events: [],
  outgoingMessages: [],
  logs: [],
};

async function newest<Record>(session: Session, relation: Relation<Record>, condition: Sql): Promise<Record[]> {
  const slice = { order: 'desc', limit: ROWS_OF_EACH_KIND } as const;
  return (await selectPage(session, relation, [sql`(${condition})`], slice)).data;
}

async function lookUpAddress(session: Session, address: string): Promise<LookupResult> {
  const programs = await newest(session, relations.programs, sql`address = ${address}`);
  const ofProgram = programs.length > 0 ? sql`program = ${address}` : undefined;
  const parties = argumentTests(relations.events, { sender: [address], recipient: [address] }).map(argumentCondition);
  return {
    ...NOTHING,
    programs,
    messages: await newest(session, relations.messages, ofProgram ?? sql`source = ${address}`),
    events: await newest(session, relations.events, ofProgram ?? sql.join(parties, sql` or `)),
    outgoingMessages: await newest(session, relations.outgoingMessages, sql`destination = ${address}`),
    logs: await newest(session, relations.logs, sql`address = ${address}`),
  };
}

async function lookUpTransaction(session: Session, txHash: string, logs: LookupResult['logs']): Promise<LookupResult> {
  const inTransaction = async <Record>(relation: Relation<Record>) =>
    newest(session, relation, sql.join(await rangeConditions(session, relation, { txHash }), sql` and `));
  return {
    ...NOTHING,
    programs: await inTransaction(relations.programs),
    codes: await newest(session, relations.codes, sql`tx_hash = ${txHash}`),
    batches: await inTransaction(relations.batches),
    messages: await inTransaction(relations.messages),
    events: await inTransaction(relations.events),
    outgoingMessages: await inTransaction(relations.outgoingMessages),
    logs,
  };
}

async function lookUpHash(session: Session, hash: string): Promise<LookupResult> {
  const logs = await newest(session, relations.logs, sql`tx_hash = ${hash}`);
  if (logs.length > 0) return lookUpTransaction(session, hash, logs);
  const [reply] = await session.rows(sql`select reply_to from ${session.name('replies')} where id = ${hash} limit 1`);
  return {
    logs,
    programs: await newest(session, relations.programs, sql`code_id = ${hash} or state_hash = ${hash}`),
    codes: await newest(session, relations.codes, sql`code_id = ${hash}`),
    batches: await newest(session, relations.batches, sql`hash = ${hash}`),
    blocks: await newest(session, relations.blocks, sql`hash = ${hash}`),
    messages: await newest(session, relations.messages, sql`id = ${reply?.reply_to ?? hash}`),
    events: await newest(session, relations.events, sql`id = ${hash}`),
    outgoingMessages: await newest(session, relations.outgoingMessages, sql`id = ${hash}`),
  };
}

/** `value` is a lower-case address or hash. */
export async function lookUp(session: Session, value: string): Promise<LookupResult> {
  const found = await (value.length === 42 ? lookUpAddress : lookUpHash)(session, value);
  // An event is also an outgoing message, which is worth a second mention only if it carries value.
  const isShown = ({ id, value }: LookupResult['outgoingMessages'][number]) =>
    value === '0' && found.events.some((event) => event.id === id);
  return structuredClone({ ...found, outgoingMessages: found.outgoingMessages.filter((each) => !isShown(each)) });
}
