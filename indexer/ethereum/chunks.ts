import type { Address } from 'viem';
import { runAhead } from '../concurrency.js';
import type { Chunk } from '../rows.js';
import { RpcFailure } from '../rpc/failure.js';
import { type Chain, fetchHeaders } from './chain.js';
import { createdProgram, deriveRows } from './derive.js';
import { fetchDetails, fetchExits, needsTransaction } from './details.js';
import { fetchLogs } from './logs.js';
import { type Block, type Header, inChainOrder, type Log } from './wire.js';

// A chunk is one transaction, and a few are in memory at once.
const CHUNK_LOGS = 5000;
const CHUNK_BYTES = 4 * 2 ** 20;
const CHUNK_TRANSACTIONS = 400;
const CHUNKS_AHEAD = 2;
const FIRST_SPAN = 250;
const FIRST_ROUTER_SPAN = 5000;
const MAX_GROWTH = 4;
/** Under a tight range limit, progress is still committed after this many requests. */
const MAX_REQUESTS_A_SPAN = 32;

const programsIn = (routerLogs: readonly Log[]) => routerLogs.flatMap((log) => createdProgram(log) ?? []);

/** Learns how many blocks hold a chunk's worth of logs. */
class Span {
  /** Logs a block, lately. */
  density = 0;
  #blocks: number;

  constructor(
    private readonly chain: Chain,
    first: number,
  ) {
    this.#blocks = first;
  }

  get blocks(): number {
    return Math.min(this.#blocks, this.chain.endpoints.current.blocks.value * MAX_REQUESTS_A_SPAN);
  }

  observe(blocks: number, logs: readonly Log[]): void {
    this.density = logs.length / blocks;
    const bytes = logs.reduce((sum, log) => sum + log.data.length, 0);
    const fullness = Math.max(logs.length / CHUNK_LOGS, bytes / CHUNK_BYTES);
    this.#blocks = Math.ceil(Math.min(blocks / fullness, Math.max(this.#blocks, blocks * MAX_GROWTH)));
  }
}

/** The Router's logs in `from` to `to`, which are at most `witness`, a span at a time. `backwards` starts from `to`. */
export async function* scanRouter(
  chain: Chain,
  range: { from: number; to: number; witness: Block },
  backwards = false,
) {
  const span = new Span(chain, FIRST_ROUTER_SPAN);
  for (let { from: low, to: high } = range; low <= high; ) {
    const [from, to] = backwards
      ? [Math.max(low, high - span.blocks + 1), high]
      : [low, Math.min(high, low + span.blocks - 1)];
    const query = { from, to, addresses: [chain.router], witness: range.witness };
    const logs = inChainOrder(await fetchLogs(chain.endpoints, query, chain.signal));
    span.observe(to - from + 1, logs);
    yield { from, to, logs };
    if (backwards) high = from - 1;
    else low = to + 1;
  }
}

/** The blocks that `logs` are in. Headers are fetched only for those whose logs carry no timestamp. */
export async function blocksOf(chain: Chain, logs: readonly Log[]): Promise<Block[]> {
  const blocks = logs
    .filter((log, at) => log.block !== logs[at - 1]?.block)
    .map(({ block, blockHash, time }) => ({ number: block, hash: blockHash, time }));
  const untimed = blocks.filter((block) => block.time === 0);
  const headers = await fetchHeaders(
    chain,
    untimed.map((block) => block.number),
  );
  for (const [at, block] of untimed.entries()) {
    if (headers[at]?.hash !== block.hash)
      throw new RpcFailure('lagging', `Block ${block.number} came with two hashes.`);
    block.time = headers[at].time;
  }
  return blocks;
}

/** Mirrors are asked for after the Router and over the same blocks, as one can log in the block that creates it. */
async function assemble(chain: Chain, routerLogs: Log[], mirrorLogs: Promise<Log[]>) {
  const [details, ofMirrors] = await Promise.all([fetchDetails(chain, routerLogs), mirrorLogs]);
  const logs = inChainOrder(routerLogs.concat(ofMirrors));
  await fetchExits(chain, logs, details);
  return deriveRows(logs, chain.router, details);
}

/** Blocks `from` to `to`, which are at most `finalized`, read by range and ahead of their consumer. */
export function finalChunks(
  chain: Chain,
  { from: first, to: last, finalized }: { from: number; to: number; finalized: Block },
  knownPrograms: Iterable<Address>,
): AsyncGenerator<Chunk> {
  const span = new Span(chain, FIRST_SPAN);

  async function fetchChunk(from: number, to: number, routerLogs: Log[], addresses: Address[]): Promise<Chunk> {
    const query = { from, to, addresses, witness: finalized, density: span.density };
    const rows = await assemble(chain, routerLogs, fetchLogs(chain.endpoints, query, chain.signal));
    span.observe(to - from + 1, rows.logs);
    const blocks = await blocksOf(chain, rows.logs);
    // The next block will be linked to this one.
    if (to === finalized.number && blocks.at(-1)?.number !== to) blocks.push(finalized);
    return { from, to, finalized: to, blocks, ...rows };
  }

  async function* plan() {
    let programs = [...knownPrograms];
    for await (const scanned of scanRouter(chain, { from: first, to: last, witness: finalized })) {
      let rest = scanned.logs;
      for (let from = scanned.from; from <= scanned.to; ) {
        const crowded = rest.filter(needsTransaction)[CHUNK_TRANSACTIONS]?.block ?? Number.POSITIVE_INFINITY;
        const left = scanned.to - from + 1;
        const to = Math.min(crowded, from + Math.ceil(left / Math.ceil(left / span.blocks)) - 1);
        const routerLogs = rest.filter((log) => log.block <= to);
        rest = rest.slice(routerLogs.length);
        programs = [...new Set(programs.concat(programsIn(routerLogs)))];
        const task = fetchChunk.bind(null, from, to, routerLogs, programs);
        // The first is fetched alone, as it tells how dense the logs are.
        const probe = from === first && (await task());
        yield probe ? async () => probe : task;
        from = to + 1;
      }
    }
  }

  return runAhead(plan(), CHUNKS_AHEAD);
}

/** The blocks of these consecutive headers, each read by its hash, so that all logs are of one fork. */
export async function linkedChunk(
  chain: Chain,
  headers: Header[],
  knownPrograms: Iterable<Address>,
): Promise<Omit<Chunk, 'finalized'>> {
  const logsOf = async (addresses: Address[]) => {
    const ofBlock = ({ number, hash }: Header) =>
      fetchLogs(chain.endpoints, { from: number, to: number, blockHash: hash, addresses }, chain.signal);
    return (await Promise.all(headers.filter((header) => !header.empty).map(ofBlock))).flat();
  };
  const routerLogs = inChainOrder(await logsOf([chain.router]));
  const rows = await assemble(chain, routerLogs, logsOf([...new Set([...knownPrograms, ...programsIn(routerLogs)])]));
  return { from: (headers[0] as Header).number, to: (headers.at(-1) as Header).number, blocks: headers, ...rows };
}
