import type { Hex } from 'viem';
import { Allocations } from './allocations.js';
import { type ChunkTree, childHashes, chunksIn, treeHash } from './chunk-tree.js';

/** Memory is saved in pieces of this size, which the node's RPC calls pages. */
export const CHUNK_BYTES = 16_384;
const CHUNKS_PER_REGION = 8192;

/** What a program keeps between executions. Immutable, and cheap to hold on to: versions share what did not change. */
export class ProgramMemory {
  constructor(
    readonly chunks: ChunkTree,
    readonly allocations: Allocations,
  ) {}

  get allocationsHash(): Hex | null {
    return this.allocations.hash;
  }

  get pagesHash(): Hex | null {
    return treeHash(this.chunks);
  }

  /** One hash for each of the 16 regions; `null` where nothing is saved. */
  regionHashes(): (Hex | null)[] {
    return childHashes(this.chunks);
  }

  /** The saved chunks of a region. Do not change their `data`. */
  region(index: number): { page: number; hash: Hex; data: Uint8Array }[] {
    const chunks = chunksIn(this.chunks, index * CHUNKS_PER_REGION, (index + 1) * CHUNKS_PER_REGION);
    return Array.from(chunks, ({ index: page, hash, data }) => ({ page, hash: hash(), data }));
  }
}

/** The memory of a program that has not run yet. */
export const EMPTY_MEMORY = new ProgramMemory(undefined, new Allocations([]));
