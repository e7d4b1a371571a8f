import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, vi } from 'vitest';
import { projectRoot } from './data.js';

const running = new Set<{ stop(): Promise<unknown> }>();
const folders: string[] = [];

afterAll(async () => {
  await Promise.all([...running].map((child) => child.stop()));
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** An empty folder that is removed after the file's tests. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'vara-eth-kit-test-'));
  folders.push(folder);
  return folder;
}

/** Starts a Node script, by default in an empty folder. It is stopped after the file's tests at the latest. */
export function startScript(script: string, args: string[], { cwd = temporaryFolder(), env = {} } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('VARA_ETH_'));
  const child = spawn(process.execPath, [script, ...args], {
    cwd,
    // A home of its own keeps it from finding another test's `dev`.
    env: { ...Object.fromEntries(inherited), HOME: cwd, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const handle = {
    child,
    cwd,
    output,
    exited: once(child, 'close').then(([code, signal]) => {
      running.delete(handle);
      return { code, signal, ...output };
    }),
    /** The first match of `pattern` in a stream. Fails at once if the process ends without one. */
    waitFor: (pattern: RegExp, stream: 'stdout' | 'stderr' = 'stdout') =>
      vi.waitUntil(
        () => {
          const match = pattern.exec(output[stream]);
          if (!match && !running.has(handle)) throw new Error(`Ended before printing ${pattern}:\n${output.stderr}`);
          return match;
        },
        { timeout: 100_000, interval: 20 },
      ),
    firstJsonLine: async () => JSON.parse((await handle.waitFor(/^.*\n/))[0]),
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return handle.exited;
    },
  };
  running.add(handle);
  return handle;
}

/** Starts the built command line. */
export const startCli = (args: string[], options = {}) =>
  startScript(join(projectRoot, 'dist/cli/main.js'), args, options);

/** Runs the built command line to its end: `{ code, stdout, stderr }`. */
export const runCli = (args: string[], options = {}) => startCli(args, options).exited;
