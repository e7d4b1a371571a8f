// Hand-made rows, for what a real chain is slow or unable to produce on demand.

import { afterAll } from 'vitest';
import { CHANGES_CHANNEL, createPool } from '../../indexer/database/connection.js';
import { migrate } from '../../indexer/database/migrate.js';
import { firstPosition } from '../../indexer/database/position.js';
import { createDatabase } from '../support/postgres.js';

export const addressOf = (kind: string, n: number) => `0x${kind}${n.toString(16).padStart(40 - kind.length, '0')}`;
export const hashOf = (kind: string, n: number) => `0x${kind}${n.toString(16).padStart(64 - kind.length, '0')}`;

export const ROUTER = addressOf('f', 1);
export const PROGRAMS = [0, 1, 2].map((n) => addressOf('ab', n));
export const USERS = [0, 1, 2, 3, 4].map((n) => addressOf('cd', n));
/** The first two programs share the first. */
export const CODES = [0, 1].map((n) => hashOf('c0de', n));
export const MAX_U256 = String(2n ** 256n - 1n);
export const MAX_U128 = String(2n ** 128n - 1n);

/** Blocks come in pairs that share a timestamp. */
export const timeOf = (block: number) => new Date(Date.UTC(2026, 0, 1) + (block >> 1) * 24_000).toISOString();
export const txOf = (block: number) => hashOf('77', block);

const TABLES = { event: 'stored_outputs', message: 'stored_messages' };
const VIEWS = { event: 'program_events', message: 'messages' };
const NO_BLOCK = { block_number: null, log_index: null, tx_hash: null };

const pools = [];
afterAll(() => Promise.all(pools.map((pool) => pool.end())));

