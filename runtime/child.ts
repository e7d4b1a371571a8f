import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { VaraEthError } from '../src/errors.js';

const START_TIMEOUT_MS = 90_000;
const STOP_TIMEOUT_MS = 15_000;
const KEPT_OUTPUT_LENGTH = 4000;

export interface ChildOptions extends Pick<SpawnOptions, 'uid' | 'gid' | 'cwd' | 'env'> {
  /** For messages. */
  name: string;
  /** What the child prints when it is ready. Without it, a clean exit is waited for. */
  ready?: RegExp;
  /** An open file that the child gets as descriptor 3. */
  descriptor?: number | undefined;
}

export interface Child {
  /** What `ready` matched. */
  match: RegExpExecArray | null;
  /** Resolves, with an error that holds its last output, if the child ends without being asked to. */
  crashed: Promise<VaraEthError>;
  stop(): Promise<void>;
}

/** Has a shell interrupt `child` when this process dies, even by SIGKILL: the shell's input closes then. */
function guardAgainstOrphaning(child: ChildProcess): void {
  if (process.platform === 'win32' || child.pid === undefined) return;
  const guard = spawn('/bin/sh', ['-c', 'read _; kill -INT "$0"', String(child.pid)], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  guard.on('error', () => {});
  child.once('exit', () => guard.kill('SIGKILL'));
}

/** Starts a program and waits until it is ready. It does not outlive this process. */
export async function startChild(command: string, args: string[], options: ChildOptions): Promise<Child> {
  const { name, ready, descriptor, ...spawnOptions } = options;
  // In a process group of its own, Ctrl-C does not reach it before those that depend on it have stopped.
  const child = spawn(command, args, {
    ...spawnOptions,
    detached: process.platform !== 'win32',
    stdio: ['ignore', 'pipe', 'pipe', descriptor ?? 'ignore'],
  });
  guardAgainstOrphaning(child);

  let output = '';
  let stopping = false;
  const failure = (what: string) =>
    new VaraEthError('CHILD_PROCESS_FAILED', `${name} ${what}. Its last output:\n${output.trim() || '(none)'}`);
  const ended = new Promise<string | number | null>((resolve) => {
    child.once('error', (error) => resolve(error.message));
    child.once('close', (code, signal) => resolve(signal ?? code));
  });
  const stop = async () => {
    stopping = true;
    child.kill('SIGINT');
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    await ended;
    clearTimeout(timer);
  };

  let timer: NodeJS.Timeout | undefined;
  try {
    const match = await new Promise<RegExpExecArray | null>((resolve, reject) => {
      let found: RegExpExecArray | null | undefined;
      const read = (chunk: Buffer) => {
        output += chunk;
        found ??= ready?.exec(output);
        if (found) resolve(found);
        output = output.slice(-KEPT_OUTPUT_LENGTH);
      };
      child.stdout?.on('data', read);
      child.stderr?.on('data', read);
      timer = setTimeout(() => reject(failure(`was not ready after ${START_TIMEOUT_MS / 1000} s`)), START_TIMEOUT_MS);
      void ended.then((status) => (!ready && status === 0 ? resolve(null) : reject(failure(`failed (${status})`))));
    });
    const crashed = new Promise<VaraEthError>((resolve) => {
      void ended.then((status) => stopping || resolve(failure(`stopped unexpectedly (${status})`)));
    });
    return { match, crashed, stop };
  } catch (error) {
    await stop();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
