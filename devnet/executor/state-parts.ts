// A program's state as the node's RPC shows it: a tree of parts, each found by its hash in its parent.

import { createHash } from 'node:crypto';
import type { Hex } from 'viem';
import { actorIdToAddress, toHex } from '../../src/protocol/bytes.js';
import { stringifyExactJson } from '../../src/protocol/json.js';
import { replyCodeToTagged } from '../../src/protocol/reply-codes.js';
import type { ProgramState, ProgramStatus } from '../../src/protocol/state.js';
import type { ProgramMemory } from '../wasm/index.js';
import type { Dispatch, Parked, Program } from './program.js';

const MAX_DIRECT_PAYLOAD_BYTES = 1023;
const MAX_CACHED_QUEUE_SIZE = 255;

/** As the node's errors name them. */
export type PartKind =
  'queue' | 'waitlist' | 'stash' | 'mailbox' | 'user mailbox' | 'pages' | 'page region' | 'page data' | 'payload';

/** Told of each part whose hash is written, with a way to get its JSON. */
export type OnPart = (kind: PartKind, hash: Hex, read: () => unknown) => void;

/** Only the state hash has a specified formula. Clients cannot check the others, so they use the fastest hash. */
const sha256 = (content: string | Uint8Array): Hex => `0x${createHash('sha256').update(content).digest('hex')}`;

function mapEntries<Value>(map: Iterable<[Hex, Value]>, convert: (value: Value) => unknown): object {
  const sorted = [...map].sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(sorted.map(([key, value]) => [key, convert(value)]));
}

function hashPart(kind: PartKind, json: unknown, onPart: OnPart): Hex {
  const hash = sha256(stringifyExactJson(json));
  onPart(kind, hash, () => json);
  return hash;
}

function payloadJson(payload: Uint8Array, onPart: OnPart): object {
  if (payload.length <= MAX_DIRECT_PAYLOAD_BYTES) return { Direct: Array.from(payload) };
  const hash = sha256(payload);
  onPart('payload', hash, () => toHex(payload));
  return { Stored: hash };
}

function dispatchJson(
  { id, kind, source, payload, value, reply, waited, type, call }: Dispatch,
  onPart: OnPart,
): object {
  return {
    id,
    kind,
    source: actorIdToAddress(source),
    payload: payloadJson(payload, onPart),
    value,
    details: reply ? { Reply: { to: reply.to, code: replyCodeToTagged(reply.code) } } : null,
    context: waited
      ? { initialized: [], reservation_nonce: 0, system_reservation: null, local_nonce: waited.sendCount }
      : null,
    message_type: type,
    call,
  };
}

function mailboxJson({ mailbox }: Program, onPart: OnPart): object {
  const byUser = new Map<Hex, Map<Hex, Parked>>();
  for (const [id, entry] of mailbox) {
    const user = actorIdToAddress(entry.user);
    byUser.set(user, (byUser.get(user) ?? new Map()).set(id, entry));
  }
  const entryJson = ({ dispatch: { payload, value, type }, expiry }: Parked) => ({
    value: { payload: payloadJson(payload, onPart), value, message_type: type },
    expiry,
  });
  const inner = mapEntries(byUser, (entries) => hashPart('user mailbox', mapEntries(entries, entryJson), onPart));
  return { inner, changed: false };
}

/** The collections of a state, as `program_readFullState` inlines them. */
export function collectionsJson(program: Program, onPart: OnPart) {
  const json = (dispatch: Dispatch) => dispatchJson(dispatch, onPart);
  return {
    canonical_queue: program.queues.Canonical.map(json),
    injected_queue: program.queues.Injected.map(json),
    waitlist: {
      inner: mapEntries(program.waitlist, ({ dispatch, expiry }) => ({ value: json(dispatch), expiry })),
      changed: false,
    },
    stash: mapEntries(program.stash, ({ dispatch, user, expiry }) => ({
      value: [json(dispatch), user && actorIdToAddress(user)],
      expiry,
    })),
    mailbox: mailboxJson(program, onPart),
  };
}

function pagesJson(memory: ProgramMemory, onPart: OnPart): (Hex | null)[] {
  const regionJson = (index: number) => {
    const chunks = memory.region(index);
    for (const { hash, data } of chunks) onPart('page data', hash, () => toHex(data));
    return Object.fromEntries(chunks.map(({ page, hash }) => [page, hash]));
  };
  const hashes = memory.regionHashes();
  for (const [index, hash] of hashes.entries()) if (hash) onPart('page region', hash, () => regionJson(index));
  return hashes;
}

function statusOf({ status, memory }: Program, onPart: OnPart): ProgramStatus {
  if (status.kind !== 'active') {
    const actor = actorIdToAddress(status.actor);
    return status.kind === 'exited' ? { Exited: actor } : { Terminated: actor };
  }
  const { allocationsHash, pagesHash } = memory;
  if (pagesHash) onPart('pages', pagesHash, () => pagesJson(memory, onPart));
  return { Active: { allocationsHash, pagesHash, memoryInfix: 0, initialized: status.initialized } };
}

export function stateOf(program: Program, onPart: OnPart = () => {}): ProgramState {
  const collections = collectionsJson(program, onPart);
  const hashUnlessEmpty = (kind: PartKind, json: unknown, size: number) => (size ? hashPart(kind, json, onPart) : null);
  const queue = (json: object[]) => ({
    hash: hashUnlessEmpty('queue', json, json.length),
    cachedQueueSize: Math.min(json.length, MAX_CACHED_QUEUE_SIZE),
  });
  return {
    program: statusOf(program, onPart),
    canonicalQueue: queue(collections.canonical_queue),
    injectedQueue: queue(collections.injected_queue),
    waitlistHash: hashUnlessEmpty('waitlist', collections.waitlist, program.waitlist.size),
    stashHash: hashUnlessEmpty('stash', collections.stash, program.stash.size),
    mailboxHash: hashUnlessEmpty('mailbox', collections.mailbox, program.mailbox.size),
    balance: program.balance,
    executableBalance: program.executableBalance,
  };
}
