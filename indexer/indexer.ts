import { VaraEthError } from '../src/errors.js';
import { abortable, onAbort, sleep, type WaitOptions, withDeadline } from '../src/waiting.js';
import { pendingMigrations, runMigrations } from './database/migrate.js';
import type { StoredIdl } from './decode/registry.js';
import { Heads } from './ethereum/heads.js';
import type { WriteHooks } from './hooks.js';
import { Identity } from './identity.js';
import { answerMonitoring } from './monitoring.js';
import type { Settings } from './options.js';
import { type IndexerStatus, Progress } from './progress.js';
import { createRetrier } from './retry.js';
import { Endpoints } from './rpc/endpoints.js';
import { LEASE_MS, LeaseLost, Store } from './store/store.js';
import { HookFailure } from './store/write.js';
import { type Context, serveTerm } from './term.js';

const STANDBY_INTERVAL_MS = 500;
/** After an outage the writer holds items of the feed, which a take-over would lose. It retries well within this. */
const WRITER_GRACE_MS = 5000;
/** A run with a last block has someone waiting for it, so it does not ride out an outage for ever. */
const BOUNDED_PATIENCE_MS = 30_000;
/** After this, a stop no longer waits for a database that does not answer. */
const STOP_TIMEOUT_MS = 8000;

/** A running indexer. */
export interface Indexer {
  /** Resolves after `stop`, or once `toBlock` is stored. Rejects if the indexer cannot go on. */
  readonly done: Promise<void>;
  /** Finishes the write under way, hands the lease on and closes every connection. It never rejects. */
  stop(): Promise<void>;
  status(): IndexerStatus;
  /** Resolves once the block is stored and handled. The default timeout is five minutes. */
  waitForBlock(number: number | bigint, options?: WaitOptions): Promise<void>;
  /** Answers `/health`, `/ready` and `/metrics`, for mounting in any server that speaks `Request` and `Response`. */
  fetch(request: Request): Promise<Response>;
}

function createContext(
  settings: Settings,
  idls: StoredIdl[],
  hooks: WriteHooks | undefined,
  signal: AbortSignal,
): Context {
  const { logger } = settings;
  const progress = new Progress();
  const identity = new Identity(settings);
  const endpoints = new Endpoints(settings.ethRpc, {
    logger,
    signal,
    timeout: settings.requestTimeout,
    verify: (endpoint) => identity.verify(endpoint),
    onCalls: (count) => {
      progress.totals.rpcCalls += count;
    },
    onFailure: (kind) => progress.rpcErrors.set(kind, (progress.rpcErrors.get(kind) ?? 0) + 1),
  });
  const store = new Store(settings.databaseUrl, settings.schema, hooks, signal, (state) =>
    progress.databaseAnswered(state),
  );
  const patience = Number.isFinite(settings.toBlock) ? BOUNDED_PATIENCE_MS : Number.POSITIVE_INFINITY;
  const heads = new Heads(endpoints, settings);
  return {
    settings,
    store,
    endpoints,
    heads,
    identity,
    progress,
    logger,
    idls,
    hasHooks: hooks !== undefined,
    patience,
  };
}

/** Nothing is written until the schema, the options and an endpoint are known to agree. */
async function connect({ store, identity, heads, settings, logger }: Context, signal: AbortSignal): Promise<void> {
  const pending = await pendingMigrations(store.pool, store.schema);
  const state = await store.readState();
  identity.adopt(state);
  if (state && !settings.reindex) await identity.findLandmark(store);
  await heads.poll(signal);
  if (pending.length > 0) logger.info({ migrations: await runMigrations(store.pool, store.schema) }, 'Migrated');
}

