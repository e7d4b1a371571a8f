import type { Command } from 'commander';
import { type DatabaseFlags, databaseToWrite, databaseUrlOption, schemaOption } from '../database.js';
import { jsonOption } from '../options.js';
import { printJson, printLine } from '../output.js';

export function register(program: Command): void {
  program
    .command('migrate')
    .description("Create the indexer's schema or bring it up to date, without indexing")
    .addOption(databaseUrlOption('embedded, kept in .vara-eth-kit/'))
    .addOption(schemaOption())
    .addOption(jsonOption())
    .action(async (flags: DatabaseFlags & { json?: boolean }) => {
      const { migrate } = await import('../../indexer/database/migrate.js');
      const database = await databaseToWrite(flags);
      const applied = await migrate(database).finally(database.close);
      if (flags.json) printJson({ applied });
      else printLine(applied.length > 0 ? `Applied ${applied.join(', ')}.` : 'The schema is up to date.');
    });
}
