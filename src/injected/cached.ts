/** A value read on demand and kept for a while. Callers share one read, and no timer is involved. */
export class Cached<T> {
  readonly #read: (previous: T | undefined) => Promise<T>;
  readonly #lifetime: (value: T) => number;
  #entry: { value: T; readAt: number } | undefined;
  #reading: Promise<T> | undefined;
  #queued: Promise<T> | undefined;

  constructor(read: (previous: T | undefined) => Promise<T>, lifetime: (value: T) => number) {
    this.#read = read;
    this.#lifetime = lifetime;
  }

  /** The last value read, however old. */
  get last(): T | undefined {
    return this.#entry?.value;
  }

  /** The kept value. Past half its lifetime it is also renewed in the background, so steady use never waits. */
  async get(): Promise<T> {
    const entry = this.#entry;
    const used = entry ? (Date.now() - entry.readAt) / this.#lifetime(entry.value) : Number.NaN;
    if (!entry || !(used >= 0 && used < 1)) return this.#reading ?? this.#start();
    if (used > 0.5 && !this.#reading) this.#start().catch(() => {});
    return entry.value;
  }

  /** A value whose read began after this call. */
  refresh(): Promise<T> {
    if (!this.#reading) return this.#start();
    const next = () => {
      this.#queued = undefined;
      return this.#reading ?? this.#start();
    };
    this.#queued ??= this.#reading.then(next, next);
    return this.#queued;
  }

  /** Makes the next `get` read again. */
  expire(): void {
    if (this.#entry) this.#entry.readAt = 0;
  }

  #start(): Promise<T> {
    const readAt = Date.now();
    this.#reading = this.#read(this.#entry?.value)
      .then((value) => {
        this.#entry = { value, readAt };
        return value;
      })
      .finally(() => {
        this.#reading = undefined;
      });
    return this.#reading;
  }
}
