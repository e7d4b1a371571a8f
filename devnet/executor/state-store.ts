import type { Address, Hex } from 'viem';
import { BoundedMap } from '../../src/bounded-map.js';
import { ZERO_ADDRESS, ZERO_HASH } from '../../src/protocol/bytes.js';
import { hashProgramState } from '../../src/protocol/state-hash.js';
import { blankProgram, type Program } from './program.js';
import { stateOf } from './state-parts.js';

const RECENT_STATES_PER_PROGRAM = 256;
const COMMITTED_STATES_PER_PROGRAM = 64;

interface History {
  hash: Hex;
  recent: BoundedMap<Hex, Program>;
  /** Kept apart, so that a busy program's newer states do not push out the one its Mirror names. */
  committed: BoundedMap<Hex, Program>;
}

/** Each program's state hash, and its last states by hash. */
export class StateStore {
  #histories = new Map<Address, History>();

  /** Records a program's newest state. Gives its hash, and whether that is new. */
  record(program: Program): { hash: Hex; changed: boolean } {
    const known = this.#histories.get(program.address);
    const hash = hashProgramState(stateOf(program));
    const recent = known?.recent ?? new BoundedMap(RECENT_STATES_PER_PROGRAM);
    const committed = known?.committed ?? new BoundedMap(COMMITTED_STATES_PER_PROGRAM);
    recent.set(hash, program);
    this.#histories.set(program.address, { hash, recent, committed });
    return { hash, changed: known?.hash !== hash };
  }

  keepCommitted(address: Address, hash: Hex): void {
    const history = this.#histories.get(address);
    const program = history?.recent.get(hash);
    if (program) history?.committed.set(hash, program);
  }

  find(hash: Hex): Program | undefined {
    if (hash === ZERO_HASH) return blankProgram(ZERO_ADDRESS, ZERO_HASH);
    for (const { recent, committed } of this.#histories.values()) {
      const program = recent.get(hash) ?? committed.get(hash);
      if (program) return program;
    }
    return undefined;
  }

  clone(): StateStore {
    const copy = new StateStore();
    for (const [address, { hash, recent, committed }] of this.#histories) {
      copy.#histories.set(address, { hash, recent: recent.clone(), committed: committed.clone() });
    }
    return copy;
  }
}
