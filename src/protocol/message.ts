import type { Address, Hex } from 'viem';
import { toBytes, ZERO_ADDRESS } from './bytes.js';
import type { Checks } from './check.js';
import { replyCodeFromTagged, replyCodeToTagged } from './reply-codes.js';

/** What a program answered, with its code as bytes. */
export interface Reply {
  payload: Hex;
  /** Ether, in wei. */
  value: bigint;
  /** Four bytes; the first is zero for success. */
  code: Hex;
}

/** Anything a program sends to an address that is not a program: a reply, a message or an event. */
export interface ProgramMessage {
  id: Hex;
  destination: Address;
  payload: Hex;
  value: bigint;
  /** Set exactly when this is a reply. */
  replyDetails: { to: Hex; code: Hex } | null;
  /** Whether the Mirror delivers it by calling `destination`. */
  call: boolean;
}

/** One item of the node's feed: what a program did in one proposed block (MB). It is unsigned. */
export interface FeedItem {
  mbHash: Hex;
  newStateHash: Hex;
  messages: ProgramMessage[];
}

export function replyFromWire(wire: unknown, check: Checks): Reply {
  const { payload, value, code } = check.object(wire, 'reply');
  return {
    payload: check.hex(payload, 'reply.payload'),
    value: check.uint(value, 'reply.value', 128),
    code: check.hex(code, 'reply.code', 4),
  };
}

export function messageFromWire(wire: unknown, check: Checks): ProgramMessage {
  const fields = check.object(wire, 'message');
  const details = fields.reply_details == null ? null : check.object(fields.reply_details, 'message.reply_details');
  return {
    id: check.hash(fields.id, 'message.id'),
    destination: check.address(fields.destination, 'message.destination'),
    payload: check.byteArray(fields.payload, 'message.payload'),
    value: check.uint(fields.value, 'message.value', 128),
    replyDetails: details && {
      to: check.hash(details.to, 'message.reply_details.to'),
      code: replyCodeFromTagged(details.code, check),
    },
    call: check.boolean(fields.call, 'message.call'),
  };
}

export function messageToWire({ id, destination, payload, value, replyDetails, call }: ProgramMessage): object {
  const details = replyDetails && { to: replyDetails.to, code: replyCodeToTagged(replyDetails.code) };
  return { id, destination, payload: Array.from(toBytes(payload)), value, reply_details: details, call };
}

export function feedItemFromWire(wire: unknown, check: Checks): FeedItem {
  const fields = check.object(wire, 'best state');
  return {
    mbHash: check.hash(fields.mb_hash, 'mb_hash'),
    newStateHash: check.hash(fields.new_state_hash, 'new_state_hash'),
    messages: check.array(fields.messages, 'messages').map((message) => messageFromWire(message, check)),
  };
}

export function feedItemToWire({ mbHash, newStateHash, messages }: FeedItem): object {
  return { mb_hash: mbHash, new_state_hash: newStateHash, messages: messages.map(messageToWire) };
}

/** Where programs send SCALE events. */
const SCALE_EVENT_ADDRESS: Address = ZERO_ADDRESS;
/** Where programs send Ethereum events. */
export const ETHEREUM_EVENT_ADDRESS: Address = '0xffffffffffffffffffffffffffffffffffffffff';

/** How a program event is written: as an Ethereum log, or in SCALE. */
export type EventEncoding = 'ethereum' | 'scale';

/** The encoding of events sent to `destination`, or null if that is an ordinary user. */
export function eventEncodingOf(destination: Address): EventEncoding | null {
  if (destination === SCALE_EVENT_ADDRESS) return 'scale';
  return destination === ETHEREUM_EVENT_ADDRESS ? 'ethereum' : null;
}

/** An Ethereum event as a log holds it. */
export interface EventFrame {
  topics: Hex[];
  data: Hex;
}

/** Splits the payload of an Ethereum event: a count from 1 to 4, that many topics, then data. Null if malformed. */
export function parseEventFrame(payload: Hex): EventFrame | null {
  const count = Number.parseInt(payload.slice(2, 4), 16);
  const dataStart = 4 + count * 64;
  if (!(count >= 1 && count <= 4) || payload.length < dataStart) return null;
  return {
    topics: Array.from({ length: count }, (_, index): Hex => `0x${payload.slice(4 + index * 64, 68 + index * 64)}`),
    data: `0x${payload.slice(dataStart)}`,
  };
}

/** The payload that a program sent to produce this log. */
export function toEventFrame({ topics, data }: { topics: readonly Hex[]; data: Hex }): Hex {
  return `0x0${topics.length}${topics.map((topic) => topic.slice(2)).join('')}${data.slice(2)}`;
}
