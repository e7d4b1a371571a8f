import { InvalidArgumentError } from '../src/errors.js';
import { type WaitOptions, withDeadline } from '../src/waiting.js';
import { resolveConfig } from './config.js';
import { type Indexer, runIndexer } from './indexer.js';
import { type IndexerOptions, resolveOptions } from './options.js';

/** As `startIndexer`, but without waiting for Postgres or Ethereum to answer. */
export async function launchIndexer(options: IndexerOptions) {
  const settings = resolveOptions(options);
  const { config, idls } = await resolveConfig(options.config);
  const { replay } = settings;
  if (config.handlers === undefined) {
    if (replay) throw new InvalidArgumentError('There is nothing to replay: give --config a file that has handlers.');
    return runIndexer(settings, { idls });
  }
  const { createHandlerHooks, withHandlerIdls } = await import('./handlers/hooks.js');
  const hooks = createHandlerHooks(config.handlers, { schema: settings.schema, logger: settings.logger, replay });
  return runIndexer(settings, { idls: withHandlerIdls(idls, config.handlers), hooks });
}

/**
 * Migrates the schema and starts indexing. Resolves once this process is the writer or a standby, which by default
 * may take a minute; the indexer then rides out outages until it is stopped.
 */
export async function startIndexer(options: IndexerOptions, wait?: WaitOptions): Promise<Indexer> {
  const { started, ...indexer } = await launchIndexer(options);
  try {
    const what = 'the indexer to reach Postgres and Ethereum, and start';
    await withDeadline(wait, { what, defaultTimeout: 60_000 }, () => started);
  } catch (error) {
    await indexer.stop();
    throw error;
  }
  return indexer;
}
