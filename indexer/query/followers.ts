import { VaraEthError } from '../../src/errors.js';
import { abortable, backoff, onAbort, sleep } from '../../src/waiting.js';
import { createChangeLog, type Entry, MAX_CHANGES, readLastChange, type Stretch, type Subject } from './change-log.js';
import { type Reading, watchChanges } from './change-watch.js';
import { createMatcher } from './match.js';
import type { Filter } from './parameters.js';
import { openStore, type StoreOptions } from './store.js';
import type { FollowOptions } from './types.js';

/** How long a replica may take to reach a `seq` that another has already served. */
const CATCH_UP_MS = 3000;
const CONNECTIONS = 3;

/** The matching changes up to `through`, which may be none. */
export interface Progress {
  through: number;
  changes: Entry['change'][];
}

interface Follower {
  end(): void;
  onReading?(reading: Reading): void;
}

const ignore = () => {};

const unknownSeq = (after: number, lastChange: number) =>
  new VaraEthError(
    'UNKNOWN_SEQ',
    `Cannot go on after change ${after}: the newest is ${lastChange}, so the database was replaced or is far behind. Follow again from 0 or from now.`,
  );

/** Serves any number of followers from one watch and shared reads, on connections that no list can hold up. */
export function createFollowers(options: StoreOptions) {
  const store = openStore(options, CONNECTIONS);
  const logs = { event: createChangeLog(store, 'event'), message: createChangeLog(store, 'message') };
  const followers = new Set<Follower>();
  const watches = new Set<Promise<void>>();
  let watch: AbortController | undefined;
  let newest = 0;

  function forget(): void {
    newest = 0;
    for (const log of Object.values(logs)) log.forget();
  }

  function onReading(reading: Reading): void {
    if (reading.error || reading.lastChange < newest) forget();
    if (!reading.error) newest = reading.lastChange;
    for (const follower of followers) follower.onReading?.(reading);
  }

  function watchWhileNeeded(): void {
    if (followers.size === 0) {
      watch?.abort();
      watch = undefined;
      forget();
    } else if (!watch) {
      watch = new AbortController();
      const watching = watchChanges(store, options, onReading, watch.signal).finally(() => watches.delete(watching));
      watches.add(watching);
    }
  }

  let catchingUp: Promise<unknown> = Promise.resolve();

  /** Followers deep in history take turns on one connection, however many there are, so live ones never wait. */
  function readAfter(subject: Subject, seq: number, signal: AbortSignal): Promise<Stretch> {
    if (newest - seq <= MAX_CHANGES) return logs[subject].read(seq);
    const turn = catchingUp.then(() => {
      signal.throwIfAborted();
      return logs[subject].read(seq);
    });
    catchingUp = turn.then(ignore, ignore);
    return turn;
  }

  let asking: Promise<number> | undefined;
  let asked: Promise<unknown> = Promise.resolve();

  /** The newest `seq`, read after this call. Followers that connect together share a query. */
  function askLastChange(): Promise<number> {
    asking ??= asked.then(() => {
      asking = undefined;
      return store.read(readLastChange);
    });
    asked = asking.catch(ignore);
    return asking;
  }

  async function findStart(after: number | undefined, signal: AbortSignal): Promise<number> {
    const deadline = Date.now() + CATCH_UP_MS;
    for (;;) {
      const lastChange = await abortable(askLastChange(), signal);
      if (after === undefined || after <= lastChange) return after ?? lastChange;
      if (Date.now() > deadline) throw unknownSeq(after, lastChange);
      await sleep(250, signal);
    }
  }

  /** The first item has no changes and says where following starts. A failure before it is thrown. */
  async function* follow(subject: Subject, filter: Filter, given: FollowOptions): AsyncGenerator<Progress, void> {
    const matches = createMatcher(subject, filter);
    const ended = new AbortController();
    const follower: Follower = { end: () => ended.abort() };
    const forgetSignal = onAbort(given.signal, follower.end);
    let failures = 0;

    /** Resolves once there is a change beyond `seq`. */
    function newsAfter(seq: number): Promise<void> {
      let behindSince: number | undefined;
      return new Promise<void>((resolve, reject) => {
        follower.onReading = (reading) => {
          if (reading.error) return reject(reading.error);
          failures = 0;
          if (reading.lastChange > seq) return resolve();
          behindSince = reading.lastChange < seq ? (behindSince ?? Date.now()) : undefined;
          if (behindSince && Date.now() - behindSince > CATCH_UP_MS) reject(unknownSeq(seq, reading.lastChange));
        };
      });
    }

    async function advance(seq: number): Promise<Progress> {
      for (;;) {
        try {
          if (newest <= seq) await abortable(newsAfter(seq), ended.signal);
          const { through, entries } = await abortable(readAfter(subject, seq, ended.signal), ended.signal);
          const wanted = entries.filter((entry) => entry.change.seq > seq && matches(entry));
          return { through, changes: wanted.map((entry) => entry.change) };
        } catch (error) {
          if (ended.signal.aborted || !(error instanceof VaraEthError) || error.code === 'UNKNOWN_SEQ') throw error;
          given.onError?.(error);
          await sleep(backoff(failures++, { max: 2000 }), ended.signal);
        }
      }
    }

    followers.add(follower);
    try {
      let progress: Progress = { through: await findStart(given.after, ended.signal), changes: [] };
      watchWhileNeeded();
      while (!ended.signal.aborted) {
        yield progress;
        progress = await advance(progress.through);
      }
    } catch (error) {
      if (!ended.signal.aborted) throw error;
    } finally {
      forgetSignal();
      followers.delete(follower);
      if (followers.size === 0) watchWhileNeeded();
    }
  }

  return {
    follow,
    async close(): Promise<void> {
      for (const follower of followers) follower.end();
      followers.clear();
      watchWhileNeeded();
      await Promise.all([...watches, store.close()]);
    },
  };
}
