import type { Address } from 'viem';
import { BoundedMap } from '../../src/bounded-map.js';
import { feedItemToWire, messageToWire } from '../../src/protocol/message.js';
import type { ProgramStatus, QueueSummary } from '../../src/protocol/state.js';
import type { Executor } from '../executor/executor.js';
import { collectionsJson, type OnPart, type PartKind, stateOf } from '../executor/state-parts.js';
import { found, param, runtimeError } from './errors.js';
import type { RpcApi, Sink } from './session.js';

/** Four full page regions. */
const MAX_SHOWN_PARTS = 4 * 8192;

function statusJson(status: ProgramStatus): object {
  if (!('Active' in status)) return status;
  const { allocationsHash, pagesHash, memoryInfix, initialized } = status.Active;
  return {
    Active: { allocations_hash: allocationsHash, pages_hash: pagesHash, memory_infix: memoryInfix, initialized },
  };
}

const queueJson = ({ hash, cachedQueueSize }: QueueSummary) => ({ hash, cached_queue_size: cachedQueueSize });

/** The `program_` methods and the feed. */
export function programApi(executor: Executor): RpcApi {
  // A client learns a part's hash only from its parent, so parts are indexed as they are shown, not as they are made.
  const shown = new BoundedMap<string, () => unknown>(MAX_SHOWN_PARTS);
  const onPart: OnPart = (kind, hash, read) => shown.set(kind + hash, read);
  const reader =
    (kind: PartKind) =>
    ([hash]: unknown[]) =>
      found(shown.get(kind + param.hash(hash, 'hash')), `Failed to read ${kind} by hash`)();
  const programAt = (hash: unknown) =>
    found(executor.state.states.find(param.hash(hash, 'hash')), 'Failed to read state by hash');

  const subscribers = new Map<Address, Set<Sink>>();
  executor.on('feed', (item) => {
    const sinks = subscribers.get(item.program);
    const wire = sinks && feedItemToWire(item);
    for (const sink of sinks ?? []) sink.notify(wire);
  });

  return {
    methods: {
      program_ids: () => [...executor.state.programs.keys()].sort(),
      program_codeId: ([program]) =>
        found(executor.state.programs.get(param.address(program, 'program')), 'Failed to get code id').codeId,
      program_readState([hash]) {
        const state = stateOf(programAt(hash), onPart);
        return {
          program: statusJson(state.program),
          canonical_queue: queueJson(state.canonicalQueue),
          injected_queue: queueJson(state.injectedQueue),
          waitlist_hash: state.waitlistHash,
          stash_hash: state.stashHash,
          mailbox_hash: state.mailboxHash,
          balance: state.balance,
          executable_balance: state.executableBalance,
        };
      },
      program_readFullState([hash]) {
        const program = programAt(hash);
        return {
          program: statusJson(stateOf(program, onPart).program),
          ...collectionsJson(program, onPart),
          balance: program.balance,
          executable_balance: program.executableBalance,
        };
      },
      program_readQueue: reader('queue'),
      program_readWaitlist: reader('waitlist'),
      program_readStash: reader('stash'),
      program_readMailbox: reader('mailbox'),
      program_readUserMailbox: reader('user mailbox'),
      program_readPages: reader('pages'),
      program_readPageRegion: reader('page region'),
      program_readPageData: reader('page data'),
      program_readPayload: reader('payload'),
      program_calculateReplyForHandle([at, source, program, payload, value, topUp]) {
        if (at != null) param.hash(at, 'at');
        const result = executor.calculateReply({
          source: param.address(source, 'source'),
          program: param.address(program, 'program'),
          payload: param.hex(payload, 'payload'),
          value: param.uint(value, 'value', 128),
          topUp: param.uint(topUp ?? 0, 'top_up', 128),
        });
        if ('failure' in result) throw runtimeError(result.failure);
        const { reply, messages } = result;
        return {
          reply: { payload: reply.payload, value: reply.value, code: reply.code },
          messages: messages.map(messageToWire),
        };
      },
    },
    subscriptions: {
      program_subscribeBestState: {
        unsubscribe: 'program_unsubscribeBestState',
        open([address], sink) {
          const program = param.address(address, 'program');
          const sinks = subscribers.get(program) ?? new Set();
          subscribers.set(program, sinks.add(sink));
          return () => {
            sinks.delete(sink);
            if (sinks.size === 0) subscribers.delete(program);
          };
        },
      },
    },
  };
}
