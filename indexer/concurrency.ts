import { abortable } from '../src/waiting.js';

/** `items` in runs of at most `size`. */
export function inGroups<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
}

/** Returns a function that runs at most `limit` tasks at a time, in the order they were given. */
export function createLimiter(limit: number): <T>(task: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let running = 0;
  return async (task) => {
    if (running < limit) running++;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}

/** Yields the results of `tasks` in order, keeping `depth` of them under way while the consumer is busy. */
export async function* runAhead<T>(tasks: AsyncIterator<() => Promise<T>>, depth: number): AsyncGenerator<T> {
  const queue: Promise<{ value: T } | undefined>[] = [];
  const enqueue = () => {
    const result = tasks.next().then(async (task) => (task.done ? undefined : { value: await task.value() }));
    // It is awaited in its turn, or never if an earlier one fails.
    result.catch(() => {});
    queue.push(result);
  };
  for (;;) {
    while (queue.length < depth) enqueue();
    const result = await queue.shift();
    if (!result) return;
    enqueue();
    yield result.value;
  }
}

/** Wakes whoever waits. Take `next` before looking for work, so that no ring in between is lost. */
export class Bell {
  #ring = () => {};
  #rung: Promise<void> | undefined;

  next(signal: AbortSignal): Promise<void> {
    this.#rung ??= new Promise((resolve) => {
      this.#ring = resolve;
    });
    const rung = abortable(this.#rung, signal);
    // It may never be awaited.
    rung.catch(() => {});
    return rung;
  }

  ring(): void {
    this.#rung = undefined;
    this.#ring();
  }
}
