import { type Command, InvalidArgumentError } from 'commander';
import type { DevOptions } from '../dev/run.js';
import { collectGarbageSooner } from '../heap.js';
import { hostOption, integer, jsonOption, list, logLevelOption, option, portOption } from '../options.js';
import { shutdownSignal } from '../shutdown.js';

function seconds(text: string): number {
  if (/^\d*\.?\d+$/.test(text.trim()) && Number(text) >= 0.01 && Number(text) <= 3600) return Number(text);
  throw new InvalidArgumentError('Expected seconds from 0.01 to 3600. Leave it out for a block per transaction.');
}

export function register(program: Command): void {
  const port = integer(0, 65_535);
  program
    .command('dev')
    .description('run anvil, the executor, Postgres, the indexer and the explorer')
    .addOption(option('--demo', 'also deploy and drive the example token').conflicts('indexer'))
    .addOption(portOption('port of the explorer and HTTP API; 0 picks free ports for everything').default(4350))
    .addOption(option('--eth-port <number>', 'port of anvil (default: 8545)').argParser(port))
    .addOption(option('--node-port <number>', 'port of the Vara.eth node (default: 9944)').argParser(port))
    .addOption(option('--database-port <number>', 'port of Postgres (default: 54350)').argParser(port))
    .addOption(hostOption())
    .addOption(
      option('--block-time <seconds>', 'mine only at this interval (default: also for each transaction)').argParser(
        seconds,
      ),
    )
    .addOption(
      option('--quarantine <blocks>', 'blocks that a request waits before it runs')
        .argParser(integer(0, 255))
        .default(0),
    )
    .addOption(
      option('--receipts <kind>', 'how pre-confirmations are signed').choices(['frost', 'ecdsa']).default('frost'),
    )
    .addOption(
      option('--validators <count>', 'how many; two thirds of them make the threshold')
        .argParser(integer(1, 64))
        .default(3),
    )
    .addOption(option('--lenient', 'accept programs built for Vara'))
    .addOption(
      option(
        '--allow-origin <origin>',
        "origin whose pages may use the node, besides localhost's; repeatable",
      ).argParser(list),
    )
    .addOption(option('--config <file>', "the indexer's config file, with IDLs and handlers").conflicts('indexer'))
    .addOption(option('--no-indexer', 'run only anvil and the executor'))
    .addOption(logLevelOption())
    .addOption(jsonOption())
    .action(async (options: DevOptions) => {
      collectGarbageSooner();
      const signal = shutdownSignal();
      await (await import('../dev/run.js')).runDev(options, signal);
    });
}