/** A migrated database with three programs, and ways to write to it as the indexer does. */
export async function createHistory(url = undefined) {
  const databaseUrl = url ?? (await createDatabase());
  await migrate({ databaseUrl });
  const pool = createPool(databaseUrl, { max: 1, options: '-c search_path=vara_eth' });
  pools.push(pool);
  let seq = 0;
  let serial = 0;
  let head = 0;
  let queued: Record<string, object[]> = {};
  const queue = (table, row) => {
    queued[table] ??= [];
    queued[table].push(row);
    return row;
  };

  function reach(block) {
    while (head < block) {
      const number = ++head;
      const place = { block_number: number, log_index: 0, tx_hash: txOf(number) };
      const hash = hashOf('ba', number);
      queue('blocks', { number, hash: hashOf('b1', number), time: timeOf(number) });
      queue('stored_logs', {
        ...place,
        address: ROUTER,
        name: 'BatchCommitted',
        topics: '',
        data: `\\x${hash.slice(2)}`,
      });
      queue('stored_batches', { ...place, position: firstPosition(number), hash, has_calldata: false });
    }
  }

  /** `block: null` is a row from the feed that is not on Ethereum; `seenIn` is the head when the feed showed it. */
  function tracked({ block = head, seenIn = undefined, ...fields }) {
    reach(block ?? 0);
    serial++;
    return {
      position: firstPosition(seenIn ?? block ?? head) + serial,
      status: block === null ? 'preconfirmed' : 'committed',
      ...(block === null ? NO_BLOCK : { block_number: block, log_index: serial, tx_hash: txOf(block) }),
      seen_at: block === null || seenIn ? timeOf(seenIn ?? head) : null,
      id: hashOf('1d', serial),
      program: PROGRAMS[0],
      payload: '\\xc0ffee',
      value: '0',
      ...fields,
    };
  }

  function output(fields) {
    const row = tracked(fields);
    const source = row.seen_at ? { evidence: 'node', execution: row.position } : { evidence: 'ethereum' };
    const flags = { call: false, call_failed: false, transfer_failed: false, origin_unknown: false };
    return queue('stored_outputs', { ...flags, ...source, ...row });
  }

  const note = (type, subject, { position, status }) =>
    queue('stored_changes', { seq: ++seq, type, subject, position, status });

  async function commit(change = async () => {}) {
    await pool.query('begin');
    for (const [table, rows] of Object.entries(queued)) {
      const values = [JSON.stringify(rows)];
      await pool.query(`insert into ${table} select * from jsonb_populate_recordset(null::${table}, $1)`, values);
    }
    queued = {};
    await change();
    await pool.query(
      `update stored_state set last_change = $1, chain_id = 31337, router = $2, from_block = 1, indexed_block = $3,
         head_block = $3, finalized_block = $3::bigint - 1, feed = 'connected', writer = 'test', updated_at = now()`,
      [seq, ROUTER, head],
    );
    await pool.query(`notify ${CHANGES_CHANNEL}, 'vara_eth'; commit`);
    return seq;
  }

  reach(1);
  for (const [index, address] of PROGRAMS.entries()) {
    queue('stored_programs', {
      address,
      code_id: CODES[index >> 1],
      block_number: 1,
      log_index: index,
      tx_hash: txOf(1),
    });
  }
  await commit();

  return {
    databaseUrl,
    pool,
    output,
    queue,
    /** Stores what was added since the last commit, and gives the newest seq. */
    commit,
    event({ args = { value: '1' }, ...fields } = {}) {
      const event = { destination: addressOf('0', 0), encoding: 'scale', service: 'Vft', name: 'Transfer' };
      const row = output({ ...event, decoded: args, ...fields });
      note('new', 'event', row);
      return row;
    },
    /** `reply` has the fields of its reply, or is null for none. */
    message({ reply = {}, ...fields } = {}) {
      const origin = fields.seenIn || fields.block === null ? 'injected' : 'mirror';
      const call = { origin, source: USERS[0], call_reply: false, service: 'Vft', method: 'Transfer', args: {} };
      const row = queue('stored_messages', tracked({ ...call, ...fields }));
      const { id, program, status, block_number: block } = row;
      const outcome = reply?.error ? { code: '0x01000300' } : { code: '0x00010000', decoded: true };
      if (reply) output({ reply_to: id, program, status, block, ...outcome, ...reply });
      note('new', 'message', row);
      return row;
    },
    setStatus(subject, { position }, status) {
      note('status', subject, { position, status });
      const block = ['committed', 'finalized'].includes(status) ? head : null;
      const text = `update ${TABLES[subject]} set status = $2, block_number = $3 where position = $1`;
      return commit(() => pool.query(text, [position, status, block]));
    },
    update(subject, row) {
      note('updated', subject, row);
      return commit();
    },
    withdraw(subject, row) {
      note('withdrawn', subject, row);
      return commit(async () => {
        await pool.query(
          `update stored_changes c set withdrawn_row = to_jsonb(v) from ${VIEWS[subject]} v
           where v.position = $1 and c.position = $1 and subject = $2 and withdrawn_row is null`,
          [row.position, subject],
        );
        await pool.query(`delete from ${TABLES[subject]} where position = $1`, [row.position]);
      });
    },
  };
}

/** Adds `count` varied messages, each with an event, three to a block. Gives the rows. */
export async function addTraffic(history, count) {
  const rows = { events: [], messages: [] };
  for (let n = 0; n < count; n++) {
    const block = 5 + Math.floor(n / 3);
    const blockless = { block: null, seenIn: block, status: n % 2 ? 'dropped' : 'preconfirmed' };
    const place = n % 17 === 0 ? blockless : { block, ...(n % 4 === 0 && { seenIn: block - 3 }) };
    const common = { program: PROGRAMS[n % 3], status: n < count * 0.9 ? 'finalized' : 'committed', ...place };
    const [from, to, value] = [USERS[n % 5], USERS[n % 4], String(n % 7)];
    const name = n % 11 === 0 ? 'Approval' : 'Transfer';
    const reply = n % 13 === 0 ? { error: 'insufficient balance' } : {};
    rows.messages.push({
      ...history.message({ ...common, source: from, method: name, args: { to, value }, reply }),
      reply,
    });
    rows.events.push(history.event({ ...common, name, args: { from, to, value, memo: { kind: n % 2 } } }));
  }
  await history.commit();
  return rows;
}
