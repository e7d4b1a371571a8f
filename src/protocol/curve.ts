import { weierstrass } from '@noble/curves/abstract/weierstrass.js';

/** The points of secp256k1 (SEC 2). noble's ready-made curve would bring signing, DER, HMAC and SHA-256 into a bundle. */
export const Curve = /* @__PURE__ */ weierstrass({
  p: 0xfffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc2fn,
  n: 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n,
  h: 1n,
  a: 0n,
  b: 7n,
  Gx: 0x79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798n,
  Gy: 0x483ada7726a3c4655da4fbfc0e1108a8fd17b448a68554199c47d08ffb10d4b8n,
});

export type CurvePoint = typeof Curve.BASE;

/** An affine point of secp256k1, as the Router stores a group key. */
export interface Point {
  x: bigint;
  y: bigint;
}

/** The point with these coordinates, or null if they are unreduced or off the curve. */
export function toCurvePoint({ x, y }: Point): CurvePoint | null {
  try {
    const point = Curve.fromAffine({ x, y });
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
  const base = recallKey('base') ?? rememberKey('base', Curve.fromAffine(Curve.BASE.toAffine()));
  return base.multiplyUnsafe(a).add(key.multiplyUnsafe(b));
}
