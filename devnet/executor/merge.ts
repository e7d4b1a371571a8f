import type { Address } from 'viem';
import type { StateTransition } from '../../src/protocol/batch.js';
import { byteLength, ZERO_ADDRESS, ZERO_HASH } from '../../src/protocol/bytes.js';
import type { Mb, Transition } from './compute-block.js';

const MAX_BATCH_BYTES = 100 * 1024;
// In ABI encoding, offsets and lengths included.
const TRANSITION_BYTES = 11 * 32;
const MESSAGE_BYTES = 9 * 32;
const CLAIM_BYTES = 3 * 32;

function toStateTransition(transition: Transition): StateTransition {
  const { address, stateHash, inheritor, valueToReceive, claims, committed } = transition;
  return {
    actorId: address,
    newStateHash: stateHash,
    exited: inheritor !== undefined,
    inheritor: inheritor ?? ZERO_ADDRESS,
    valueToReceive: valueToReceive < 0n ? -valueToReceive : valueToReceive,
    valueToReceiveNegativeSign: valueToReceive < 0n,
    valueClaims: claims,
    messages: committed.map((message) => ({
      ...message,
      replyDetails: message.replyDetails ?? { to: ZERO_HASH, code: '0x00000000' },
    })),
  };
}

/** Merges, per program, as many of `mbs` as fit in a batch. The first is taken whatever its size. */
export function mergeBlocks(mbs: readonly Mb[]): { last: Mb | undefined; transitions: StateTransition[] } {
  const merged = new Map<Address, Transition>();
  let last: Mb | undefined;
  let bytes = 0;
  for (const mb of mbs) {
    for (const { address, committed, claims } of mb.transitions) {
      bytes += (merged.has(address) ? 0 : TRANSITION_BYTES) + claims.length * CLAIM_BYTES;
      for (const { payload } of committed) bytes += MESSAGE_BYTES + Math.ceil(byteLength(payload) / 32) * 32;
    }
    if (bytes > MAX_BATCH_BYTES && merged.size > 0) break;
    last = mb;
    for (const next of mb.transitions) {
      const earlier = merged.get(next.address);
      merged.set(next.address, {
        ...earlier,
        ...next,
        committed: [...(earlier?.committed ?? []), ...next.committed],
        claims: [...(earlier?.claims ?? []), ...next.claims],
        valueToReceive: (earlier?.valueToReceive ?? 0n) + next.valueToReceive,
      });
    }
  }
  // The Router must have taken ether back before it can hand it on.
  const transitions = [...merged.values()].map(toStateTransition);
  transitions.sort((a, b) => Number(b.valueToReceiveNegativeSign) - Number(a.valueToReceiveNegativeSign));
  return { last, transitions };
}
