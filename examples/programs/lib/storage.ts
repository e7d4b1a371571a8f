// State that lasts between messages. Globals and objects do not, so each class here is a view of a fixed address,
// which a program gets from `memory.data(size)`.

import { copyOf } from './bytes';
import { alloc, gr_oom_panic } from './env';
import { U256 } from './u256';

const PAGE: usize = 65536;

/** Takes zeroed memory for good. Pages cost gas only where they are written. */
function reserve(size: usize): usize {
  const page = alloc(<u32>((size + PAGE - 1) / PAGE));
  if (page < 0) gr_oom_panic();
  return <usize>page * PAGE;
}

/** Bytes that are set once. */
@unmanaged
export class StoredBytes {
  private address: usize;
  private length: i32;

  initialize(bytes: Uint8Array): void {
    this.address = reserve(bytes.length);
    this.length = bytes.length;
    memory.copy(this.address, bytes.dataStart, bytes.length);
  }

  get(): Uint8Array {
    return copyOf(this.address, this.length);
  }
}

/** Enough for chains to stay short up to about a million keys, so the table is never rebuilt. */
const BUCKETS: u32 = 1 << 18;

// An entry is the address of the next one in its chain, the amount, and the key.
const AMOUNT: usize = 4;
const KEY: usize = AMOUNT + 32;

/** A hash map from keys of one length to amounts. An amount of zero takes no room: its entry is used again. */
@unmanaged
export class AmountMap {
  private buckets: usize;
  private freeEntries: usize;
  /** What is left of the newest page of entries. */
  private unused: usize;
  private unusedEnd: usize;

  initialize(): void {
    this.buckets = reserve(BUCKETS * 4);
  }

  get(key: Uint8Array): U256 {
    const entry = load<usize>(this.linkTo(key));
    return entry ? U256.load(entry + AMOUNT) : new U256();
  }

  set(key: Uint8Array, amount: U256): void {
    const link = this.linkTo(key);
    if (amount.isZero()) {
      if (load<usize>(link)) this.remove(link);
      return;
    }
    if (!load<usize>(link)) store<usize>(link, this.newEntry(key));
    amount.store(load<usize>(link) + AMOUNT);
  }

  /** Where the address of the key's entry is kept. If there is none, that is the zero at the end of its chain. */
  private linkTo(key: Uint8Array): usize {
    // FNV-1a. Keys can be chosen to collide, so a token of real worth needs a stronger hash.
    let hash: u32 = 0x811c9dc5;
    for (let i = 0; i < key.length; i++) hash = (hash ^ key[i]) * 0x01000193;
    let link = this.buckets + (hash % BUCKETS) * 4;
    while (load<usize>(link) && memory.compare(load<usize>(link) + KEY, key.dataStart, key.length) !== 0) {
      link = load<usize>(link);
    }
    return link;
  }

  private remove(link: usize): void {
    const entry = load<usize>(link);
    store<usize>(link, load<usize>(entry));
    store<usize>(entry, this.freeEntries);
    this.freeEntries = entry;
  }

  private newEntry(key: Uint8Array): usize {
    let entry = this.freeEntries;
    if (entry) {
      this.freeEntries = load<usize>(entry);
      store<usize>(entry, 0);
    } else {
      const size = KEY + <usize>key.length;
      if (this.unused + size > this.unusedEnd) {
        this.unused = reserve(PAGE);
        this.unusedEnd = this.unused + PAGE;
      }
      entry = this.unused;
      this.unused += size;
    }
    memory.copy(entry + KEY, key.dataStart, key.length);
    return entry;
  }
}
