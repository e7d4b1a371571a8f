import { MAX_PAGES, PAGE_BYTES } from '../../../src/protocol/wasm/validate.js';
import { trap } from '../halt.js';
import type { Syscall } from './context.js';

const DONE = 0;
const REFUSED = 1;
const NO_ROOM = -1;
const HIGHEST_PAGE_NUMBER = 65_535;

function checkPageNumber(page: number): void {
  if (page > HIGHEST_PAGE_NUMBER) throw trap('UnreachableInstruction', `freed page ${page}, which cannot exist`);
}

export const PAGE_SYSCALLS = {
  alloc: {
    gas: 1_368_698,
    run({ instance }, count) {
      const { memory, code, gas } = instance;
      if (count === 0) return code.staticPages;
      for (const { start, end } of memory.allocations.gaps(code.staticPages)) {
        if (end - start < count) continue;
        const growth = start + count - memory.size / PAGE_BYTES;
        if (growth > 0) {
          gas.charge(611_771 + 23 * growth);
          instance.growTo(start + count);
        }
        memory.allocations = memory.allocations.with({ start, end: start + count });
        return start;
      }
      return NO_ROOM;
    },
  },
  free: {
    gas: 846_782,
    run({ instance: { memory } }, page) {
      checkPageNumber(page);
      if (!memory.allocations.has(page)) return REFUSED;
      memory.allocations = memory.allocations.without({ start: page, end: page + 1 });
      return DONE;
    },
  },
  free_range: {
    gas: 873_826,
    run({ instance: { memory, code, gas } }, first, last) {
      checkPageNumber(Math.max(first, last));
      if (first > last || first < code.staticPages || last >= MAX_PAGES) return REFUSED;
      gas.charge(35_668 * (last - first + 1));
      memory.allocations = memory.allocations.without({ start: first, end: last + 1 });
      return DONE;
    },
  },
} satisfies Record<string, Syscall>;
