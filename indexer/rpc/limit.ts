const FIRST_PATIENCE = 8;
const MAX_PATIENCE = 512;

/** A provider's limit as far as we have learned it. It falls at once, and is probed upwards ever more rarely. */
export class Limit {
  value: number;
  #successes = 0;
  #patience = FIRST_PATIENCE;
  #beforeProbe: number | undefined;

  constructor(readonly max: number) {
    this.value = max;
  }

  /** A request of `size` was refused. A suggestion counts only if it is smaller. */
  refused(size: number, suggested = size): void {
    if (size > this.value) return;
    const probeFailed = this.#beforeProbe !== undefined && this.#beforeProbe < size;
    const fallback = probeFailed ? (this.#beforeProbe as number) : Math.ceil(size / 2);
    if (probeFailed) this.#patience = Math.min(MAX_PATIENCE, this.#patience * 2);
    this.value = suggested >= 1 && suggested < size ? suggested : fallback;
    this.#beforeProbe = undefined;
    this.#successes = 0;
  }

  accepted(size: number): void {
    if (size < this.value || this.value === this.max || ++this.#successes < this.#patience) return;
    if (this.#beforeProbe !== undefined) this.#patience = FIRST_PATIENCE;
    this.#beforeProbe = this.value;
    this.value = Math.min(this.max, this.value * 2);
    this.#successes = 0;
  }
}
