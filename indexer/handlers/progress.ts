import { createHash } from 'node:crypto';
import type { Delivery, FirstEncoding } from './match.js';
import { type Session, select } from './session.js';
import type { Definition } from './types.js';

/** The row of `stored_handlers`. It is read anew in each transaction, since any of them can fail. */
export interface Progress {
  schema_name: string;
  version: string | null;
  subscriptions: string;
  code: string;
  migrations: string[];
  handled_block: number;
  catching_up: boolean;
  last_change: number;
  last_step: number;
  final_step: number;
}

export interface HandledEvent {
  step: number;
  position: number;
  digest: Buffer;
}

const hash = (value: unknown) => createHash('sha256').update(JSON.stringify(value)).digest('hex');

/** What tables are built with. */
export function identityOf({ version, subscriptions }: Definition) {
  const heard = subscriptions.map(({ idl, addresses, codeIds, events }) => [
    idl.source.replace(/\s+/g, ' '),
    addresses.toSorted(),
    codeIds.toSorted(),
    events,
  ]);
  const code = subscriptions.map(({ handler }) => String(handler).replace(/\s+/g, ''));
  return { version, subscriptions: hash(heard), code: hash(code) };
}

export async function loadProgress(session: Session): Promise<Progress | undefined> {
  return (await select<Progress>(session, `select * from ${session.s}.stored_handlers`))[0];
}

/** Forgets all that was handled. */
export async function resetProgress(session: Session): Promise<Progress> {
  const { client, s, userSchema, definition } = session;
  const { version, subscriptions, code } = identityOf(definition);
  await client.query(
    `delete from ${s}.stored_handlers; truncate ${s}.handled_events, ${s}.handled_encodings, ${s}.handler_undo`,
  );
  const { rows } = await client.query(
    `insert into ${s}.stored_handlers (schema_name, version, subscriptions, code, last_change)
     select $1, $2, $3, $4, last_change from ${s}.stored_state returning *`,
    [userSchema, version, subscriptions, code],
  );
  return rows[0];
}

export async function saveProgress({ client, s }: Session, progress: Progress): Promise<void> {
  const { migrations, handled_block, catching_up, last_change, last_step, final_step } = progress;
  await client.query(
    `update ${s}.stored_handlers
     set (migrations, handled_block, catching_up, last_change, last_step, final_step) = ($1, $2, $3, $4, $5, $6)`,
    [migrations, handled_block, catching_up, last_change, last_step, final_step],
  );
}

/** What has been handled in a range of blocks, in order. */
export function readHandled(session: Session, from: number, to: number) {
  return select<HandledEvent & { block_number: number }>(
    session,
    `select * from ${session.s}.handled_events where block_number between $1 and $2 order by step`,
    [from, to],
  );
}

/** The first step in `block` or after it; one past the last step if there is none. */
export async function firstStepFrom(session: Session, progress: Progress, block: number): Promise<number> {
  const [row] = await select<{ step: number }>(
    session,
    `select step from ${session.s}.handled_events where block_number >= $1 order by block_number, step limit 1`,
    [block],
  );
  return row?.step ?? progress.last_step + 1;
}

export async function recordHandled({ client, s }: Session, firstStep: number, deliveries: Delivery[]): Promise<void> {
  await client.query(
    `insert into ${s}.handled_events (step, position, block_number, digest)
     select $1 + place - 1, position, block_number, digest
     from unnest($2::bigint[], $3::bigint[], $4::bytea[]) with ordinality e (position, block_number, digest, place)`,
    [
      firstStep,
      deliveries.map(({ position }) => position),
      deliveries.map(({ blockNumber }) => blockNumber),
      deliveries.map(({ digest }) => digest),
    ],
  );
}

export async function recordEncodings({ client, s }: Session, learnt: FirstEncoding[]): Promise<void> {
  await client.query(
    `insert into ${s}.handled_encodings
     select * from jsonb_to_recordset($1) as (program text, name text, encoding text, "blockNumber" bigint)`,
    [JSON.stringify(learnt)],
  );
}
