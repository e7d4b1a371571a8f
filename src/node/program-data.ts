// The parts of a program's state and its messages, as queries return them.

import type { Address, Hex } from 'viem';
import { response } from '../protocol/check.js';
import { type FeedItem, messageFromWire, type ProgramMessage, replyFromWire } from '../protocol/message.js';
import { replyCodeFromTagged } from '../protocol/reply-codes.js';
import { type ProgramStatus, programStatusFromWire } from '../protocol/state.js';
import { ReplyCode } from '../reply-code.js';

/** What a program answered. */
export interface ReplyInfo {
  payload: Hex;
  /** Ether, in wei. */
  value: bigint;
  code: ReplyCode;
}

/** A reply, message or event from a program to an address that is not a program. */
export interface Message extends Omit<ProgramMessage, 'replyDetails'> {
  /** Set exactly when this is a reply. */
  replyDetails: { to: Hex; code: ReplyCode } | null;
}

/** What a program would answer. Nothing was kept or signed. */
export interface CalculatedReply extends ReplyInfo {
  /** What else it would send to users, events included. Null from a legacy node, which does not say. */
  messages: Message[] | null;
}

/** What a program did in one proposed Vara.eth block. It is unsigned, and the block may yet be abandoned. */
export interface ProgramBestState {
  mbHash: Hex;
  newStateHash: Hex;
  messages: Message[];
}

/** A payload under 1024 bytes, or the hash to give to `readPayload`. */
export type PayloadLookup = { Direct: Hex } | { Stored: Hex };

/** Whether a message stems from the Mirror or from an injected transaction. */
export type MessageType = 'Canonical' | 'Injected';

/** A message on its way to a program. */
export interface Dispatch {
  id: Hex;
  kind: 'Init' | 'Handle' | 'Reply';
  source: Address;
  payload: PayloadLookup;
  value: bigint;
  details: { Reply: { to: Hex; code: ReplyCode } } | null;
  /** Set once the message has waited. */
  context: {
    initialized: Address[];
    reservationNonce: bigint;
    systemReservation: bigint | null;
    localNonce: number;
  } | null;
  messageType: MessageType;
  call: boolean;
}

/** A value that lapses at an Ethereum block height. */
export interface Expiring<Value> {
  value: Value;
  expiry: number;
}

/** Waiting messages, by id. */
export type Waitlist = { inner: Record<Hex, Expiring<Dispatch>>; changed: boolean };
/** Delayed messages by id, each with the user it is for, or null if it is for this program. */
export type Stash = Record<Hex, Expiring<[Dispatch, Address | null]>>;
/** For each user with mail, the hash to give to `readUserMailbox`. */
export type Mailbox = { inner: Record<Address, Hex>; changed: boolean };
/** One user's unanswered messages, by id. */
export type UserMailbox = Record<Hex, Expiring<{ payload: PayloadLookup; value: bigint; messageType: MessageType }>>;

/** A state with its parts in place of their hashes. A part is null only if the node has lost it. */
export interface FullProgramState {
  program: ProgramStatus;
  canonicalQueue: Dispatch[] | null;
  injectedQueue: Dispatch[] | null;
  waitlist: Waitlist | null;
  stash: Stash | null;
  mailbox: Mailbox | null;
  balance: bigint;
  executableBalance: bigint;
}

export const orNull = <T>(wire: unknown, read: (wire: unknown) => T): T | null => (wire == null ? null : read(wire));

/** A height, time or counter. */
export const smallInteger = (wire: unknown, name: string): number => Number(response.uint(wire, name, 53));

const oneOf = <Name extends string>(wire: unknown, name: string, ...names: Name[]): Name =>
  names.includes(wire as Name) ? (wire as Name) : response.fail(name, names.join(' or '), wire);

const messageType = (wire: unknown) => oneOf(wire, 'message_type', 'Canonical', 'Injected');

function record<T>(wire: unknown, name: string, keyBytes: number, read: (wire: unknown) => T): Record<Hex, T> {
  const entries = Object.entries(response.object(wire, name));
  return Object.fromEntries(
    entries.map(([key, item]) => [response.hex(key, `a key of ${name}`, keyBytes), read(item)]),
  );
}

const expiringById = <T>(wire: unknown, name: string, read: (wire: unknown) => T) =>
  record(wire, name, 32, (item): Expiring<T> => {
    const { value, expiry } = response.object(item, `an entry of ${name}`);
    return { value: read(value), expiry: smallInteger(expiry, 'expiry') };
  });

