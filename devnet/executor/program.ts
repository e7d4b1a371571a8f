import type { Address, Hex } from 'viem';
import { EMPTY_MEMORY, type ProgramMemory } from '../wasm/index.js';

/** Whether a message stems from a Mirror or from an injected transaction. All that it causes inherits this. */
export type MessageType = 'Canonical' | 'Injected';

/** A message on its way. `source` is a 32-byte actor id. */
export interface Dispatch {
  id: Hex;
  kind: 'Init' | 'Handle' | 'Reply';
  source: Hex;
  payload: Uint8Array;
  value: bigint;
  type: MessageType;
  /** Whether its reply is delivered by a call. */
  call: boolean;
  reply?: { to: Hex; code: Hex };
  /** Set once it has waited. */
  waited?: { sendCount: number };
}

/** A message that is set aside until the Ethereum height `expiry`. */
export interface Parked {
  dispatch: Dispatch;
  expiry: number;
}

export type Status = { kind: 'active'; initialized: boolean } | { kind: 'exited' | 'terminated'; actor: Hex };

/** One program. Once its MB is computed it is never changed, so snapshots and old states can share it. */
export interface Program {
  address: Address;
  codeId: Hex;
  status: Status;
  hasInitMessage: boolean;
  memory: ProgramMemory;
  queues: Record<MessageType, Dispatch[]>;
  waitlist: Map<Hex, Parked>;
  /** Delayed sends: this program's own to `user`, or another's to this program. */
  stash: Map<Hex, Parked & { user: Hex | null }>;
  mailbox: Map<Hex, Parked & { user: Hex }>;
  balance: bigint;
  executableBalance: bigint;
}

export type Programs = ReadonlyMap<Address, Program>;

export function blankProgram(address: Address, codeId: Hex): Program {
  return {
    address,
    codeId,
    status: { kind: 'active', initialized: false },
    hasInitMessage: false,
    memory: EMPTY_MEMORY,
    queues: { Canonical: [], Injected: [] },
    waitlist: new Map(),
    stash: new Map(),
    mailbox: new Map(),
    balance: 0n,
    executableBalance: 0n,
  };
}

export function copyProgram(program: Program): Program {
  return {
    ...program,
    queues: { Canonical: [...program.queues.Canonical], Injected: [...program.queues.Injected] },
    waitlist: new Map(program.waitlist),
    stash: new Map(program.stash),
    mailbox: new Map(program.mailbox),
  };
}

export const hasQueuedMessages = ({ queues }: Program): boolean => queues.Canonical.length + queues.Injected.length > 0;
