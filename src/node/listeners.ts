import { messageOf } from '../errors.js';

/** Calls a user's listener. One that throws or rejects is logged, and cannot break the connection or other listeners. */
export function callListener<Args extends unknown[]>(
  listener: ((...args: Args) => unknown) | undefined,
  ...args: Args
) {
  const log = (error: unknown) => console.error(`vara-eth-kit: a listener failed: ${messageOf(error)}`);
  try {
    const result = listener?.(...args);
    if (result instanceof Promise) result.catch(log);
  } catch (error) {
    log(error);
  }
}