/** Returns true once this process holds the lease, or false if the writer stores `toBlock` first. */
async function awaitLease(context: Context, signal: AbortSignal, onStandby: () => void): Promise<boolean> {
  const { store, progress, settings, identity, logger, hasHooks, idls } = context;
  // A config is applied only by the writer, so it is left to another only once that one has outlived a dead one's lease.
  const mayLeaveAt = performance.now() + (hasHooks || idls.length > 0 ? LEASE_MS + 2 * STANDBY_INTERVAL_MS : 0);
  const mustWrite = settings.reindex || settings.replay;
  // Only a failure brings a standby here again.
  for (let failed = progress.phase === 'standby'; ; failed = false) {
    const askedAt = performance.now();
    // A newer release may migrate the schema while this one waits.
    await pendingMigrations(store.pool, store.schema);
    if (failed || (progress.phase === 'standby' && performance.now() - askedAt > WRITER_GRACE_MS)) {
      logger.info({}, 'Postgres is back; giving the writer time to come back too');
      await sleep(WRITER_GRACE_MS, signal);
    }
    if (await store.tryLease()) break;
    if (progress.phase !== 'standby') logger.info({}, 'Another process is the writer; waiting as a standby');
    progress.phase = 'standby';
    const state = await store.readState();
    identity.adopt(state);
    progress.databaseAnswered(state);
    onStandby();
    if (state && state.indexed_block >= settings.toBlock && !mustWrite && askedAt >= mayLeaveAt) return false;
    await sleep(STANDBY_INTERVAL_MS, signal);
  }
  if (progress.phase === 'standby') logger.info({}, 'Taking over as the writer');
  progress.phase = 'backfill';
  return true;
}

async function run(context: Context, stop: AbortController, onStarted: () => void): Promise<void> {
  const { settings, heads, logger, patience } = context;
  const { signal } = stop;
  const retry = createRetrier({ logger, signal, patience });
  await retry(() => connect(context, signal));
  const { schema, router, nodeRpc } = settings;
  logger.info({ chainId: context.identity.chainId, router, schema, head: heads.current.latest.number }, 'Indexing');
  if (nodeRpc.length === 0) {
    logger.warn(
      {},
      'Without a Vara.eth node (--node-rpc), injected transactions, their events and their replies without value are missed, and cannot be fetched later',
    );
  }
  const polling = createRetrier({ logger, signal, patience, progress: () => heads.current });
  const isBusy = () => nodeRpc.length === 0 && ['backfill', 'indexing'].includes(context.progress.phase);
  polling(() => heads.keepPolling(signal, isBusy)).catch((error: unknown) => stop.abort(error));
  while (await retry(() => awaitLease(context, signal, onStarted))) {
    try {
      return await serveTerm(context, signal, onStarted);
    } catch (error) {
      if (!(error instanceof LeaseLost)) throw error;
      logger.warn({}, 'Another process has taken over as the writer');
    }
  }
}

/** Starts an indexer. `started` resolves when it is the writer or a standby, and rejects as `done` does. */
export function runIndexer(
  settings: Settings,
  { idls = [], hooks }: { idls?: StoredIdl[]; hooks?: WriteHooks | undefined } = {},
): Indexer & { started: Promise<void> } {
  const stop = new AbortController();
  const ended = new AbortController();
  const stopped = new VaraEthError('INDEXER_STOPPED', 'The indexer has stopped.');
  const context = createContext(settings, idls, hooks, stop.signal);
  const { store, progress, heads } = context;

  const overdue = new AbortController();
  onAbort(stop.signal, () => setTimeout(() => overdue.abort(stopped), STOP_TIMEOUT_MS).unref());
  let onStarted = () => {};
  const whenStarted = new Promise<void>((resolve) => {
    onStarted = resolve;
  });
  const done = (async () => {
    try {
      await abortable(run(context, stop, onStarted), overdue.signal);
    } catch (error) {
      if (error !== stopped) throw error instanceof HookFailure ? error.cause : error;
    } finally {
      stop.abort(stopped);
      const wasWriter = progress.phase !== 'starting' && progress.phase !== 'standby';
      progress.phase = 'stopped';
      await abortable(store.close(wasWriter), overdue.signal).catch(() => store.destroy());
    }
  })();
  const settled = done.then(
    () => ended.abort(stopped),
    (error: unknown) => ended.abort(error),
  );
  const started = Promise.race([whenStarted, done]);
  started.catch(() => {});

  const status = () => progress.status(heads);
  return {
    done,
    started,
    status,
    stop() {
      stop.abort(stopped);
      return settled;
    },
    async waitForBlock(number, options) {
      const isStored = () => (progress.state?.indexed_block ?? -1) >= Number(number) && !store.hooksPending;
      if (isStored()) return;
      const wait = { what: `block ${number} to be indexed`, defaultTimeout: 300_000, closed: ended.signal };
      await withDeadline(options, wait, async (signal) => {
        while (!isStored()) await progress.changed.next(signal);
      });
    },
    fetch: (request) => answerMonitoring(request, status(), progress),
  };
}
