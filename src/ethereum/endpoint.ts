import type { Client, PublicClient } from 'viem';
import { VaraEthError } from '../errors.js';
import { DEVNET_CHAIN_ID } from '../networks.js';
import { argument } from '../protocol/check.js';
import { backoff, checkDuration } from '../waiting.js';
import { ask } from './rpc.js';

/** What the clients may be told about the Ethereum chain. */
export interface ChainOptions {
  /** The endpoint must serve this chain. Default: that of the viem client, if it has one. */
  chainId?: number | undefined;
  /** The usual time between blocks, which polling follows. Default: 1000 on chain 31337, otherwise 12000. */
  blockTimeMs?: number | undefined;
  /** The Router's first block. No search goes further back. Default 0. */
  deployBlock?: number | undefined;
}

export interface Endpoint extends ChainOptions {
  publicClient: PublicClient;
  /** The signal that ends a wait begun now, if the client belongs to an api. */
  closed?: (() => AbortSignal) | undefined;
}

const POLLS_PER_BLOCK = 4;
const MIN_POLLING_INTERVAL = 25;

/** Five minutes: many blocks, for a transaction whose fee has fallen behind. */
export const MINING_TIMEOUT = 300_000;
/** Fifteen minutes: mining, the validators' quarantine and their batch, with room to spare. */
export const OUTCOME_TIMEOUT = 900_000;

const chainIds = /* @__PURE__ */ new WeakMap<Client, number>();

export function checkEndpoint({ publicClient, chainId, blockTimeMs, deployBlock, closed }: Endpoint): Endpoint {
  if (typeof publicClient?.getBlock !== 'function') argument.fail('publicClient', 'a viem public client', publicClient);
  for (const [name, value] of Object.entries({ chainId, deployBlock })) {
    if (value !== undefined && !(Number.isSafeInteger(value) && value >= 0))
      argument.fail(name, 'a whole number', value);
  }
  if (blockTimeMs !== undefined) checkDuration(blockTimeMs, 'blockTimeMs');
  return { publicClient, chainId: chainId ?? publicClient.chain?.id, blockTimeMs, deployBlock, closed };
}

export function requireChain(who: string, actual: number, expected: number | undefined): void {
  if (expected === undefined || actual === expected) return;
  throw new VaraEthError(
    'CHAIN_MISMATCH',
    `${who} is on chain ${actual}, not ${expected}. Switch it to chain ${expected}.`,
  );
}

/** The endpoint's chain id, asked for once. Throws if it is not the configured one. */
export async function checkedChainId({ publicClient, chainId }: Endpoint): Promise<number> {
  const actual = chainIds.get(publicClient) ?? (await ask(publicClient.getChainId()));
  requireChain('The Ethereum endpoint', actual, chainId);
  chainIds.set(publicClient, actual);
  return actual;
}

export const blockTimeOf = ({ publicClient, chainId, blockTimeMs }: Endpoint): number =>
  blockTimeMs ?? ((chainId ?? chainIds.get(publicClient)) === DEVNET_CHAIN_ID ? 1_000 : 12_000);

export const pollingIntervalOf = (endpoint: Endpoint): number =>
  Math.max(MIN_POLLING_INTERVAL, blockTimeOf(endpoint) / POLLS_PER_BLOCK);

/** The pause after `idlePolls` polls that found nothing. It starts short, for chains that mine at once. */
export const pollingPause = (interval: number, idlePolls: number): number =>
  backoff(idlePolls, { first: interval / 8, max: interval });
