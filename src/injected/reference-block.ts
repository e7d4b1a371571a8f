import type { Hex } from 'viem';
import { VaraEthError } from '../errors.js';
import type { EthereumClient } from '../ethereum/client.js';
import { isRpcError, NODE_ERROR } from '../node/errors.js';
import type { NodeQueries } from '../node/queries.js';
import { VALIDITY_WINDOW_BLOCKS } from '../protocol/limits.js';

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
const DEPTH = 3n;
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

/**
 * Picks a recent block that the node has synced. The hash comes from Ethereum: it alone ties a signature to a chain,
 * so a node that chose it could collect signatures for another network.
 */
export async function chooseReferenceBlock(
  eth: EthereumClient,
  query: NodeQueries,
  previous: ReferenceBlock | undefined,
): Promise<ReferenceBlock> {
  const chosenAt = Date.now();
  const [head, nodeHead] = await Promise.all([eth.getBlock('latest'), query.block.header()]);
  const synced = BigInt(nodeHead.height);
  const preferred = head.number > DEPTH ? head.number - DEPTH : 0n;
  // A node that has just started knows no older blocks; one that lags, no newer ones.
  const candidates = synced <= preferred ? [synced] : [preferred, synced < head.number ? synced : head.number];
  for (const number of candidates) {
    const { hash } = number === head.number ? head : await eth.getBlock(number);
    const isSynced = async () => {
      if (nodeHead.hash === head.hash && number === synced) return true;
      return query.block.header(hash).then(
        () => true,
        (error: unknown) => (isRpcError(error, NODE_ERROR) ? false : Promise.reject(error)),
      );
    };
    if (await isSynced())
      return {
        hash,
        number,
        headNumber: head.number,
        chosenAt,
        lifetime: lifetimeOf(number, previous, eth.blockDuration * 1000),
      };
  }
  throw new VaraEthError(
    'NODE_OUT_OF_SYNC',
    `The node (at block ${synced}) knows no recent block of the Ethereum endpoint (at block ${head.number}). ` +
      'Check that both belong to the same network. Nothing was signed.',
  );
}

/**
 * Whether Ethereum shows that a block chosen moments ago has already left the window. Only a local chain that mines
 * in bursts does that. On any other, a node's claim of it could be a trick to get a second signature.
 */
export async function hasChainJumped(eth: EthereumClient, chosen: ReferenceBlock): Promise<boolean> {
  const { number } = await eth.getBlock('latest');
  const isRecent = Date.now() - chosen.chosenAt < Math.max(30_000, 2 * BLOCKS_IN_USE * eth.blockDuration * 1000);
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
