import type { Logger } from '../../runtime/logger.js';
import type { StoredIdl } from '../decode/registry.js';
import type { HookContext, WriteHooks } from '../hooks.js';
import { handlePage, prune } from './advance.js';
import { definitionOf } from './define.js';
import { FeedGapError } from './errors.js';
import { createGapWarner, readGaps } from './gaps.js';
import { identityOf, loadProgress, type Progress, saveProgress } from './progress.js';
import { rebuild, reconcile, rewindToBlock, rewindToFinal } from './rewind.js';
import { type Session, select } from './session.js';
import { pendingMigrations, runMigrations, userSchemaOf } from './tables.js';
import type { AnyHandlers } from './types.js';
import { watchTables } from './undo.js';

type Identity = ReturnType<typeof identityOf>;

function reasonToRebuild(session: Session, progress: Progress, { version, subscriptions }: Identity) {
  if (progress.schema_name !== session.userSchema) return 'their schema has changed';
  if (progress.version !== version) return 'their version has changed';
  return progress.subscriptions === subscriptions ? undefined : 'their programs, events or IDLs have changed';
}

/** Brings the tables in line with this process's handlers. */
async function prepare(session: Session, identity: Identity, replay: boolean): Promise<Progress> {
  const { logger, userSchema } = session;
  const progress = await loadProgress(session);
  if (!progress) return rebuild(session, undefined);

  const [schema] = await select(session, 'select from pg_namespace where nspname = $1', [progress.schema_name]);
  const change = schema ? reasonToRebuild(session, progress, identity) : 'their schema is gone';
  const reason = replay ? 'it was asked for' : change;
  if (reason) {
    logger.warn({ schema: userSchema, reason }, "Rebuilding the handlers' tables from the stored events");
    return rebuild(session, progress);
  }
  // What is recorded for undoing fits only the tables as they are now.
  if (pendingMigrations(session, progress.migrations).length > 0) await rewindToFinal(session, progress);
  const pending = pendingMigrations(session, progress.migrations);
  await runMigrations(session, pending);
  await watchTables(session);
  if (progress.code !== identity.code) {
    logger.warn({}, "The handlers' code has changed since their tables were built; --replay applies it to history");
  }
  const migrations = [...progress.migrations, ...pending.map(([name]) => name)];
  return { ...progress, migrations, catching_up: true };
}

/** The gap at which the handlers must stop, if any, and the last block that they may handle. */
async function findLimit(session: Session, indexedBlock: number) {
  const { onFeedGap, acceptGapsThrough } = session.definition;
  const [gap] = onFeedGap === 'stop' ? await readGaps(session) : [];
  const last = gap ? Math.min(indexedBlock, Math.max(gap.first_block - 1, acceptGapsThrough)) : indexedBlock;
  return { gap, last };
}

/** Handles what is due. Returns whether another transaction is needed. */
async function advance(session: Session, progress: Progress, context: HookContext): Promise<boolean> {
  const { indexedBlock, finalizedBlock, lastSeq } = context;
  if (progress.handled_block > indexedBlock) await rewindToBlock(session, progress, indexedBlock + 1);
  if (progress.last_change < lastSeq) await reconcile(session, progress);
  progress.last_change = lastSeq;

  const { gap, last } = await findLimit(session, indexedBlock);
  while (progress.handled_block < last) {
    await handlePage(session, progress, last, finalizedBlock);
    // A replay goes page by page, so that it survives a crash and the feed has its turn.
    if (progress.catching_up) break;
  }
  progress.catching_up &&= progress.handled_block < indexedBlock;
  await prune(session, progress, finalizedBlock);
  await saveProgress(session, progress);
  return progress.catching_up || gap !== undefined;
}

/** Runs `handlers` inside the indexer's transactions. With `replay`, their tables are first rebuilt, once. */
export function createHandlerHooks(
  handlers: AnyHandlers,
  options: { schema: string; logger: Logger; replay: boolean },
): WriteHooks {
  const definition = definitionOf(handlers);
  const { schema, logger } = options;
  const fixed = { s: `"${schema}"`, userSchema: userSchemaOf(definition, schema), definition, logger };
  const sessionOf = ({ client, signal }: HookContext): Session => ({ ...fixed, client, signal });
  const identity = identityOf(definition);
  const warnOfGaps = createGapWarner();
  let { replay } = options;
  let started = false;

  /** Undefined while the tables are another config's: the indexer also writes before it calls `start`. */
  async function ownProgress(session: Session): Promise<Progress | undefined> {
    const progress = started ? await loadProgress(session) : undefined;
    const isOwn = progress?.migrations.length === definition.migrations.length;
    return isOwn && !reasonToRebuild(session, progress, identity) ? progress : undefined;
  }

  return {
    async start(context) {
      const session = sessionOf(context);
      await saveProgress(session, await prepare(session, identity, replay));
      started = true;
    },
    async afterWrite(context) {
      const session = sessionOf(context);
      const progress = await ownProgress(session);
      if (!progress) return false;
      const more = await advance(session, progress, context);
      if (definition.onFeedGap === 'warn') await warnOfGaps(session, context.indexedBlock);
      return more || replay;
    },
    async resume(context) {
      // Only now is it certain that `start` was committed.
      replay = false;
      const session = sessionOf(context);
      const progress = await ownProgress(session);
      const { gap, last } = await findLimit(session, context.indexedBlock);
      // Thrown in a transaction of its own, so that all before the gap, and the gap's row, are kept.
      if (gap && progress && progress.handled_block >= last) throw new FeedGapError(gap);
    },
  };
}

/** `idls`, and the IDL of each handler whose program has none among them. */
export function withHandlerIdls(idls: StoredIdl[], handlers: AnyHandlers): StoredIdl[] {
  const implied = definitionOf(handlers).subscriptions.flatMap(({ idl, addresses, codeIds }) =>
    [...addresses, ...codeIds].map((target) => ({ target, idl: idl.source, abi: null })),
  );
  return [...new Map([...implied, ...idls].map((entry) => [entry.target, entry])).values()];
}
