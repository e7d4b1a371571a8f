import { existsSync } from 'node:fs';
import { chmod, chown, mkdir, mkdtemp, open, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { VaraEthError } from '../src/errors.js';
import { type Child, startChild } from './child.js';
import { findPort, LOOPBACK } from './ports.js';
import { type Account, locatePostgres } from './postgres-binaries.js';

const NOBODY = 65_534;

export interface PostgresOptions {
  /** Where the data is kept. Without it the database is temporary, and does not wait for the disk. */
  directory?: string | undefined;
  /** On 127.0.0.1. 0, the default, picks a free one; null opens none, leaving a Unix socket. */
  port?: number | null | undefined;
}

export interface EmbeddedPostgres {
  url: string;
  /** Resolves if the server ends without being asked to. */
  crashed: Promise<VaraEthError>;
  stop(): Promise<void>;
}

function urlOf(port: number, socketDirectory?: string): string {
  return socketDirectory
    ? `postgres://postgres@localhost:${port}/postgres?host=${encodeURIComponent(socketDirectory)}`
    : `postgres://postgres@${LOOPBACK}:${port}/postgres`;
}

/** The URL of the server that another process is running on this data, if one is. */
async function findRunning(directory: string): Promise<string | undefined> {
  try {
    const lockFile = await readFile(join(directory, 'postmaster.pid'), 'utf8');
    const [pid, , , port, socketDirectory, address, , status] = lockFile.split('\n').map((line) => line.trim());
    process.kill(Number(pid), 0);
    return status === 'ready' ? urlOf(Number(port), address ? undefined : socketDirectory) : undefined;
  } catch {
    return undefined;
  }
}

async function launch(scratch: string, { directory, port: wantedPort = 0 }: PostgresOptions) {
  // Postgres refuses to run as root.
  const account: Account = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  const socketOnly = wantedPort === null && process.platform !== 'win32';
  const port = socketOnly ? 5432 : await findPort({ port: wantedPort ?? 0, purpose: 'Postgres' });
  const data = resolve(directory ?? join(scratch, 'data'));
  const sockets = join(scratch, 'socket');
  await chmod(scratch, 0o755);
  for (const folder of [data, sockets]) {
    await mkdir(folder, { recursive: true });
    await chmod(folder, 0o700);
    if (account.uid) await chown(folder, NOBODY, NOBODY);
  }
  const binaries = await locatePostgres(account, scratch);

  // The other user may be unable to walk to the data, as under /root, so it is handed the folder already open.
  const handle = account.uid && process.platform === 'linux' ? await open(data) : undefined;
  const dataArgs = ['-D', handle ? '/proc/self/fd/3' : data];
  const common = { ...account, cwd: scratch, descriptor: handle?.fd, env: { ...process.env, LC_ALL: 'C' } };
  try {
    if (!existsSync(join(data, 'PG_VERSION'))) {
      const args = ['--username=postgres', '--auth=trust', '--encoding=UTF8', '--locale=C'];
      if (!directory) args.push('--no-sync');
      await startChild(join(binaries, 'initdb'), [...dataArgs, ...args], { ...common, name: 'initdb' });
    }
    const settings = {
      port,
      listen_addresses: socketOnly ? '' : LOOPBACK,
      unix_socket_directories: socketOnly ? sockets : '',
      timezone: 'UTC',
      ...(!directory && { fsync: 'off', full_page_writes: 'off' }),
    };
    const args = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
    const ready = /ready to accept connections/;
    const server = await startChild(join(binaries, 'postgres'), [...dataArgs, ...args], {
      ...common,
      name: 'Postgres',
      ready,
    });
    return { server, url: urlOf(port, socketOnly ? sockets : undefined) };
  } finally {
    await handle?.close();
  }
}

/**
 * Starts the embedded Postgres, which trusts every connection from this machine. If another process already runs
 * one on `directory`, that one is shared, and `stop` leaves it running.
 */
export async function startPostgres(options: PostgresOptions = {}): Promise<EmbeddedPostgres> {
  const running = options.directory && (await findRunning(options.directory));
  if (running) return { url: running, crashed: new Promise(() => {}), stop: async () => {} };

  const scratch = await mkdtemp(join(tmpdir(), 'vara-eth-kit-postgres-'));
  let server: Child | undefined;
  const stop = async () => {
    await server?.stop();
    await rm(scratch, { recursive: true, force: true });
  };
  try {
    const launched = await launch(scratch, options);
    server = launched.server;
    return { url: launched.url, crashed: server.crashed, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
