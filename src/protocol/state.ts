import type { Address, Hex } from 'viem';
import type { Checks } from './check.js';

/** Whether a program runs. `Exited` names its inheritor; `Terminated`, the sender of its failed init message. */
export type ProgramStatus =
  | { Active: { allocationsHash: Hex | null; pagesHash: Hex | null; memoryInfix: number; initialized: boolean } }
  | { Exited: Address }
  | { Terminated: Address };

/** One of a program's two queues. */
export interface QueueSummary {
  hash: Hex | null;
  /** Stops at 255. */
  cachedQueueSize: number;
}

/** What a state hash covers. A null hash stands for an empty collection. */
export interface ProgramState {
  program: ProgramStatus;
  canonicalQueue: QueueSummary;
  injectedQueue: QueueSummary;
  waitlistHash: Hex | null;
  stashHash: Hex | null;
  mailboxHash: Hex | null;
  /** Ether, in wei. */
  balance: bigint;
  /** wVARA, in base units. */
  executableBalance: bigint;
}

const optionalHash = (value: unknown, name: string, check: Checks) => (value === null ? null : check.hash(value, name));

export function programStatusFromWire(wire: unknown, check: Checks): ProgramStatus {
  const status = check.object(wire, 'program');
  if ('Exited' in status) return { Exited: check.address(status.Exited, 'program.Exited') };
  if ('Terminated' in status) return { Terminated: check.address(status.Terminated, 'program.Terminated') };
  const active = check.object(status.Active, 'program.Active');
  return {
    Active: {
      allocationsHash: optionalHash(active.allocations_hash, 'allocations_hash', check),
      pagesHash: optionalHash(active.pages_hash, 'pages_hash', check),
      memoryInfix: Number(check.uint(active.memory_infix, 'memory_infix', 32)),
      initialized: check.boolean(active.initialized, 'initialized'),
    },
  };
}

export function programStateFromWire(wire: unknown, check: Checks): ProgramState {
  const state = check.object(wire, 'state');
  const queue = (name: string): QueueSummary => {
    const { hash, cached_queue_size } = check.object(state[name], name);
    return {
      hash: optionalHash(hash, `${name}.hash`, check),
      cachedQueueSize: Number(check.uint(cached_queue_size, `${name}.cached_queue_size`, 8)),
    };
  };
  return {
    program: programStatusFromWire(state.program, check),
    canonicalQueue: queue('canonical_queue'),
    injectedQueue: queue('injected_queue'),
    waitlistHash: optionalHash(state.waitlist_hash, 'waitlist_hash', check),
    stashHash: optionalHash(state.stash_hash, 'stash_hash', check),
    mailboxHash: optionalHash(state.mailbox_hash, 'mailbox_hash', check),
    balance: check.uint(state.balance, 'balance', 128),
    executableBalance: check.uint(state.executable_balance, 'executable_balance', 128),
  };
}
