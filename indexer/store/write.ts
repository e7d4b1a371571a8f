import type pg from 'pg';
import type { Address, Hex } from 'viem';
import type { ChangeRow, RowStatus } from '../database/types.js';
import type { HookContext, WriteHooks } from '../hooks.js';
import { copyRows } from './bulk.js';

/** The cursor and its counters. */
export interface State {
  chain_id: number | null;
  router: Address | null;
  from_block: number;
  indexed_block: number;
  finalized_block: number;
  last_change: number;
  last_feed_position: number;
}

/** As much of a reply, message or event as says what its change means. */
export interface ChangedOutput {
  position: number;
  status: RowStatus;
  encoding: string | null;
  reply_to: Hex | null;
}

export const CHANGED_OUTPUT = 'position, status, encoding, reply_to';

type Change = Pick<ChangeRow, 'type' | 'subject' | 'position' | 'status'>;

/** The cursor is not where a chunk expected it, as after a COMMIT whose answer was lost. */
export class CursorMoved extends Error {}

/** A hook threw `cause`. */
export class HookFailure extends Error {}

/** One transaction of the writer. `state` is saved with it. */
export class Write {
  /** The quoted schema. */
  readonly s: string;
  readonly #changes: Change[] = [];
  /** Messages whose reply has changed. */
  readonly #answered = new Set<Hex>();

  constructor(
    readonly client: pg.ClientBase,
    readonly state: State,
    private readonly hooks: WriteHooks | undefined,
    private readonly context: Pick<HookContext, 'schema' | 'signal'>,
  ) {
    this.s = `"${context.schema}"`;
  }

  /** Whether anything has ever come from the node's feed. */
  get hasFeedRows(): boolean {
    return this.state.last_feed_position > 0;
  }

  statusAt(block: number): RowStatus {
    return block <= this.state.finalized_block ? 'finalized' : 'committed';
  }

  async query<Row = unknown>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.client.query(text, values)).rows;
  }

  /** Returns whether the hook asks for another transaction. */
  async callHook(name: keyof WriteHooks): Promise<boolean> {
    if (!this.hooks) return false;
    const { indexed_block: indexedBlock, finalized_block: finalizedBlock, last_change: lastSeq } = this.state;
    try {
      const context = { ...this.context, client: this.client, indexedBlock, finalizedBlock, lastSeq };
      return (await this.hooks[name](context)) === true;
    } catch (cause) {
      throw new HookFailure('A hook failed.', { cause });
    }
  }

  note(change: Change): void {
    this.#changes.push(change);
  }

  noteMessages(type: Change['type'], rows: readonly { position: number; status: RowStatus }[]): void {
    for (const { position, status } of inOrder(rows)) this.note({ type, subject: 'message', position, status });
  }

  /** An event's change is its own. A reply's is its message's. */
  noteOutputs(type: Change['type'], rows: readonly ChangedOutput[]): void {
    for (const { position, status, encoding, reply_to } of inOrder(rows)) {
      if (encoding) this.note({ type, subject: 'event', position, status });
      if (reply_to) this.#answered.add(reply_to);
    }
  }

  /** Records that rows of a public view are about to go, keeping their last form for followers. */
  async noteWithdrawals(subject: Change['subject'], where: string, ...values: unknown[]): Promise<void> {
    const { s, state } = this;
    const [{ count } = { count: 0 }] = await this.query<{ count: number }>(
      `with gone as (
         select position, status, to_jsonb(t) as last from ${s}.${subject === 'event' ? 'program_events' : 'messages'} t
         where ${where}
       ), earlier as (
         update ${s}.stored_changes c set withdrawn_row = last from gone
         where c.position = gone.position and subject = '${subject}' and withdrawn_row is null
       ), noted as (
         insert into ${s}.stored_changes
         select ${state.last_change} + row_number() over (order by position desc), 'withdrawn', '${subject}', position, status, last
         from gone
       ) select count(*) from gone`,
      ...values,
    );
    state.last_change += count;
  }

  /** Brings messages in line with their replies, and numbers and stores the changes. */
  async flush(): Promise<void> {
    const { s, state } = this;
    if (this.#answered.size > 0) {
      const ids = [...this.#answered];
      type Row = { position: number; status: RowStatus };
      const moved = await this.query<Row>(
        `update ${s}.stored_messages m set status = r.status, block_number = r.block_number, tx_hash = r.tx_hash
         from ${s}.stored_outputs r
         where m.id = any($1) and m.origin = 'injected' and r.reply_to = m.id
           and (m.status, m.block_number, m.tx_hash) is distinct from (r.status, r.block_number, r.tx_hash)
         returning m.position, m.status`,
        ids,
      );
      this.noteMessages('status', moved);
      const told = new Set(this.#changes.flatMap((change) => (change.subject === 'message' ? change.position : [])));
      const all = await this.query<Row>(`select position, status from ${s}.stored_messages where id = any($1)`, ids);
      this.noteMessages(
        'updated',
        all.filter((row) => !told.has(row.position)),
      );
      this.#answered.clear();
    }
    await copyRows(
      this.client,
      `${s}.stored_changes`,
      { seq: 'bigint', type: 'hex', subject: 'hex', position: 'bigint', status: 'hex' },
      this.#changes.splice(0).map((change) => ({ ...change, seq: ++state.last_change })),
    );
  }
}

const inOrder = <Row extends { position: number }>(rows: readonly Row[]) =>
  rows.toSorted((a, b) => a.position - b.position);
