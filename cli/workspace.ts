import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Network } from '../src/networks.js';

/** Under the current folder. */
const FOLDER = '.vara-eth-kit';
const DEV_FILE = join(FOLDER, 'dev.json');

/** Where the embedded database of `index` is kept. */
export const LOCAL_DATABASE_DIRECTORY = join(FOLDER, 'postgres');

/** How the other commands find a running `dev`. */
export interface RunningDev {
  pid: number;
  network: Network;
  databaseUrl: string;
}

function readDev(path: string): RunningDev | undefined {
  try {
    const dev = JSON.parse(readFileSync(path, 'utf8')) as RunningDev;
    process.kill(dev.pid, 0);
    return dev;
  } catch {
    return undefined;
  }
}

/** The `dev` that was started in this folder or one above it, if it still runs. */
export function findRunningDev(folder = resolve()): RunningDev | undefined {
  return readDev(join(folder, DEV_FILE)) ?? (dirname(folder) === folder ? undefined : findRunningDev(dirname(folder)));
}

/** Makes this process the folder's `dev`. Returns what withdraws it. */
export function announceDev(dev: Omit<RunningDev, 'pid'>): () => void {
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, '.gitignore'), '*\n');
  writeFileSync(DEV_FILE, JSON.stringify({ pid: process.pid, ...dev }), { mode: 0o600 });
  return () => {
    if (readDev(DEV_FILE)?.pid === process.pid) rmSync(DEV_FILE);
  };
}
