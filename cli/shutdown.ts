import { once } from 'node:events';

/** npm and the terminal may each pass on the same Ctrl-C. */
const ECHO_MS = 1000;

/** Aborted by SIGINT, SIGTERM or SIGHUP. A later signal ends the process at once. */
export function shutdownSignal(): AbortSignal {
  const controller = new AbortController();
  let askedAt: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => {
      askedAt ??= Date.now();
      if (Date.now() - askedAt > ECHO_MS) process.exit(130);
      controller.abort();
    });
  }
  return controller.signal;
}

/** Resolves once `signal` is aborted. */
export async function aborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
}
