// After a failover, a proxy or a NAT can leave a connection open with nothing behind it. A timeout cannot tell that
// from an index that takes an hour to build, but Postgres can.

import pg from 'pg';

/** Whether Postgres is working for any connection of this application. When it cannot be asked, it may be. */
async function mayBeWorking(config: pg.ClientConfig, timeout: number): Promise<boolean> {
  const probe = new pg.Client({ ...config, query_timeout: timeout }).on('error', () => {});
  try {
    await probe.connect();
    const { rows } = await probe.query(
      `select from pg_stat_activity where application_name = current_setting('application_name')
         and pid <> pg_backend_pid() and state not like 'idle%' and wait_event_type is distinct from 'Client'`,
    );
    return rows.length > 0;
  } catch {
    return true;
  } finally {
    probe.end().catch(() => {});
  }
}

/** Fails the query of a connection that is silent for `silence` milliseconds while Postgres is not working on it. */
export function cutDeadConnections(pool: pg.Pool, silence: number): void {
  pool.on('connect', (connected) => {
    const client = connected as unknown as pg.Client & { readyForQuery: boolean };
    const socket = client.connection.stream as import('node:net').Socket;
    const traffic = () => socket.bytesRead + socket.bytesWritten;
    socket.setTimeout(silence).on('timeout', async () => {
      if (client.readyForQuery) return;
      const before = traffic();
      // The second look gives an answer that was already on its way the time to arrive.
      const dead = !(await mayBeWorking(pool.options, silence)) && !(await mayBeWorking(pool.options, silence));
      if (dead && traffic() === before) socket.destroy();
      else socket.setTimeout(silence);
    });
  });
}
