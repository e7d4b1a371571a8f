const TIMEOUT_MS = 30_000;

/** Reads a route under /v1. A failure's message is fit to show. */
export async function get(route, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value !== undefined));
  const response = await fetch(`v1/${route}?${query}`, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error('The server does not answer.');
  });
  const body = await response.json().catch(() => undefined);
  if (response.ok && body) return body;
  throw new Error(body?.error?.message ?? `The server answered with status ${response.status}.`);
}
