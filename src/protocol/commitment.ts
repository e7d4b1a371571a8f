// Nothing on Ethereum says which executions a batch covers. It names only its last MB and each program's last
// state hash, so both are looked up in what the node's feed showed.

import type { Hex } from 'viem';

/**
 * How a commitment is known. `log`: Ethereum shows the message itself. `exact`: a batch ends at its MB or in its
 * state. `inferred`: a batch covers something that came after it.
 */
export type CommitmentProof = 'log' | 'exact' | 'inferred';

/** What a program did in one MB, as far as matching needs it. A `FeedItem` is one. */
export interface Execution {
  mbHash: Hex;
  newStateHash: Hex;
}

/** What one batch says about one program. */
export interface Landing {
  /** From `MBCommitted`. */
  head?: Hex | undefined;
  /** From the program's `StateChanged`, if the batch has one. */
  stateHash?: Hex | undefined;
}

/**
 * The index of the last execution that a batch is known to cover, or -1. `executions` are one program's, oldest
 * first, without those that were abandoned or that earlier batches covered.
 */
export function lastCommittedIndex(executions: readonly Execution[], { head, stateHash }: Landing): number {
  const byBlock = executions.findIndex((execution) => execution.mbHash === head);
  // A state can recur, so its first occurrence is the most that may be claimed.
  return byBlock >= 0 ? byBlock : executions.findIndex((execution) => execution.newStateHash === stateHash);
}

/** How the execution at `index` is known to be committed, given `lastCommittedIndex`; null if it is not. */
export function commitmentProof(index: number, lastCommitted: number): Exclude<CommitmentProof, 'log'> | null {
  if (index > lastCommitted) return null;
  return index === lastCommitted ? 'exact' : 'inferred';
}

interface ExecutionWithMessages extends Execution {
  messages: readonly { id: Hex }[];
}

/** Whether `later` shows that `earlier` came from an abandoned proposal: an agreed message is never sent again. */
export function supersedes(later: ExecutionWithMessages, earlier: ExecutionWithMessages): boolean {
  if (later.mbHash === earlier.mbHash) return false;
  const ids = new Set(later.messages.map((message) => message.id));
  return earlier.messages.some((message) => ids.has(message.id));
}
