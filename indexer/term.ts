import type { Logger } from '../runtime/logger.js';
import { onAbort, sleep } from '../src/waiting.js';
import { Decoders } from './decode/decoders.js';
import { type StoredIdl, saveIdl } from './decode/registry.js';
import { findEarlierPrograms } from './ethereum/earlier-programs.js';
import type { Heads } from './ethereum/heads.js';
import type { Feed } from './feed/feed.js';
import { Follower } from './follower.js';
import type { Identity } from './identity.js';
import type { Settings } from './options.js';
import type { Progress } from './progress.js';
import { createRetrier } from './retry.js';
import type { Endpoints } from './rpc/endpoints.js';
import { storePrograms } from './store/chunk.js';
import { deferIndexes } from './store/indexes.js';
import { rollBack } from './store/rollback.js';
import { LeaseLost, type Store } from './store/store.js';

const RENEWAL_INTERVAL_MS = 1000;
/** A shorter first backfill is not worth building indexes twice. */
const DEFER_INDEXES_BLOCKS = 1000;

/** What lasts for as long as the indexer runs. */
export interface Context {
  settings: Settings;
  store: Store;
  endpoints: Endpoints;
  heads: Heads;
  identity: Identity;
  progress: Progress;
  logger: Logger;
  idls: StoredIdl[];
  hasHooks: boolean;
  /** How long failures may go on, in milliseconds. */
  patience: number;
}

/** One spell as the writer. `signal` aborts when it ends. */
export interface Term extends Context {
  decoders: Decoders;
  signal: AbortSignal;
}

/** Sets the cursor of an empty schema, or of one that is to be indexed again. */
async function begin(term: Term): Promise<void> {
  const { settings, store, endpoints, heads, identity, logger, signal } = term;
  const before = await store.readState();
  identity.adopt(before);
  if (before && !settings.reindex) return;
  const fromBlock = settings.fromBlock ?? before?.from_block ?? 0;
  if (fromBlock > heads.current.latest.number) await heads.poll(signal);
  const head = heads.current;
  const earlier = await findEarlierPrograms({ endpoints, router: settings.router, signal }, fromBlock, head, logger);
  await store.write(async (write) => {
    // An earlier attempt has committed after all.
    if (!before && write.state.router) return;
    if (before) await rollBack(write, 0, 'reindex');
    const start = { from_block: fromBlock, indexed_block: fromBlock - 1, finalized_block: fromBlock - 1 };
    Object.assign(write.state, { chain_id: identity.chainId, router: settings.router, ...start });
    await storePrograms(write, earlier);
    const isLong = Math.min(head.latest.number, settings.toBlock) - fromBlock > DEFER_INDEXES_BLOCKS;
    if (isLong && !needsIndexes(term) && !write.hasFeedRows) await deferIndexes(write);
  });
  settings.reindex = false;
}

/** The feed and hooks look rows up while the backfill runs. */
const needsIndexes = ({ settings, hasHooks }: Term) => hasHooks || settings.nodeRpc.length > 0;

/** Writes until `toBlock` is stored, the lease is lost or `stop` aborts. Each task rides out its own outages. */
export async function serveTerm(context: Context, stop: AbortSignal, onStarted: () => void): Promise<void> {
  const { settings, store, heads, progress, logger, patience } = context;
  const ended = new AbortController();
  const forget = onAbort(stop, () => ended.abort(stop.reason));
  const { signal } = ended;
  const term: Term = { ...context, signal, decoders: new Decoders(store, logger, signal) };
  const retry = createRetrier({ logger, signal, patience, progress: () => progress.state?.indexed_block });
  let feed: Feed | undefined;
  const tasks: Promise<unknown>[] = [];
  const run = (task: () => Promise<unknown>) => tasks.push(retry(task).catch((error: unknown) => ended.abort(error)));

  run(async () => {
    for (;;) {
      await store.renewLease(heads.current.latest.number, progress.feed());
      progress.databaseAnswered();
      await sleep(RENEWAL_INTERVAL_MS, signal);
    }
  });
  try {
    await retry(() => begin(term));
    if (settings.nodeRpc.length > 0) {
      const started = new (await import('./feed/feed.js')).Feed(settings.nodeRpc, term);
      feed = started;
      progress.feed = () => started.state;
    }
    const follower = new Follower(term, feed);
    await retry(async () => {
      await follower.loadPrograms();
      if (needsIndexes(term)) await follower.buildIndexes();
      for (const idl of context.idls) await saveIdl(store.pool, store.s, idl, 'config');
      await term.decoders.refresh();
      await store.write((write) => write.callHook('start'));
    });
    for (const task of feed?.tasks ?? []) run(task);
    onStarted();
    await retry(() => follower.follow());
  } catch (error) {
    ended.abort(error);
    throw signal.reason;
  } finally {
    forget();
    ended.abort();
    await feed?.close();
    await Promise.all(tasks);
    // What the feed has shown cannot be had again.
    if (!(signal.reason instanceof LeaseLost)) {
      store.dropHooks();
      await feed
        ?.drain()
        .catch((error: unknown) => logger.error({ error }, "The last items of the node's feed are lost"));
    }
    progress.feed = () => 'off';
  }
}
