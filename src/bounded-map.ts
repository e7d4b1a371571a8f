/** A map that forgets its oldest entries once their weights add up to more than `limit`. */
export class BoundedMap<Key, Value> {
  readonly #limit: number;
  readonly #weigh: (value: Value) => number;
  #entries = new Map<Key, Value>();
  #weight = 0;

  constructor(limit: number, weigh: (value: Value) => number = () => 1) {
    this.#limit = limit;
    this.#weigh = weigh;
  }

  get(key: Key): Value | undefined {
    return this.#entries.get(key);
  }

  set(key: Key, value: Value): void {
    this.#delete(key);
    this.#entries.set(key, value);
    this.#weight += this.#weigh(value);
    if (this.#weight <= this.#limit) return;
    for (const oldest of this.#entries.keys()) {
      if (this.#weight <= this.#limit || oldest === key) return;
      this.#delete(oldest);
    }
  }

  clone(): BoundedMap<Key, Value> {
    const copy = new BoundedMap<Key, Value>(this.#limit, this.#weigh);
    copy.#entries = new Map(this.#entries);
    copy.#weight = this.#weight;
    return copy;
  }

  #delete(key: Key): void {
    const value = this.#entries.get(key);
    if (this.#entries.delete(key)) this.#weight -= this.#weigh(value as Value);
  }
}