function lookupFromWire(wire: unknown): PayloadLookup {
  const { Direct, Stored } = response.object(wire, 'payload');
  return Stored === undefined
    ? { Direct: response.byteArray(Direct, 'payload.Direct') }
    : { Stored: response.hash(Stored, 'payload.Stored') };
}

function dispatchFromWire(wire: unknown): Dispatch {
  const fields = response.object(wire, 'dispatch');
  return {
    id: response.hash(fields.id, 'dispatch.id'),
    kind: oneOf(fields.kind, 'dispatch.kind', 'Init', 'Handle', 'Reply'),
    source: response.address(fields.source, 'dispatch.source'),
    payload: lookupFromWire(fields.payload),
    value: response.uint(fields.value, 'dispatch.value', 128),
    details: orNull(fields.details, (details) => {
      const { to, code } = response.object(response.object(details, 'details').Reply, 'details.Reply');
      return { Reply: { to: response.hash(to, 'to'), code: ReplyCode.fromBytes(replyCodeFromTagged(code, response)) } };
    }),
    context: orNull(fields.context, (item) => {
      const context = response.object(item, 'context');
      return {
        initialized: addressesFromWire(context.initialized),
        reservationNonce: response.uint(context.reservation_nonce, 'reservation_nonce', 64),
        systemReservation: orNull(context.system_reservation, (gas) => response.uint(gas, 'system_reservation', 64)),
        localNonce: smallInteger(context.local_nonce, 'local_nonce'),
      };
    }),
    messageType: messageType(fields.message_type),
    call: response.boolean(fields.call, 'dispatch.call'),
  };
}

export const addressesFromWire = (wire: unknown): Address[] =>
  response.array(wire, 'addresses').map((address) => response.address(address, 'an address'));

export const queueFromWire = (wire: unknown): Dispatch[] => response.array(wire, 'queue').map(dispatchFromWire);

export function waitlistFromWire(wire: unknown): Waitlist {
  const { inner, changed } = response.object(wire, 'waitlist');
  return { inner: expiringById(inner, 'waitlist', dispatchFromWire), changed: changed === true };
}

export const stashFromWire = (wire: unknown): Stash =>
  expiringById(wire, 'stash', (pair) => {
    const [dispatch, user] = response.array(pair, 'a stashed message');
    return [dispatchFromWire(dispatch), orNull(user, (address) => response.address(address, 'its user'))];
  });

export function mailboxFromWire(wire: unknown): Mailbox {
  const { inner, changed } = response.object(wire, 'mailbox');
  const users = record(inner, 'mailbox', 20, (hash) => response.hash(hash, 'a user mailbox hash'));
  return { inner: users, changed: changed === true };
}

export const userMailboxFromWire = (wire: unknown): UserMailbox =>
  expiringById(wire, 'user mailbox', (item) => {
    const { payload, value, message_type } = response.object(item, 'mail');
    return {
      payload: lookupFromWire(payload),
      value: response.uint(value, 'value', 128),
      messageType: messageType(message_type),
    };
  });

export function fullStateFromWire(wire: unknown): FullProgramState {
  const state = response.object(wire, 'state');
  return {
    program: programStatusFromWire(state.program, response),
    canonicalQueue: orNull(state.canonical_queue, queueFromWire),
    injectedQueue: orNull(state.injected_queue, queueFromWire),
    waitlist: orNull(state.waitlist, waitlistFromWire),
    stash: orNull(state.stash, stashFromWire),
    mailbox: orNull(state.mailbox, mailboxFromWire),
    balance: response.uint(state.balance, 'balance', 128),
    executableBalance: response.uint(state.executable_balance, 'executable_balance', 128),
  };
}

/** Turns the bytes of a `code` field into a `ReplyCode`. */
export const withReplyCode = <T extends { code: Hex }>(fields: T): Omit<T, 'code'> & { code: ReplyCode } => ({
  ...fields,
  code: ReplyCode.fromBytes(fields.code),
});

const toMessage = (message: ProgramMessage): Message => ({
  ...message,
  replyDetails: message.replyDetails && withReplyCode(message.replyDetails),
});

export const toBestState = (item: FeedItem): ProgramBestState => ({ ...item, messages: item.messages.map(toMessage) });

export function calculatedReplyFromWire(wire: unknown): CalculatedReply {
  const fields = response.object(wire, 'reply');
  if (!('reply' in fields)) return { ...withReplyCode(replyFromWire(fields, response)), messages: null };
  const messages = response
    .array(fields.messages, 'messages')
    .map((item) => toMessage(messageFromWire(item, response)));
  return { ...withReplyCode(replyFromWire(fields.reply, response)), messages };
}
