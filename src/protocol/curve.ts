import { secp256k1 } from '@noble/curves/secp256k1.js';

export type CurvePoint = typeof secp256k1.Point.BASE;

/** An affine point of secp256k1, as the Router stores a group key. */
export interface Point {
  x: bigint;
  y: bigint;
}

/** The point with these coordinates, or null if they are unreduced or off the curve. */
export function toCurvePoint({ x, y }: Point): CurvePoint | null {
  try {
    const point = secp256k1.Point.fromAffine({ x, y });
    point.assertValidity();
    return point.is0() ? null : point;
  } catch {
    return null;
  }
}

/** A table costs as much as some twenty checks without one, so only a key in steady use gets it. */
const USES_BEFORE_TABLE = 8;
const TABLE_WINDOW_BITS = 8;
/** Bounds the tables, of about 1 MB each. */
const MAX_KEYS = 32;

const keys = /* @__PURE__ */ new Map<string, { point: CurvePoint; uses: number }>();

/** Keeps a public key under `id` for `recallKey`, forgetting the least recently used one if need be. */
export function rememberKey(id: string, point: CurvePoint): CurvePoint {
  keys.set(id, { point, uses: 0 });
  if (keys.size > MAX_KEYS) keys.delete(keys.keys().next().value as string);
  return point;
}

/** A remembered key. One that is recalled often gets a multiplication table. */
export function recallKey(id: string): CurvePoint | undefined {
  const entry = keys.get(id);
  if (!entry) return undefined;
  keys.delete(id);
  keys.set(id, entry);
  if (++entry.uses === USES_BEFORE_TABLE) entry.point.precompute(TABLE_WINDOW_BITS);
  return entry.point;
}

/** `a·G + b·key`, in variable time: for public values only. */
export function combine(a: bigint, b: bigint, key: CurvePoint): CurvePoint {
  const base = recallKey('base') ?? rememberKey('base', secp256k1.Point.fromAffine(secp256k1.Point.BASE.toAffine()));
  return base.multiplyUnsafe(a).add(key.multiplyUnsafe(b));
}
