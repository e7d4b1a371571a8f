import { PAGE_BYTES } from '../../src/protocol/wasm/validate.js';
import type { Allocations } from './allocations.js';
import { chunksIn, forEachDifference, getChunk, setChunk } from './chunk-tree.js';
import type { PreparedCode } from './prepare.js';
import { CHUNK_BYTES, EMPTY_MEMORY, ProgramMemory } from './program-memory.js';

const CHUNKS_PER_PAGE = PAGE_BYTES / CHUNK_BYTES;

/**
 * The memory of a kept instance. It holds one `ProgramMemory` plus the chunks changed since, and moves to any other
 * by copying only the chunks that differ.
 */
export class LiveMemory {
  readonly wasmMemory: WebAssembly.Memory;
  /** All of the real memory, which is larger than the program's after pages are freed or an execution is undone. */
  bytes: Buffer;
  /** The size that the program sees. */
  size = 0;
  allocations: Allocations = EMPTY_MEMORY.allocations;
  #base = EMPTY_MEMORY;
  /** Chunks whose bytes may not be those of `#base`. While an execution runs, these are the ones it has written. */
  readonly #changed = new Set<number>();

  constructor(private readonly code: PreparedCode) {
    this.wasmMemory = new WebAssembly.Memory({ initial: code.staticPages });
    this.bytes = Buffer.from(this.wasmMemory.buffer);
  }

  /** Makes this what a new instance would see with `memory`. */
  load(memory: ProgramMemory): void {
    this.resize(Math.max(this.code.staticPages, memory.allocations.end));
    forEachDifference(this.#base.chunks, memory.chunks, (chunk) => this.#changed.add(chunk));
    for (const chunk of this.#changed) this.#restore(chunk, getChunk(memory.chunks, chunk));
    this.#changed.clear();
    this.#base = memory;
    this.allocations = memory.allocations;
  }

  resize(pages: number): void {
    const missing = pages - this.bytes.length / PAGE_BYTES;
    if (missing > 0) {
      this.wasmMemory.grow(missing);
      this.bytes = Buffer.from(this.wasmMemory.buffer);
    }
    this.size = pages * PAGE_BYTES;
  }

  contains(address: number, length: number): boolean {
    return length === 0 || address + length <= this.size;
  }

  /** Notes a write that is about to happen. Returns how many chunks above the stack it is the first to touch. */
  noteWrite(address: number, length: number): number {
    let firstTouches = 0;
    for (let chunk = Math.floor(address / CHUNK_BYTES); length > 0 && chunk * CHUNK_BYTES < address + length; chunk++) {
      if (this.#changed.has(chunk)) continue;
      this.#changed.add(chunk);
      if (chunk * CHUNK_BYTES >= this.code.stackEnd) firstTouches++;
    }
    return firstTouches;
  }

  /** What persists of the execution that has just ended. */
  save(): ProgramMemory {
    let { chunks } = this.#base;
    for (const chunk of this.#changed) {
      if (!this.#persists(chunk)) continue;
      const data = this.bytes.subarray(chunk * CHUNK_BYTES, (chunk + 1) * CHUNK_BYTES);
      const saved = getChunk(chunks, chunk);
      if (!saved || !data.equals(saved)) chunks = setChunk(chunks, chunk, new Uint8Array(data));
      this.#changed.delete(chunk);
    }
    if (this.allocations !== this.#base.allocations) {
      for (const { start, end } of this.allocations.gaps(this.code.staticPages)) {
        for (const { index } of chunksIn(this.#base.chunks, start * CHUNKS_PER_PAGE, end * CHUNKS_PER_PAGE)) {
          chunks = setChunk(chunks, index, undefined);
          this.#changed.add(index);
        }
      }
    } else if (chunks === this.#base.chunks) return this.#base;
    this.#base = new ProgramMemory(chunks, this.allocations);
    return this.#base;
  }

  #persists(chunk: number): boolean {
    const page = Math.floor(chunk / CHUNKS_PER_PAGE);
    return page < this.code.staticPages ? chunk * CHUNK_BYTES >= this.code.stackEnd : this.allocations.has(page);
  }

  #restore(chunk: number, saved: Uint8Array | undefined): void {
    const start = chunk * CHUNK_BYTES;
    const end = start + CHUNK_BYTES;
    if (saved) {
      this.bytes.set(saved, start);
      return;
    }
    this.bytes.fill(0, start, end);
    for (const { offset, bytes } of this.code.data) {
      if (offset >= end || offset + bytes.length <= start) continue;
      this.bytes.set(bytes.subarray(Math.max(start - offset, 0), end - offset), Math.max(start, offset));
    }
  }
}
