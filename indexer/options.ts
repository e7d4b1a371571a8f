import type { Address } from 'viem';
import { createLogger, type Logger } from '../runtime/logger.js';
import { InvalidArgumentError } from '../src/errors.js';
import type { Network } from '../src/networks.js';
import { argument } from '../src/protocol/check.js';
import { checkDuration } from '../src/waiting.js';
import { checkUrl } from './check-url.js';
import type { IndexerConfig } from './config.js';
import { checkSchema, type DatabaseOptions } from './database/connection.js';

/** What to index, and where to put it. */
export interface IndexerOptions extends DatabaseOptions {
  /** Gives `ethRpc`, `router`, `fromBlock` and `nodeRpc` their defaults, and pins the chain id. */
  network?: Network | undefined;
  /** Ethereum endpoints over HTTP, in order of preference. */
  ethRpc?: readonly string[] | undefined;
  router?: Address | undefined;
  /** The Router's deployment block, or a later one to leave out older history. Default: as the schema began, or 0. */
  fromBlock?: number | undefined;
  /** The indexer ends once this block is stored. */
  toBlock?: number | undefined;
  /** Vara.eth nodes over WebSocket. Without one, most results of injected transactions are missed. */
  nodeRpc?: readonly string[] | undefined;
  /** Between looks at the head, in milliseconds. Default: a quarter of the network's block time, at most 1000. */
  pollInterval?: number | undefined;
  /** Takes blocks this far behind the head as final, in place of the chain's `finalized` tag. */
  finalityDepth?: number | undefined;
  /** For one answer from an Ethereum endpoint, in milliseconds. Default 30,000. */
  requestTimeout?: number | undefined;
  /** First discards what came from Ethereum, and reads it again. Rows from the node's feed are kept. */
  reindex?: boolean | undefined;
  /** First rebuilds the handlers' tables from the stored events. */
  replay?: boolean | undefined;
  /** The config, or the path of its file. */
  config?: IndexerConfig | string | undefined;
  /** Default: standard error. */
  logger?: Logger | undefined;
}

export type Settings = ReturnType<typeof resolveOptions>;

const blockNumber = (value: number | undefined, name: string) =>
  value === undefined ? undefined : Number(argument.uint(value, name, 29));

const checkNodeUrl = (url: unknown) => checkUrl(url, "A node's endpoint, which is for its feed,", 'ws');

export function resolveOptions(options: IndexerOptions) {
  const { network } = options;
  const fromBlock = blockNumber(options.fromBlock ?? network?.deployBlock, 'fromBlock');
  const toBlock = blockNumber(options.toBlock, 'toBlock') ?? Number.POSITIVE_INFINITY;
  if (toBlock < (fromBlock ?? 0)) {
    throw new InvalidArgumentError(`The last block, ${toBlock}, is before the first, ${fromBlock}.`);
  }
  const usualInterval = Math.min(1000, (network?.blockTimeMs ?? Number.POSITIVE_INFINITY) / 4);
  return {
    databaseUrl: options.databaseUrl,
    schema: checkSchema(options.schema),
    chainId: network?.chainId,
    ethRpc: argument.array(options.ethRpc ?? network?.ethRpc, 'ethRpc').map(String),
    nodeRpc: argument.array(options.nodeRpc ?? network?.nodeRpc ?? [], 'nodeRpc').map(checkNodeUrl),
    router: argument.address(options.router ?? network?.router, 'router'),
    fromBlock,
    toBlock,
    pollInterval: checkDuration(options.pollInterval ?? usualInterval, 'pollInterval'),
    finalityDepth: blockNumber(options.finalityDepth, 'finalityDepth'),
    requestTimeout: checkDuration(options.requestTimeout ?? 30_000, 'requestTimeout'),
    reindex: options.reindex ?? false,
    replay: options.replay ?? false,
    logger: options.logger ?? createLogger(),
  };
}
