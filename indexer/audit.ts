import type { Address } from 'viem';
import { silentLogger } from '../runtime/logger.js';
import { VaraEthError } from '../src/errors.js';
import { checkSchema, createPool, type DatabaseOptions } from './database/connection.js';
import { DatabaseMismatchError } from './errors.js';
import { fetchHeaders } from './ethereum/chain.js';
import { finalChunks } from './ethereum/chunks.js';
import { type Header, toInteger } from './ethereum/wire.js';
import { Endpoints } from './rpc/endpoints.js';
import type { State } from './store/write.js';

const LISTED = 20;

export interface Audit {
  fromBlock: number;
  toBlock: number;
  /** How many the endpoint served. */
  logs: number;
  differences: number;
  /** The first few. `missing` is from the database, and `extra` is in it. */
  examples: { block: number; logIndex: number; problem: 'missing' | 'extra' | 'different' }[];
}

/** Reads every final log again from another endpoint and compares, which finds logs that a provider left out. */
export async function auditLogs({ databaseUrl, schema }: DatabaseOptions, ethRpc: string): Promise<Audit> {
  const s = `"${checkSchema(schema)}"`;
  const pool = createPool(databaseUrl);
  const ended = new AbortController();
  const { signal } = ended;
  try {
    const [state] = (await pool.query<State>(`select * from ${s}.stored_state where router is not null`)).rows;
    if (!state) throw new VaraEthError('NOT_INDEXED', 'Nothing has been indexed yet. Run "vara-eth-kit index" first.');
    const endpoints = new Endpoints([ethRpc], {
      signal,
      logger: silentLogger,
      timeout: 30_000,
      async verify(endpoint) {
        const chainId = toInteger((await endpoint.ask(['eth_chainId']))[0], 'The chain id');
        if (chainId === state.chain_id) return;
        throw new DatabaseMismatchError(
          `${endpoint.name} serves chain ${chainId}, not ${state.chain_id}. Use another.`,
        );
      },
    });
    const chain = { endpoints, router: state.router as Address, signal };
    const { from_block: from, finalized_block: to } = state;
    const audit: Audit = { fromBlock: from, toBlock: to, logs: 0, differences: 0, examples: [] };
    if (to < from) return audit;
    const differ = (place: string, problem: Audit['examples'][number]['problem']) => {
      const [block = 0, logIndex = 0] = place.split('/').map(Number);
      if (audit.differences++ < LISTED) audit.examples.push({ block, logIndex, problem });
    };
    const finalized = (await fetchHeaders(chain, [to]))[0] as Header;
    const earlier = await pool.query(`select address from ${s}.stored_programs where block_number < $1`, [from]);
    const programs = earlier.rows.map((row) => row.address as Address);
    for await (const chunk of finalChunks(chain, { from, to, finalized }, programs)) {
      const { rows } = await pool.query<{ place: string; content: string }>(
        `select block_number || '/' || log_index as place,
           concat(block_hash, tx_hash, address, array_to_string(topics, ''), '0x', encode(data, 'hex')) as content
         from ${s}.logs where block_number between $1 and $2`,
        [chunk.from, chunk.to],
      );
      const stored = new Map(rows.map(({ place, content }) => [place, content]));
      for (const { block, index, blockHash, tx, address, topics, data } of chunk.logs) {
        const place = `${block}/${index}`;
        if (!stored.has(place)) differ(place, 'missing');
        else if (stored.get(place) !== [blockHash, tx, address, ...topics, data].join('')) differ(place, 'different');
        stored.delete(place);
      }
      for (const place of stored.keys()) differ(place, 'extra');
      audit.logs += chunk.logs.length;
    }
    return audit;
  } finally {
    ended.abort();
    await pool.end();
  }
}
