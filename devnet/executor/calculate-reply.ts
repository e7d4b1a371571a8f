import type { Address, Hex } from 'viem';
import { addressToActorId, toBytes, ZERO_HASH } from '../../src/protocol/bytes.js';
import type { ProgramMessage, Reply } from '../../src/protocol/message.js';
import { enqueue } from './delivery.js';
import { type BlockInfo, Draft } from './draft.js';
import type { RunCode } from './handle-message.js';
import { hasQueuedMessages, type Programs } from './program.js';
import { runQueues } from './queues.js';

export interface Calculation {
  source: Address;
  program: Address;
  payload: Hex;
  value: bigint;
  /** Executable balance to pretend the program has besides its own. */
  topUp: bigint;
}

/** What a message would be answered, keeping nothing. A failure is given in the node's own words. */
export function calculateReply(
  programs: Programs,
  block: BlockInfo,
  run: RunCode,
  { source, program: address, payload, value, topUp }: Calculation,
): { reply: Reply; messages: ProgramMessage[] } | { failure: string } {
  const status = programs.get(address)?.status;
  const id = addressToActorId(address);
  if (!status) return { failure: `not found state hash for program (${id})` };
  if (status.kind === 'active' && !status.initialized) return { failure: `program ${id} isn't yet initialized` };

  const draft = new Draft(programs, block, true);
  for (const queued of programs.values()) {
    if (hasQueuedMessages(queued)) draft.edit(queued.address).program.queues = { Canonical: [], Injected: [] };
  }
  const { program } = draft.edit(address);
  program.executableBalance += topUp;
  enqueue(program, {
    id: ZERO_HASH,
    kind: 'Handle',
    source: addressToActorId(source),
    payload: toBytes(payload),
    value,
    type: 'Canonical',
    call: false,
  });
  runQueues(draft, run, () => draft.promises.has(ZERO_HASH));

  const reply = draft.promises.get(ZERO_HASH);
  if (!reply) return { failure: "reply wasn't found" };
  const messages = [...draft.changes.values()].flatMap((change) => change.messages);
  return { reply, messages: messages.filter((message) => message.replyDetails?.to !== ZERO_HASH) };
}
