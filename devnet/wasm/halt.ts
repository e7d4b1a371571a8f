import { REPLY_CODES, type ReplyCodeName } from '../../src/protocol/reply-codes.js';
import type { Completion, Trap } from './types.js';

/** Thrown through the program's frames to end its execution. It is no `Error`, as a stack trace would be wasted. */
export class Halt<Outcome extends Completion | Trap = Completion | Trap> {
  constructor(readonly outcome: Outcome) {}
}

export function trap(name: ReplyCodeName, reason: string, payload: Uint8Array = new Uint8Array()): Halt<Trap> {
  return new Halt({ kind: 'trap', code: REPLY_CODES[name], payload, reason });
}

/** The program misused a syscall in a way that has no error number. */
export const hostTrap = (reason: string): Halt<Trap> => trap('BackendError', reason);

export const outOfGas = (): Halt<Trap> => trap('RanOutOfGas', 'ran out of gas');
