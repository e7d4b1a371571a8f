import { onAbort, sleep } from '../../src/waiting.js';
import { CHANGES_CHANNEL, createPool } from '../database/connection.js';
import { readLastChange } from './change-log.js';
import type { Store, StoreOptions } from './store.js';

/** Replicas and PgBouncer pass on no notifications, so there this is the delay. */
const POLL_MS = 250;
const RELISTEN_MS = 5000;

/** What the database said last. */
export type Reading = { lastChange: number; error?: undefined } | { error: Error };

async function listen({ databaseUrl, schema }: StoreOptions, onHint: () => void, signal: AbortSignal): Promise<void> {
  const pool = createPool(databaseUrl, { max: 1, connectionTimeoutMillis: RELISTEN_MS });
  while (!signal.aborted) {
    const client = await pool.connect().catch(() => undefined);
    if (client) {
      const lost = new AbortController();
      client.on('notification', ({ payload }) => payload === schema && onHint());
      client.on('error', () => lost.abort());
      client.query(`listen ${CHANGES_CHANNEL}`).then(onHint, () => lost.abort());
      const forget = onAbort(signal, () => lost.abort());
      await new Promise<void>((resolve) => onAbort(lost.signal, resolve));
      forget();
      client.release(true);
    }
    await sleep(RELISTEN_MS, signal).catch(() => {});
  }
  await pool.end();
}

/** Reads the newest `seq` at each notification and every so often, until `signal` aborts. */
export async function watchChanges(
  store: Store,
  options: StoreOptions,
  onReading: (reading: Reading) => void,
  signal: AbortSignal,
): Promise<void> {
  let pause = new AbortController();
  const wake = () => pause.abort('There may be news.');
  const listening = listen(options, wake, signal);
  onAbort(signal, wake);
  while (!signal.aborted) {
    pause = new AbortController();
    const reading = await store.read(readLastChange).then(
      (lastChange) => ({ lastChange }),
      (error: Error) => ({ error }),
    );
    if (!signal.aborted) onReading(reading);
    await sleep(POLL_MS, pause.signal).catch(() => {});
  }
  await listening;
}
