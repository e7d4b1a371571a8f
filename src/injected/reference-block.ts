import type { Hex } from 'viem';
import { VaraEthError } from '../errors.js';
import type { EthereumClient } from '../ethereum/client.js';
import { isRpcError, NODE_ERROR } from '../node/errors.js';
import { isOutage, type NodeProvider } from '../node/provider.js';
import { createQueries, type NodeQueries } from '../node/queries.js';
import { VALIDITY_WINDOW_BLOCKS } from '../protocol/limits.js';
import { backoff, sleep } from '../waiting.js';

/** The Ethereum block that new transactions refer to. */
export interface ReferenceBlock {
  hash: Hex;
  number: bigint;
  /** Ethereum's head, and the local time, when it was chosen. */
  headNumber: bigint;
  chosenAt: number;
  /** For how many milliseconds it may be handed out. */
  lifetime: number;
}

/** Deep enough to outlast ordinary reorgs. */
const DEPTH = 3;
/** Between the node's head and Ethereum's. Past it, little of the window would be left. */
const MAX_LAG = 16;
const SYNC_RETRIES = 4;
/** Out of a window of 32. */
const BLOCKS_IN_USE = 4;
const MIN_LIFETIME_MS = 250;
/** More blocks than a real chain makes while a reference block is in use. */
const BURST_BLOCKS = 24n;
const REWIND_MARGIN = 256;

/** A local chain mines at any pace, so the pace seen since the last choice counts if it is the faster. */
function lifetimeOf(number: bigint, previous: ReferenceBlock | undefined, blockTimeMs: number): number {
  const blocks = previous ? Number(number - previous.number) : 0;
  const pace = previous && blocks > 1 ? (Date.now() - previous.chosenAt) / blocks : blockTimeMs;
  return Math.max(MIN_LIFETIME_MS, BLOCKS_IN_USE * Math.min(pace, blockTimeMs));
}

const isKnownTo = (query: NodeQueries, hash: Hex) =>
  query.block.header(hash).then(
    () => true,
    (error: unknown) => (isRpcError(error, NODE_ERROR) ? false : Promise.reject(error)),
  );

/**
 * Picks a recent block that the node has synced. The hash comes from Ethereum: it alone ties a signature to a chain,
 * so a node that chose it could collect signatures for another network.
 */
export async function chooseReferenceBlock(
  eth: EthereumClient,
  node: NodeProvider,
  previous: ReferenceBlock | undefined,
): Promise<ReferenceBlock> {
  const { endpoints } = node;
  let firstLook: string | undefined;
  for (let attempt = 0; attempt <= Math.max(SYNC_RETRIES, endpoints.length); attempt++) {
    if (attempt > 0) await sleep(backoff(attempt - 1, { first: 100, max: 1000 }), node.closed);
    // A node that is out of step may be catching up; and there may be others.
    const query = createQueries(attempt === 0 ? node : (endpoints[attempt % endpoints.length] as NodeProvider));
    const chosenAt = Date.now();
    try {
      const [head, nodeHead] = await Promise.all([eth.getBlock('latest'), query.block.header()]);
      firstLook ??= `The node (at block ${nodeHead.height}) and the Ethereum endpoint (at block ${head.number})`;
      for (const height of candidateHeights(Number(head.number), nodeHead.height)) {
        const { hash, number } = await eth.getBlock(height);
        if (hash !== nodeHead.hash && !(await isKnownTo(query, hash))) continue;
        const lifetime = lifetimeOf(number, previous, eth.blockTimeMs);
        return { hash, number, headNumber: head.number, chosenAt, lifetime };
      }
    } catch (error) {
      if (attempt === 0 || !isOutage(error)) throw error;
    }
  }
  throw new VaraEthError(
    'NODE_OUT_OF_SYNC',
    `${firstLook} share no recent block. Check that both are synced, and on the same network. Nothing was signed.`,
  );
}

function candidateHeights(head: number, synced: number): number[] {
  if (Math.abs(head - synced) > MAX_LAG) return [];
  const preferred = Math.max(0, head - DEPTH);
  // A node that lags knows no newer blocks; one that has just started, no older ones.
  return synced <= preferred ? [synced] : [preferred, Math.min(synced, head)];
}

/**
 * Whether Ethereum shows that a block chosen moments ago has already left the window. Only a local chain that mines
 * in bursts does that. On any other, a node's claim of it could be a trick to get a second signature.
 */
export async function hasChainJumped(eth: EthereumClient, chosen: ReferenceBlock): Promise<boolean> {
  const { number } = await eth.getBlock('latest');
  const isRecent = Date.now() - chosen.chosenAt < Math.max(30_000, 2 * BLOCKS_IN_USE * eth.blockTimeMs);
  return isRecent && chosen.headNumber + BURST_BLOCKS <= number && number - chosen.number >= VALIDITY_WINDOW_BLOCKS;
}

/** A block before which no batch can hold a transaction with this reference block. */
export async function earliestBatchBlock(eth: EthereumClient, hash: Hex, number: bigint | undefined): Promise<bigint> {
  const height = number ?? (await eth.getBlock(hash)).number;
  const head = await eth.getBlock('latest');
  if (height <= head.number && (await eth.getBlock(height)).hash === hash) return height;
  // The chain has been rewound, by an unknown number of blocks.
  return BigInt(Math.max(0, Math.min(Number(height), Number(head.number)) - REWIND_MARGIN));
}
