import type { Command } from 'commander';
import type { Address } from 'viem';
import type { Indexer } from '../../indexer/indexer.js';
import { createLogger, type LogLevel } from '../../runtime/logger.js';
import { authorityOf, listen } from '../../runtime/ports.js';
import { InvalidArgumentError } from '../../src/errors.js';
import { hoodi, mainnet } from '../../src/networks.js';
import { type DatabaseFlags, databaseToWrite, databaseUrlOption, schemaOption } from '../database.js';
import { collectGarbageSooner } from '../heap.js';
import { hex, hostOption, integer, jsonOption, list, logLevelOption, option, portOption } from '../options.js';
import { printJson } from '../output.js';
import { createProgressBar, formatProgress } from '../progress-bar.js';
import { aborted, shutdownSignal } from '../shutdown.js';

const NETWORKS = { hoodi, mainnet };
const PROGRESS_LOG_MS = 10_000;

interface Flags extends DatabaseFlags {
  network?: keyof typeof NETWORKS;
  ethRpc?: string[];
  router?: Address;
  fromBlock?: number;
  toBlock?: number;
  nodeRpc?: string[];
  config?: string;
  pollInterval?: number;
  finalityDepth?: number;
  requestTimeout?: number;
  reindex?: boolean;
  replay?: boolean;
  port?: number;
  host: string;
  logLevel: LogLevel;
  json?: boolean;
}

async function serveMonitoring(indexer: Indexer, { host, port }: Flags) {
  const { createAdaptorServer } = await import('@hono/node-server');
  const server = createAdaptorServer({ fetch: indexer.fetch }) as import('node:http').Server;
  const bound = await listen(server, { host, port, purpose: 'health checks and metrics' });
  return { httpUrl: `http://${authorityOf(host, bound)}`, close: () => server.close().closeAllConnections() };
}

async function index(flags: Flags): Promise<void> {
  const network = flags.network && NETWORKS[flags.network];
  if (!network && !(flags.ethRpc && flags.router)) {
    throw new InvalidArgumentError('Say what to index: --network hoodi|mainnet, or both --eth-rpc and --router.');
  }
  collectGarbageSooner();
  const signal = shutdownSignal();
  const bar = process.stderr.isTTY && !flags.json && flags.logLevel !== 'silent' ? createProgressBar() : undefined;
  const logger = createLogger({
    level: flags.logLevel,
    format: bar ? 'text' : 'json',
    ...(bar && { write: bar.write }),
  });
  const cleanUps: (() => unknown)[] = [() => bar?.close()];
  try {
    const [{ launchIndexer }, database] = await Promise.all([import('../../indexer/start.js'), databaseToWrite(flags)]);
    cleanUps.push(database.close);
    if (!flags.databaseUrl) {
      const host = new URL(database.databaseUrl).searchParams.get('host');
      logger.info({ ...(host && { connect: `psql -h ${host} -U postgres` }) }, 'Using the embedded Postgres');
    }
    const nodeRpc = flags.nodeRpc?.filter((url) => url !== 'none');
    const indexer = await launchIndexer({ ...flags, network, nodeRpc, databaseUrl: database.databaseUrl, logger });
    cleanUps.push(indexer.stop);

    if (flags.port !== undefined && flags.toBlock === undefined) {
      const { httpUrl, close } = await serveMonitoring(indexer, flags);
      cleanUps.push(close);
      logger.info({ httpUrl }, 'Serving /health, /ready and /metrics');
      if (flags.json) printJson({ httpUrl });
    }
    bar?.show(() => formatProgress(indexer.status(), flags.toBlock));
    const reporter = setInterval(() => {
      const status = indexer.status();
      if (!bar && status.phase === 'backfill') logger.info({ ...status }, 'Progress');
    }, PROGRESS_LOG_MS);
    cleanUps.push(() => clearInterval(reporter));

    aborted(signal).then(indexer.stop);
    await Promise.race([indexer.done, database.crashed.then((error) => Promise.reject(error))]);
    const { indexedBlock, finalizedBlock, headBlock } = indexer.status();
    logger.info({ indexedBlock }, signal.aborted ? 'Stopped' : 'Done');
    if (flags.json && flags.toBlock !== undefined) printJson({ indexedBlock, finalizedBlock, headBlock });
    // Exit code 0 says that the last block is stored.
    if (flags.toBlock !== undefined && (indexedBlock ?? -1) < flags.toBlock) process.exitCode = 130;
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}

export function register(program: Command): void {
  const command = program.command('index').description('Index a Vara.eth network into Postgres').action(index);
  for (const declared of [
    option('--network <name>', 'a public network, which gives the next four their defaults').choices(
      Object.keys(NETWORKS),
    ),
    option('--eth-rpc <url>', 'Ethereum endpoint over HTTP; repeat it for failover').argParser(list),
    option('--router <address>', 'address of the Router').argParser(hex(20)),
    option('--from-block <number>', "first block, best the Router's deployment (default: 0)").argParser(integer(0)),
    option('--node-rpc <url>', 'Vara.eth node over WebSocket, or "none"; repeat it for failover').argParser(list),
    option('--to-block <number>', 'exit once this block is stored').argParser(integer(0)),
    databaseUrlOption('embedded, kept in .vara-eth-kit/'),
    schemaOption(),
    option('--config <file>', 'TypeScript or JSON config'),
    option('--poll-interval <ms>', 'time between looks at the head (default: 1000)').argParser(integer(1)),
    option('--finality-depth <blocks>', "use this depth in place of the chain's finalized tag").argParser(integer(0)),
    option('--request-timeout <ms>', 'time for one Ethereum answer (default: 30000)').argParser(integer(1)),
    option('--reindex', "read Ethereum again from the first block, keeping rows from the node's feed"),
    option('--replay', "rebuild the handlers' tables from the stored events"),
    portOption('serve /health, /ready and /metrics here, unless --to-block is given'),
    hostOption(),
    logLevelOption(),
    jsonOption(),
  ]) {
    command.addOption(declared);
  }
}
