// Apart from state.ts, so that a bundle which never checks a state need not carry the SCALE library.

import { UInt } from '@polkadot/types-codec/base/UInt';
import type { Registry } from '@polkadot/types-codec/types';
import type { Hex } from 'viem';
import { addressToActorId, blake2b256, toBytes, ZERO_HASH } from './bytes.js';
import type { ProgramState, ProgramStatus, QueueSummary } from './state.js';

/** Integers look nothing up, and a real registry would bring in all of `@polkadot/types`. */
const registry = {} as Registry;

const uint = (value: bigint | number, bits: 8 | 32 | 128) => new UInt(registry, value, bits).toU8a();
const variant = (index: number, ...fields: Uint8Array[]) => [uint(index, 8), ...fields];
const optionalHash = (hash: Hex | null) => (hash === null ? variant(0) : variant(1, toBytes(hash)));
const queue = ({ hash, cachedQueueSize }: QueueSummary) => [...optionalHash(hash), uint(cachedQueueSize, 8)];

function status(program: ProgramStatus): Uint8Array[] {
  if ('Exited' in program) return variant(1, toBytes(addressToActorId(program.Exited)));
  if ('Terminated' in program) return variant(2, toBytes(addressToActorId(program.Terminated)));
  const { allocationsHash, pagesHash, memoryInfix, initialized } = program.Active;
  const fields = [...optionalHash(allocationsHash), ...optionalHash(pagesHash), uint(memoryInfix, 32)];
  return variant(0, ...fields, uint(Number(initialized), 8));
}

/** The hash that `Mirror.stateHash()` holds for this state. A new program's blank state hashes to zero. */
export function hashProgramState(state: ProgramState): Hex {
  const fields = [
    ...status(state.program),
    ...queue(state.canonicalQueue),
    ...queue(state.injectedQueue),
    ...optionalHash(state.waitlistHash),
    ...optionalHash(state.stashHash),
    ...optionalHash(state.mailboxHash),
    uint(state.balance, 128),
    uint(state.executableBalance, 128),
  ];
  return fields.every((bytes) => bytes.every((byte) => byte === 0)) ? ZERO_HASH : blake2b256(...fields);
}
