import type pg from 'pg';
import { createLimiter } from '../concurrency.js';
import { CHANGES_CHANNEL, createPool } from '../database/connection.js';
import { cutDeadConnections } from '../database/dead-connections.js';
import type { FeedState } from '../database/types.js';
import type { WriteHooks } from '../hooks.js';
import { type State, Write } from './write.js';

/** Another process has become the writer. */
export class LeaseLost extends Error {}

/** A silent writer loses its lease after this long, or after the shorter time if its connections are gone too. */
export const LEASE_MS = 15_000;
const LEASE_WITHOUT_CONNECTION = '2 seconds';
/** Postgres ends the transaction of a frozen writer, whose lock would keep a standby out. */
const IDLE_TRANSACTION_MS = 60_000;
const SILENCE_MS = 15_000;

const STATE = 'chain_id, router, from_block, indexed_block, finalized_block, last_change, last_feed_position';

/**
 * One process's access to a schema. It keeps no session state, so it works through a transaction pooler: the lease is
 * a row, and every write locks that row and checks whose it is.
 */
export class Store {
  /** The quoted schema. */
  readonly s: string;
  readonly pool: pg.Pool;
  /** Whether the hooks have asked for another transaction. */
  hooksPending = false;
  readonly #id = `vara-eth-kit ${crypto.randomUUID()}`;
  readonly #clients = new Set<pg.ClientBase>();
  readonly #oneAtATime = createLimiter(1);

  constructor(
    databaseUrl: string,
    readonly schema: string,
    private hooks: WriteHooks | undefined,
    private readonly stopping: AbortSignal,
    private readonly onCommit: (state: State) => void,
  ) {
    this.s = `"${schema}"`;
    this.pool = createPool(databaseUrl, { application_name: this.#id, max: 5 });
    cutDeadConnections(this.pool, SILENCE_MS);
    this.pool
      .on('connect', (client) => this.#clients.add(client))
      .on('remove', (client) => this.#clients.delete(client));
  }

  async query<Row = unknown>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.pool.query(text, values)).rows;
  }

  /** Undefined until an indexer has run on the schema. */
  async readState(): Promise<State | undefined> {
    const [table] = await this.query<{ found: unknown }>('select to_regclass($1) as found', `${this.s}.stored_state`);
    if (!table?.found) return undefined;
    return (await this.query<State>(`select ${STATE} from ${this.s}.stored_state where router is not null`))[0];
  }

  async tryLease(): Promise<boolean> {
    const taken = await this.query(
      `update ${this.s}.stored_state set writer = $1, updated_at = clock_timestamp()
       where writer is null or writer = $1 or updated_at < clock_timestamp() - interval '${LEASE_MS} ms'
         or updated_at < clock_timestamp() - interval '${LEASE_WITHOUT_CONNECTION}'
           and not exists (select from pg_stat_activity where application_name = writer)
       returning 1`,
      this.#id,
    );
    return taken.length > 0;
  }

  async renewLease(head: number, feed: FeedState): Promise<void> {
    const renewed = await this.query(
      `update ${this.s}.stored_state set updated_at = clock_timestamp(), feed = $3, head_block = greatest($2, indexed_block)
       where writer = $1 returning 1`,
      this.#id,
      head,
      feed,
    );
    if (renewed.length === 0) throw new LeaseLost();
  }

  /** Hands the lease on, if Postgres answers, and closes the pool. */
  async close(wasWriter: boolean): Promise<void> {
    const release = `update ${this.s}.stored_state set writer = null, feed = 'off' where writer = $1`;
    if (wasWriter) await this.query(release, this.#id).catch(() => {});
    await this.pool.end();
  }

  /** Cuts every connection, failing whatever waits on one. */
  destroy(): void {
    if (!this.pool.ending) this.pool.end().catch(() => {});
    for (const client of this.#clients) (client as pg.Client).connection.stream.destroy();
  }

  /** For the last writes before stopping, which a hook must not prevent. It catches up at its next start. */
  dropHooks(): void {
    this.hooks = undefined;
  }

  /** Runs `work` in one transaction with the cursor, the changes and the hooks. */
  write<T>(work: (write: Write) => Promise<T>): Promise<T> {
    return this.#oneAtATime(async () => {
      const client = await this.pool.connect();
      try {
        const context = { schema: this.schema, signal: this.stopping };
        const write = new Write(client, await this.#begin(client), this.hooks, context);
        const afterSeq = write.state.last_change;
        const result = await work(write);
        const pending = await this.#commit(write, afterSeq);
        if (this.hooks) this.hooksPending = pending;
        client.release();
        this.onCommit(write.state);
        return result;
      } catch (error) {
        // Closing the connection rolls the transaction back.
        client.release(true);
        throw error;
      }
    });
  }

  /** Gives the hooks the further transactions that they ask for. */
  async resumeHooks(signal: AbortSignal): Promise<void> {
    while (this.hooksPending) {
      signal.throwIfAborted();
      await this.write((write) => write.callHook('resume'));
    }
  }

  async #begin(client: pg.ClientBase): Promise<State> {
    // Plans are made for a handful of rows from statistics that a backfill leaves stale; compiling them never pays.
    await client.query(
      `begin isolation level read committed; set local statement_timeout = 0; set local jit = off;
       set local idle_in_transaction_session_timeout = ${IDLE_TRANSACTION_MS}`,
    );
    const text = `select ${STATE} from ${this.s}.stored_state where writer = $1 for update`;
    const [state] = (await client.query<State>(text, [this.#id])).rows;
    if (!state) throw new LeaseLost();
    return state;
  }

  /** Returns whether the hooks ask for another transaction. */
  async #commit(write: Write, afterSeq: number): Promise<boolean> {
    const { state } = write;
    await write.flush();
    const values = STATE.split(', ').map((name) => state[name as keyof State]);
    await write.query(
      `update ${this.s}.stored_state set (${STATE}) = (${values.map((_, at) => `$${at + 1}`)}),
         head_block = greatest(head_block, $4), updated_at = clock_timestamp()`,
      ...values,
    );
    const pending = await write.callHook('afterWrite');
    // This also fails if a hook swallowed an SQL error, after which COMMIT would quietly roll back.
    await write.query(
      `update ${this.s}.stored_state set updated_at = clock_timestamp() returning case when $1 then pg_notify($2, $3) end`,
      state.last_change > afterSeq,
      CHANGES_CHANNEL,
      this.schema,
    );
    await write.query('commit');
    return pending;
  }
}
