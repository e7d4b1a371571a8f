import type { Address, Hex } from 'viem';
import { inGroups } from '../concurrency.js';
import { type Call, type Endpoint, quantity } from '../rpc/endpoint.js';
import type { Endpoints } from '../rpc/endpoints.js';
import { RpcFailure } from '../rpc/failure.js';
import { type Block, check, type Log, toHeader, toLogs } from './wire.js';

export interface LogQuery {
  from: number;
  to: number;
  addresses: readonly Address[];
  /** Asks for the one block by its hash, which a node that lacks it must refuse. */
  blockHash?: Hex | undefined;
  /** A block that the answering node must have. It is asked for in the same batch, so of the same node. */
  witness?: Block | undefined;
  /** How many logs a block is expected to have. */
  density?: number;
}

/** Within this distance of the witness, a node that has the range may still be on another fork. */
const FORKABLE_BLOCKS = 256;
const OVERLAP_LOGS = 80;

/** The sizes at which providers are known or likely to cut an answer short without saying so. */
const isRound = (count: number) =>
  count >= 100 && (/^(1|2|5|25)0+$/.test(String(count)) || (count & (count - 1)) === 0);

function byBlocks(query: LogQuery, size: number): LogQuery[] {
  // Only so many at once, so that the rest are cut to what has been learned by then.
  const count = Math.min(16, Math.ceil((query.to - query.from + 1) / size));
  return Array.from({ length: count }, (_, i) => {
    const from = query.from + i * size;
    return { ...query, from, to: i === count - 1 ? query.to : from + size - 1 };
  });
}

const byAddresses = (query: LogQuery, size: number): LogQuery[] =>
  inGroups(query.addresses, size).map((addresses) => ({ ...query, addresses }));

function halves(query: LogQuery): LogQuery[] | undefined {
  if (query.to > query.from) return byBlocks(query, Math.ceil((query.to - query.from + 1) / 2));
  return query.addresses.length > 1 ? byAddresses(query, Math.ceil(query.addresses.length / 2)) : undefined;
}

function within(query: LogQuery, logs: Log[]): Log[] {
  const wanted = new Set(query.addresses);
  for (const log of logs) {
    if (log.block < query.from || log.block > query.to) {
      throw new RpcFailure('invalid', `Asked for blocks ${query.from} to ${query.to}, got a log of ${log.block}.`);
    }
    if (query.blockHash && log.blockHash !== query.blockHash) {
      throw new RpcFailure('lagging', `Asked for block ${query.blockHash}, got a log of ${log.blockHash}.`);
    }
  }
  return logs.filter((log) => wanted.has(log.address));
}

async function askLogs(endpoint: Endpoint, query: LogQuery): Promise<Log[]> {
  const { from, to, blockHash, witness, addresses } = query;
  const where = blockHash ? { blockHash } : { fromBlock: quantity(from), toBlock: quantity(to) };
  const calls: Call[] = [['eth_getLogs', { ...where, address: addresses }]];
  if (witness) calls.unshift(['eth_getBlockByNumber', quantity(witness.number), false]);
  const results = await endpoint.ask(...calls);
  if (witness && toHeader(results[0]).hash !== witness.hash) {
    throw new RpcFailure('lagging', `The endpoint has another block ${witness.number}.`);
  }
  return toLogs(results.at(-1));
}

/**
 * An old client answers for blocks that it lacks as if they were empty. A log from just past the range rules that out
 * as well as a witness does, and where logs are dense it saves the call.
 */
async function askWholeRange(endpoint: Endpoint, query: LogQuery): Promise<Log[]> {
  const { to, witness, density = 0 } = query;
  const unlimited = endpoint.blocks.value === endpoint.blocks.max;
  if (density >= 1 && unlimited && witness && witness.number - to >= FORKABLE_BLOCKS) {
    const wider = { ...query, to: to + Math.ceil(OVERLAP_LOGS / density), witness: undefined };
    const logs = await askLogs(endpoint, wider);
    const wanted = logs.filter((log) => log.block <= to || log.block > wider.to);
    if (wanted.length < logs.length && !isRound(logs.length)) return wanted;
  }
  return askLogs(endpoint, query);
}

/** The last resort for one address in one block. */
async function askReceipts(endpoint: Endpoint, query: LogQuery): Promise<Log[]> {
  const [receipts] = await endpoint.ask(['eth_getBlockReceipts', query.blockHash ?? quantity(query.from)]);
  if (receipts === null) throw new RpcFailure('lagging', `The endpoint does not have block ${query.from}.`);
  const logs = check.array(receipts, 'receipts').flatMap((receipt) => toLogs(check.object(receipt, 'receipt').logs));
  return within(query, logs);
}

/** Either the logs, or the smaller queries to ask instead. */
async function attempt(
  endpoint: Endpoint,
  query: LogQuery,
  failedBefore: boolean,
): Promise<Log[] | { parts: LogQuery[] }> {
  const blocks = query.to - query.from + 1;
  const addresses = query.addresses.length;
  if (addresses > endpoint.addresses.value) return { parts: byAddresses(query, endpoint.addresses.value) };
  if (blocks > endpoint.blocks.value) return { parts: byBlocks(query, endpoint.blocks.value) };
  let logs: Log[];
  try {
    logs = await askWholeRange(endpoint, query);
  } catch (error) {
    if (!(error instanceof RpcFailure)) throw error;
    if (error.kind === 'addresses' && addresses > 1) {
      endpoint.addresses.refused(addresses);
      return { parts: [query] };
    }
    // A limit may show only as a timeout, a closed connection or words that we do not know.
    const suspected = failedBefore && ['other', 'timeout', 'transport', 'invalid'].includes(error.kind);
    if (error.kind !== 'size' && error.kind !== 'addresses' && !suspected) throw error;
    // An endpoint that is simply down teaches nothing about its limits.
    if (suspected) await endpoint.ask(['eth_chainId']);
    if (blocks > 1) {
      endpoint.blocks.refused(blocks, error.hints.suggestedBlocks);
      return { parts: [query] };
    }
    // For a block near the head, unknown words may as well mean that it is gone.
    if (suspected && query.blockHash) throw error;
    const parts = halves(query);
    return parts ? { parts } : askReceipts(endpoint, query).catch(() => Promise.reject(error));
  }
  endpoint.blocks.accepted(blocks);
  endpoint.addresses.accepted(addresses);
  const found = within(query, logs);
  if (!isRound(logs.length)) return found;
  const parts = halves(query);
  if (parts) return { parts };
  return askReceipts(endpoint, query).catch((error: unknown) => {
    if (error instanceof RpcFailure && ['unsupported', 'other', 'size'].includes(error.kind)) return found;
    throw error;
  });
}

/** Every log that `query` matches, in no order, in as many requests as the endpoints' limits make necessary. */
export async function fetchLogs(endpoints: Endpoints, query: LogQuery, signal: AbortSignal): Promise<Log[]> {
  if (query.addresses.length === 0) return [];
  const tried = new Set<Endpoint>();
  const answer = await endpoints.run((endpoint) => {
    const failedBefore = tried.has(endpoint);
    tried.add(endpoint);
    return attempt(endpoint, query, failedBefore);
  }, signal);
  if (Array.isArray(answer)) return answer;
  return (await Promise.all(answer.parts.map((part) => fetchLogs(endpoints, part, signal)))).flat();
}
