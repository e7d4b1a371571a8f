import { inspect, isDeepStrictEqual } from 'node:util';
import { type Devnet, type ReceiptKind, startDevnet } from '../../devnet/index.js';
import { type Indexer, startIndexer, startServer } from '../../indexer/index.js';
import { createLogger, type LogLevel } from '../../runtime/logger.js';
import { findPort } from '../../runtime/ports.js';
import { startPostgres } from '../../runtime/postgres.js';
import { local, type Network } from '../../src/networks.js';
import { abortable } from '../../src/waiting.js';
import { printJson, printLine, printNote, printTable } from '../output.js';
import { aborted } from '../shutdown.js';
import { announceDev } from '../workspace.js';
import { runDemo } from './demo.js';

const POLL_INTERVAL_MS = 100;

export interface DevOptions {
  demo?: boolean;
  port: number;
  ethPort?: number;
  nodePort?: number;
  databasePort?: number;
  host: string;
  blockTime?: number;
  quarantine: number;
  receipts: ReceiptKind;
  validators: number;
  lenient?: boolean;
  allowOrigin?: string[];
  config?: string;
  indexer: boolean;
  logLevel: LogLevel;
  json?: boolean;
}

/** What has been started, so that it is stopped in reverse however `dev` ends. */
class Services {
  /** Each rejects if its service fails. */
  readonly #failures: Promise<never>[] = [];
  readonly #stops: (() => unknown)[] = [];

  add<Service extends { stop(): unknown; crashed?: Promise<Error>; done?: Promise<void> }>(service: Service): Service {
    this.#stops.unshift(() => service.stop());
    const failure = new Promise<never>((_, reject) => {
      service.crashed?.then(reject);
      service.done?.catch(reject);
    });
    failure.catch(() => {});
    this.#failures.push(failure);
    return service;
  }

  /** Waits for `work`, unless a service fails first. */
  whileRunning<Result>(work: Promise<Result>): Promise<Result> {
    return Promise.race([work, ...this.#failures]);
  }

  async stop(): Promise<void> {
    // A service that has failed says so again here, and that must not leave the others running.
    for (const stop of this.#stops) await Promise.allSettled([stop()]);
  }
}

interface Started {
  devnet: Devnet;
  data?: { indexer: Indexer; databaseUrl: string; httpUrl: string };
}

async function start(options: DevOptions, services: Services): Promise<Started> {
  const { host, port, blockTime, quarantine, receipts, validators, lenient, allowOrigin, logLevel } = options;
  const portOr = (given: number | undefined, usual: number) => given ?? (port === 0 ? 0 : usual);
  const logger = createLogger({ level: logLevel });
  const ethPort = portOr(options.ethPort, 8545);
  const nodePort = portOr(options.nodePort, 9944);
  const databasePort = portOr(options.databasePort, 54_350);
  // Before anything starts, so that a taken port is reported at once.
  await findPort({ host, port: ethPort, purpose: 'the Ethereum RPC' });
  await findPort({ host, port: nodePort, purpose: 'the Vara.eth node RPC' });
  if (options.indexer) {
    await findPort({ host, port, purpose: 'the explorer' });
    await findPort({ port: databasePort, purpose: 'Postgres' });
  }

  const starting = [
    startDevnet({
      host,
      ethPort,
      nodePort,
      blockTime,
      quarantine,
      receipts,
      validators,
      lenient,
      mining: blockTime === undefined ? 'auto' : 'timed',
      allowedOrigins: allowOrigin,
      logger,
    }).then((devnet) => services.add(devnet)),
    options.indexer && startPostgres({ port: databasePort }).then((postgres) => services.add(postgres)),
  ] as const;
  // Both must have ended before a failure of one stops the other.
  await Promise.allSettled(starting);
  const [devnet, postgres] = await Promise.all(starting);
  if (!postgres) return { devnet };

  const databaseUrl = postgres.url;
  const { ethRpc, nodeRpc, router, deployBlock: fromBlock } = devnet.network;
  // Its progress would bury the devnet's own messages.
  const quiet = logLevel === 'info' ? createLogger({ level: 'warn' }) : logger;
  const source = { ethRpc, nodeRpc, router, fromBlock, pollInterval: POLL_INTERVAL_MS };
  const indexer = services.add(await startIndexer({ ...source, databaseUrl, config: options.config, logger: quiet }));
  await indexer.waitForBlock(fromBlock);
  const server = services.add(
    await startServer({ databaseUrl, host, port, indexer, corsOrigins: ['*'], logger: quiet }),
  );
  return { devnet, data: { indexer, databaseUrl, httpUrl: server.url } };
}

/** The shortest expression for it in terms of the `local` preset. */
function describeNetwork(network: Network): string {
  const differences = (['ethRpc', 'nodeRpc', 'receipts'] as const)
    .filter((field) => !isDeepStrictEqual(network[field], local[field]))
    .map((field) => `${field}: ${inspect(network[field])}`);
  return differences.length > 0 ? `{ ...local, ${differences.join(', ')} }` : 'local';
}

function printEndpoints({ devnet, data }: Started): void {
  printLine();
  printLine('The devnet is running. Ctrl-C stops it and forgets its data.');
  printTable(
    [
      ['Ethereum RPC', devnet.ethRpc],
      ['Vara.eth node', devnet.nodeRpc],
      ['Router', devnet.network.router],
      ['In a dApp', `connect({ network: ${describeNetwork(devnet.network)}, account })`],
      ['Accounts', `anvil's usual ten, with ether and wVARA; the first is ${devnet.accounts[0].address}`],
      ...(data
        ? [
            ['Explorer, API', data.httpUrl],
            ['Postgres', data.databaseUrl],
          ]
        : []),
    ],
    '  ',
  );
  if (!data) return;
  printLine();
  printLine(`  psql ${data.databaseUrl} -c 'select name, args, status from vara_eth.program_events'`);
}

export async function runDev(options: DevOptions, signal: AbortSignal): Promise<void> {
  const services = new Services();
  try {
    const started = await start(options, services);
    const { devnet, data } = started;
    const { ethRpc, nodeRpc, network } = devnet;
    services.add({ stop: announceDev({ network, ...(data && { databaseUrl: data.databaseUrl }) }) });
    if (options.demo && data) {
      // With --json, the first line of standard output is kept for the endpoints.
      await services.whileRunning(
        abortable(runDemo(devnet, data, options.json ? printNote : printLine, signal), signal),
      );
    }
    if (!options.json) printEndpoints(started);
    else
      printJson({
        ethRpc,
        nodeRpc,
        router: network.router,
        databaseUrl: data?.databaseUrl ?? null,
        httpUrl: data?.httpUrl ?? null,
      });
    await services.whileRunning(aborted(signal));
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await services.stop();
  }
}
