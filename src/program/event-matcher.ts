import type { Hex } from 'viem';
import { BoundedMap } from '../bounded-map.js';

/** In characters of hex: about 50,000 ordinary events, for each of the two sources. */
const REMEMBERED_LENGTH = 16_000_000;
const ENTRY_OVERHEAD = 100;
const MAX_EQUAL_EVENTS = 2000;

/** An event as a log shows it. An Ethereum event's log has no id, but it is among those that its batch claims. */
export interface Logged {
  /** Its block and index. */
  place: string;
  payload: Hex;
  /** Shared by all of a batch's logs that have no id of their own. */
  possibleIds: ReadonlySet<Hex>;
}

/** A log that was delivered, and that no item of the feed has been matched to. */
interface Unmatched extends Logged {
  isUndone: boolean;
}

/** Tells the first sighting of each of one program's events from later ones. Equal payloads may be distinct events. */
export class EventMatcher {
  /** Payloads by message id. */
  readonly #known = new BoundedMap<Hex, Hex>(REMEMBERED_LENGTH, (payload) => payload.length + ENTRY_OVERHEAD);
  /** By payload. */
  readonly #unmatched = new BoundedMap<Hex, Unmatched[]>(REMEMBERED_LENGTH, (list) =>
    list.reduce((sum, { payload }) => sum + payload.length + ENTRY_OVERHEAD, ENTRY_OVERHEAD),
  );
  /** Ids that a batch's earlier logs have been matched to. */
  readonly #taken = new WeakMap<ReadonlySet<Hex>, Set<Hex>>();

  isNewFromNode(id: Hex, payload: Hex): boolean {
    if (this.#known.get(id) === payload) return false;
    this.#known.set(id, payload);
    return !this.#take(payload, (log) => log.possibleIds.has(id));
  }

  isNewFromEthereum(log: Logged): boolean {
    const { payload, possibleIds } = log;
    const taken = this.#taken.get(possibleIds) ?? new Set();
    for (const id of possibleIds) {
      if (taken.has(id) || this.#known.get(id) !== payload) continue;
      this.#taken.set(possibleIds, taken.add(id));
      return false;
    }
    const landsAgain = this.#take(payload, ({ isUndone }) => isUndone);
    const others = this.#unmatched.get(payload)?.slice(-MAX_EQUAL_EVENTS) ?? [];
    this.#unmatched.set(payload, [...others, { ...log, isUndone: false }]);
    return !landsAgain;
  }

  /** A reorg removed this log. Its batch will be committed again. */
  undo({ place, payload }: Logged): void {
    const log = this.#unmatched.get(payload)?.find((each) => each.place === place);
    if (log) log.isUndone = true;
  }

  #take(payload: Hex, isWanted: (log: Unmatched) => boolean): boolean {
    const logs = this.#unmatched.get(payload) ?? [];
    const index = logs.findIndex(isWanted);
    if (index >= 0) this.#unmatched.set(payload, logs.toSpliced(index, 1));
    return index >= 0;
  }
}
