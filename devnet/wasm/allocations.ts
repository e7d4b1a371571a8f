import { hash } from 'node:crypto';
import type { Hex } from 'viem';
import { MAX_PAGES } from '../../src/protocol/wasm/validate.js';

/** Pages from `start` up to, but not including, `end`. */
export interface PageRange {
  readonly start: number;
  readonly end: number;
}

/** An immutable set of heap pages. */
export class Allocations {
  #hash: Hex | undefined;

  /** @param ranges Ascending, and never touching each other. */
  constructor(readonly ranges: readonly PageRange[]) {}

  get hash(): Hex | null {
    if (this.ranges.length === 0) return null;
    this.#hash ??= `0x${hash('sha256', JSON.stringify(this.ranges.map(({ start, end }) => [start, end])))}`;
    return this.#hash;
  }

  /** One past the highest page, or 0. */
  get end(): number {
    return this.ranges.at(-1)?.end ?? 0;
  }

  has(page: number): boolean {
    return this.ranges.some(({ start, end }) => page >= start && page < end);
  }

  /** The runs of free pages in a heap that begins at `heapStart`, lowest first. */
  *gaps(heapStart: number): Generator<PageRange> {
    let start = heapStart;
    for (const range of this.ranges) {
      if (range.start > start) yield { start, end: range.start };
      start = range.end;
    }
    if (start < MAX_PAGES) yield { start, end: MAX_PAGES };
  }

  /** `added` must be free. */
  with(added: PageRange): Allocations {
    const start = this.ranges.find((range) => range.end === added.start)?.start ?? added.start;
    const end = this.ranges.find((range) => range.start === added.end)?.end ?? added.end;
    return new Allocations([
      ...this.ranges.filter((range) => range.end < start),
      { start, end },
      ...this.ranges.filter((range) => range.start > end),
    ]);
  }

  without(removed: PageRange): Allocations {
    const remains = this.ranges.flatMap((range) =>
      range.end <= removed.start || range.start >= removed.end
        ? range
        : [
            { start: range.start, end: removed.start },
            { start: removed.end, end: range.end },
          ].filter(({ start, end }) => start < end),
    );
    return new Allocations(remains);
  }
}
