import type { Command } from 'commander';
import { createLogger, type LogLevel } from '../../runtime/logger.js';
import { type DatabaseFlags, databaseToRead, databaseUrlOption, schemaOption } from '../database.js';
import { hostOption, integer, jsonOption, list, logLevelOption, option, portOption } from '../options.js';
import { printJson, printLine } from '../output.js';
import { aborted, shutdownSignal } from '../shutdown.js';

interface Flags extends DatabaseFlags {
  host: string;
  port: number;
  corsOrigin?: string[];
  maxStreams?: number;
  statementTimeout?: number;
  logLevel: LogLevel;
  json?: boolean;
}

async function serve(flags: Flags): Promise<void> {
  const signal = shutdownSignal();
  const { host, port, corsOrigin: corsOrigins, maxStreams, statementTimeout } = flags;
  const { startServer } = await import('../../indexer/http/server.js');
  const { databaseUrl, schema, crashed, close } = await databaseToRead(flags);
  try {
    const logger = createLogger({ level: flags.logLevel });
    const server = await startServer({
      databaseUrl,
      schema,
      host,
      port,
      corsOrigins,
      maxStreams,
      statementTimeout,
      logger,
    });
    if (flags.json) printJson({ httpUrl: server.url });
    else printLine(`The explorer is at ${server.url}, and the API under ${server.url}/v1.`);
    const failure = await Promise.race([aborted(signal), crashed]);
    await server.stop();
    if (failure) throw failure;
  } finally {
    await close();
  }
}

export function register(program: Command): void {
  program
    .command('serve')
    .description('serve the read-only HTTP API and the explorer')
    .addOption(databaseUrlOption())
    .addOption(schemaOption())
    .addOption(portOption('port to listen on; 0 picks a free one').default(4350))
    .addOption(hostOption())
    .addOption(
      option('--cors-origin <origin>', 'origin whose pages may call the API, or *; repeatable').argParser(list),
    )
    .addOption(option('--max-streams <count>', 'stream clients at once (default: 1000)').argParser(integer(0, 1e6)))
    .addOption(option('--statement-timeout <ms>', 'limit on each statement (default: 10000)').argParser(integer(1)))
    .addOption(logLevelOption())
    .addOption(jsonOption())
    .action(serve);
}
