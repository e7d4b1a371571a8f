import { randomBytes } from 'node:crypto';
import type { Address, Hex } from 'viem';
import type { Logger } from '../../runtime/logger.js';
import { addressToActorId, toBytes, toHex } from '../../src/protocol/bytes.js';
import type { FeedItem, Reply } from '../../src/protocol/message.js';
import type { EthBlock } from '../chain/follower.js';
import type { ChainRequest } from '../chain/requests.js';
import { enqueue } from './delivery.js';
import { type Change, Draft } from './draft.js';
import type { Execution, RunCode } from './handle-message.js';
import type { PooledTransaction } from './pool.js';
import type { Programs } from './program.js';
import { runQueues } from './queues.js';
import { applyRequest, runTimers } from './requests.js';
import type { StateStore } from './state-store.js';

/** What Ethereum is told of one program. */
export interface Transition extends Pick<Change, 'committed' | 'claims' | 'valueToReceive' | 'inheritor'> {
  address: Address;
  stateHash: Hex;
}

/** A block of the validators' own chain. */
export interface Mb {
  hash: Hex;
  height: number;
  anchor: Pick<EthBlock, 'hash' | 'number'>;
  transitions: Transition[];
}

interface Input {
  programs: Programs;
  height: number;
  anchor: EthBlock;
  transactions: PooledTransaction[];
  /** Of the Ethereum blocks since the last MB's anchor, if the anchor has moved. */
  requests: ChainRequest[] | undefined;
  states: StateStore;
  run: RunCode;
  logger: Logger;
}

interface Computed {
  mb: Mb;
  programs: Programs;
  feed: Map<Address, FeedItem>;
  promises: Map<Hex, Reply>;
  executions: Execution[];
}

export function computeBlock({
  programs,
  height,
  anchor,
  transactions,
  requests,
  states,
  run,
  logger,
}: Input): Computed {
  const draft = new Draft(programs, anchor);
  for (const { hash: id, address, data } of transactions) {
    const message = { id, source: addressToActorId(address), payload: toBytes(data.payload), value: 0n };
    enqueue(draft.edit(data.destination).program, { ...message, kind: 'Handle', type: 'Injected', call: false });
  }
  if (requests) {
    for (const request of requests) applyRequest(draft, request, logger);
    runTimers(draft);
  }
  const executions = runQueues(draft, run);

  const mb: Mb = {
    hash: toHex(randomBytes(32)),
    height,
    anchor: { hash: anchor.hash, number: anchor.number },
    transitions: [],
  };
  const feed = new Map<Address, FeedItem>();
  for (const address of [...draft.changes.keys()].sort()) {
    const { program, messages, ...effects } = draft.edit(address);
    const { hash, changed } = states.record(program);
    if (!changed && messages.length + effects.claims.length === 0 && effects.valueToReceive === 0n) continue;
    mb.transitions.push({ address, stateHash: hash, ...effects });
    feed.set(address, { mbHash: mb.hash, newStateHash: hash, messages });
  }
  return { mb, programs: draft.programs(), feed, promises: draft.promises, executions };
}
