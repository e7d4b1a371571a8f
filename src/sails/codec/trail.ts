import { CodecError } from '../errors.js';
import { MAX_VALUE_DEPTH } from '../limits.js';
import type { IdlType } from '../model.js';

/** A field, or an item of a list. */
export type Slot = { name?: string; type: IdlType };

/** The way from a payload's root to the value being worked on, kept for errors. */
export class Trail {
  /** Set to an index, a name, or '' for a level that adds nothing to the path. Those past `depth` are stale. */
  readonly keys: (string | number)[] = [];
  readonly #root: string;
  readonly #code: 'INVALID_VALUE' | 'INVALID_PAYLOAD';

  constructor(code: 'INVALID_VALUE' | 'INVALID_PAYLOAD', root: string) {
    this.#code = code;
    this.#root = root;
  }

  /** Notes the step from `depth` to the level below, and gives that level. */
  step(depth: number, key: string | number): number {
    if (depth >= MAX_VALUE_DEPTH) this.fail(depth, `values may nest ${MAX_VALUE_DEPTH} deep`);
    this.keys[depth] = key;
    return depth + 1;
  }

  fail(depth: number, problem: string): never {
    const steps = this.keys.slice(0, depth).map((key) => (typeof key === 'number' ? `[${key}]` : key && `.${key}`));
    throw new CodecError(this.#code, this.#root + steps.join(''), problem);
  }
}

/** Sets an own property, even one named `__proto__`. */
export function setField(target: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') target[name] = value;
  else Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });
}
