import { mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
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
  /** Absent with `--no-indexer`. */
  databaseUrl?: string;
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

function findAbove(folder: string): RunningDev | undefined {
  return readDev(join(folder, DEV_FILE)) ?? (dirname(folder) === folder ? undefined : findAbove(dirname(folder)));
}

/** The running `dev` that was started in this folder or one above it, or else the user's latest. */
export const findRunningDev = (): RunningDev | undefined => findAbove(resolve()) ?? readDev(join(homedir(), DEV_FILE));

/** Lets the other commands find this process, as far as the two folders can be written. Returns what withdraws it. */
export function announceDev(dev: Omit<RunningDev, 'pid'>): () => void {
  const files = [resolve(DEV_FILE), join(homedir(), DEV_FILE)];
  for (const file of files) {
    try {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, JSON.stringify({ pid: process.pid, ...dev }), { mode: 0o600 });
    } catch {
      // The commands then ask for their flags.
    }
  }
  return () => {
    for (const file of files.filter((each) => readDev(each)?.pid === process.pid)) {
      rmSync(file, { force: true });
      try {
        rmdirSync(dirname(file));
      } catch {
        // It holds a database too.
      }
    }
  };
}
