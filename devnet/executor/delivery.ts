// Where a program's messages go, and the ether with them. Ether that has left one Mirror and not yet reached
// another, or a user, is held by the Router.

import type { Hex } from 'viem';
import { actorIdToAddress, addressToActorId, toHex } from '../../src/protocol/bytes.js';
import { replyId } from '../../src/protocol/ids.js';
import { MAILBOX_EXPIRY_BLOCKS } from '../../src/protocol/limits.js';
import { eventEncodingOf, type ProgramMessage } from '../../src/protocol/message.js';
import { REPLY_CODES } from '../../src/protocol/reply-codes.js';
import type { Send } from '../wasm/index.js';
import type { Change, Draft } from './draft.js';
import type { Dispatch, MessageType, Program } from './program.js';

export interface Answer {
  code: Hex;
  payload: Uint8Array;
  value: bigint;
}

export const AUTO_REPLY: Answer = { code: REPLY_CODES.Auto, payload: new Uint8Array(), value: 0n };

export function enqueue(program: Program, dispatch: Dispatch): void {
  program.queues[dispatch.type].push(dispatch);
}

function replyDispatch(to: Hex, source: Hex, type: MessageType, { code, payload, value }: Answer): Dispatch {
  return { id: replyId(to), kind: 'Reply', source, payload, value, type, call: false, reply: { to, code } };
}

/** Shows a message to a user in the feed. Returns whether it also goes to Ethereum. */
function publish(draft: Draft, change: Change, user: Hex, dispatch: Dispatch, call = false): boolean {
  const message: ProgramMessage = {
    id: dispatch.id,
    destination: actorIdToAddress(user),
    payload: toHex(dispatch.payload),
    value: dispatch.value,
    replyDetails: dispatch.reply ?? null,
    call,
  };
  change.messages.push(message);
  draft.spent.messages += 1;
  draft.spent.bytes += dispatch.payload.length;
  draft.spent.callReplies += Number(call);
  const reachesEthereum = dispatch.type === 'Canonical' || dispatch.value > 0n || call;
  if (reachesEthereum) change.committed.push(message);
  return reachesEthereum;
}

function claim(change: Change, user: Hex, { id, value }: Dispatch): void {
  change.valueToReceive += value;
  change.claims.push({ messageId: id, destination: actorIdToAddress(user), value });
}

/** Gives a user a message that is not a reply. Its value has already left the program. */
export function deliverToUser(draft: Draft, change: Change, user: Hex, dispatch: Dispatch): void {
  const committed = publish(draft, change, user, dispatch);
  const address = actorIdToAddress(user);
  const isEvent = addressToActorId(address) === user && eventEncodingOf(address) !== null;
  if (isEvent && !draft.isCalculation) {
    if (committed) claim(change, user, dispatch);
    enqueue(change.program, replyDispatch(dispatch.id, user, dispatch.type, AUTO_REPLY));
  } else {
    change.program.mailbox.set(dispatch.id, { dispatch, user, expiry: draft.expiryAfter(MAILBOX_EXPIRY_BLOCKS) });
  }
}

/**
 * Ends `user`'s mailbox entry `id`: the user gets its value and the program gets `answer`, as a message of `type` or
 * else of the entry's own. Returns false if the user has no such entry.
 */
export function closeMailboxEntry(change: Change, user: Hex, id: Hex, answer: Answer, type?: MessageType): boolean {
  const entry = change.program.mailbox.get(id);
  if (entry?.user !== user) return false;
  change.program.mailbox.delete(id);
  claim(change, user, entry.dispatch);
  enqueue(change.program, replyDispatch(id, user, type ?? entry.dispatch.type, answer));
  return true;
}

function handToRouter(change: Change, value: bigint): void {
  change.program.balance -= value;
  change.valueToReceive -= value;
}

export function send(draft: Draft, change: Change, type: MessageType, message: Send): void {
  const { id, destination, payload, value, delay } = message;
  const source = addressToActorId(change.program.address);
  const dispatch: Dispatch = { id, kind: 'Handle', source, payload, value, type, call: false };
  const receiver = draft.programAt(destination);
  handToRouter(change, value);
  if (delay > 0) {
    const { stash } = (receiver ? draft.edit(receiver) : change).program;
    stash.set(id, { dispatch, user: receiver ? null : destination, expiry: draft.expiryAfter(delay) });
  } else if (receiver) {
    enqueue(draft.edit(receiver).program, dispatch);
  } else {
    deliverToUser(draft, change, destination, dispatch);
  }
}

export function promiseReply(draft: Draft, request: Dispatch, { code, payload, value }: Answer): void {
  draft.promises.set(request.id, { code, payload: toHex(payload), value });
}

/** Answers `request`, unless it is a reply itself. */
export function reply(draft: Draft, change: Change, request: Dispatch, answer: Answer): void {
  if (request.kind === 'Reply') return;
  const dispatch = replyDispatch(request.id, addressToActorId(change.program.address), request.type, answer);
  // The source of a calculation is taken on trust, and gets its reply even if it names a program.
  const isCalculated = draft.isCalculation && BigInt(request.id) === 0n;
  const sender = isCalculated ? undefined : draft.programAt(request.source);
  if (sender) {
    handToRouter(change, answer.value);
    enqueue(draft.edit(sender).program, dispatch);
    return;
  }
  change.program.balance -= answer.value;
  publish(draft, change, request.source, dispatch, request.call);
  if (request.type === 'Injected' || isCalculated) promiseReply(draft, request, answer);
}

/** Passes an exiting program's ether on. */
export function bequeath(draft: Draft, change: Change, inheritor: Hex): void {
  change.inheritor = actorIdToAddress(inheritor);
  const { balance } = change.program;
  const heir = draft.programAt(inheritor);
  if (heir && heir !== change.program.address) {
    // Through the Router: a Mirror's own payment to another Mirror may run out of gas, or else count as a top-up.
    handToRouter(change, balance);
    draft.edit(heir).program.balance += balance;
    draft.edit(heir).valueToReceive += balance;
  }
  change.program.balance = 0n;
}
