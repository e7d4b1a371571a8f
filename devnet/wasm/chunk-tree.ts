import { hash } from 'node:crypto';
import type { Hex } from 'viem';

/**
 * An immutable radix tree of memory chunks; `undefined` is the empty one. A change copies only the path to its chunk,
 * so versions share the rest, with its hashes, and comparing two of them skips all that they share.
 */
export type ChunkTree = TreeNode | undefined;

interface TreeNode {
  /** Of a branch. At least one is not empty. */
  readonly children?: readonly ChunkTree[];
  /** Of a leaf. */
  readonly data?: Uint8Array;
  /** Filled in on first use. */
  digest?: Buffer;
}

/** Children per branch, from the root down. Together they span the 131,072 chunks of 2 GiB. */
const FAN_OUT = [16, 32, 16, 16];
/** Chunks under one child, at each of those levels. */
const CHILD_SPAN = FAN_OUT.map((_, level) => FAN_OUT.slice(level + 1).reduce((span, count) => span * count, 1));
const EMPTY_DIGEST = Buffer.alloc(32);

export function getChunk(tree: ChunkTree, index: number): Uint8Array | undefined {
  let node = tree;
  let rest = index;
  for (const span of CHILD_SPAN) {
    node = node?.children?.[Math.floor(rest / span)];
    rest %= span;
  }
  return node?.data;
}

/** The tree with chunk `index` replaced, or removed if `data` is `undefined`. */
export function setChunk(tree: ChunkTree, index: number, data: Uint8Array | undefined, level = 0): ChunkTree {
  const span = CHILD_SPAN[level];
  if (!span) return data && { data };
  const children = tree?.children?.slice() ?? Array.from<ChunkTree>({ length: FAN_OUT[level] ?? 0 });
  const slot = Math.floor(index / span);
  children[slot] = setChunk(children[slot], index % span, data, level + 1);
  return children.some(Boolean) ? { children } : undefined;
}

/** Visits the index of each chunk that the trees do not share. */
export function forEachDifference(a: ChunkTree, b: ChunkTree, visit: (index: number) => void, level = 0, first = 0) {
  if (a === b) return;
  const span = CHILD_SPAN[level];
  if (!span) return visit(first);
  for (let slot = 0; slot < (FAN_OUT[level] ?? 0); slot++) {
    forEachDifference(a?.children?.[slot], b?.children?.[slot], visit, level + 1, first + slot * span);
  }
}

function digestOf(node: ChunkTree): Buffer {
  if (!node) return EMPTY_DIGEST;
  node.digest ??= hash('sha256', node.data ?? Buffer.concat(node.children?.map(digestOf) ?? []), 'buffer');
  return node.digest;
}

const hexDigest = (node: TreeNode): Hex => `0x${digestOf(node).toString('hex')}`;

/** A hash of the content, or `null` if there is none. */
export const treeHash = (tree: ChunkTree): Hex | null => (tree ? hexDigest(tree) : null);

/** The hashes of the root's children. */
export const childHashes = (tree: ChunkTree): (Hex | null)[] =>
  Array.from({ length: FAN_OUT[0] ?? 0 }, (_, slot) => treeHash(tree?.children?.[slot]));

export interface StoredChunk {
  index: number;
  data: Uint8Array;
  hash(): Hex;
}

/** The chunks from `start` up to, but not including, `end`, in order. */
export function* chunksIn(tree: ChunkTree, start: number, end: number, level = 0, first = 0): Generator<StoredChunk> {
  if (tree?.data) yield { index: first, data: tree.data, hash: () => hexDigest(tree) };
  const span = CHILD_SPAN[level] ?? 0;
  for (const [slot, child] of tree?.children?.entries() ?? []) {
    const from = first + slot * span;
    if (child && from < end && from + span > start) yield* chunksIn(child, start, end, level + 1, from);
  }
}
