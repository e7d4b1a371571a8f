import type { Command } from 'commander';
import type { Audit } from '../../indexer/audit.js';
import type { StatusRecord } from '../../indexer/query/records.js';
import { type DatabaseFlags, databaseToRead, databaseUrlOption, schemaOption } from '../database.js';
import { jsonOption, option } from '../options.js';
import { printJson, printLine, printTable } from '../output.js';

function printStatus(status: StatusRecord): void {
  const { indexedBlock, headBlock } = status;
  if (indexedBlock === null) {
    printLine('Nothing has been indexed yet.');
    return;
  }
  printTable([
    ['Chain', status.chainId],
    ['Router', status.router],
    ['Indexer', status.indexerRunning ? 'running' : `not running; last seen ${status.updatedAt}`],
    ['Indexed', `blocks ${status.fromBlock} to ${indexedBlock}`],
    ['Finalized', status.finalizedBlock],
    ['Head', `${headBlock} (${(headBlock ?? indexedBlock) - indexedBlock} behind)`],
    ['Indexes', status.indexesReady ? 'ready' : 'built when the backfill ends'],
    ['Feed', status.feed],
    ['Feed gaps', status.feedGaps],
  ]);
}

function printAudit({ fromBlock, toBlock, logs, differences, examples }: Audit): void {
  printLine('');
  printLine(`Audited ${logs} logs of blocks ${fromBlock} to ${toBlock}: ${differences || 'none'} differ.`);
  printTable(
    examples.map(({ block, logIndex, problem }) => [`block ${block}`, `log ${logIndex}`, problem]),
    '  ',
  );
  if (differences > 0) printLine('If this endpoint is right, run "vara-eth-kit index --reindex" with it.');
}

export function register(program: Command): void {
  program
    .command('status')
    .description('Show how far indexing has come')
    .addOption(databaseUrlOption())
    .addOption(schemaOption())
    .addOption(option('--audit <url>', 'compare every final log with this Ethereum endpoint; exit 1 if any differs'))
    .addOption(jsonOption())
    .action(async (flags: DatabaseFlags & { audit?: string; json?: boolean }) => {
      const { openReader } = await import('../../indexer/query/reader.js');
      const { close, databaseUrl, schema } = await databaseToRead(flags);
      try {
        const reader = await openReader({ databaseUrl, schema });
        const status = await reader.status().finally(reader.close);
        if (!flags.json) printStatus(status);
        const audit = flags.audit
          ? await (await import('../../indexer/audit.js')).auditLogs({ databaseUrl, schema }, flags.audit)
          : undefined;
        if (flags.json) printJson({ ...status, audit });
        else if (audit) printAudit(audit);
        if (audit?.differences) process.exitCode = 1;
      } finally {
        await close();
      }
    });
}
