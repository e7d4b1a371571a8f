import type { Address, Hex } from 'viem';
import { eventEncodingOf, type ProgramMessage, parseEventFrame } from '../../src/protocol/message.js';
import { mirrorEvents } from '../ethereum/events.js';
import type { DecodedOutput, Output } from '../rows.js';

/** The encoding of the event that a message is, if it is one. A frame that is malformed or poses as a Mirror's is not. */
export function encodingOf(destination: Address, payload: Hex): Output['encoding'] {
  const encoding = eventEncodingOf(destination);
  if (encoding !== 'ethereum') return encoding;
  const frame = parseEventFrame(payload);
  return frame && !mirrorEvents.hasTopic(frame.topics[0]) ? encoding : null;
}

/** The columns that a message from calldata or from the feed fills by itself. */
export const contentOf = ({ id, destination, payload, value, replyDetails, call }: ProgramMessage) => ({
  id,
  destination,
  payload,
  value,
  call,
  reply_to: replyDetails?.to ?? null,
  code: replyDetails?.code ?? null,
  encoding: replyDetails ? null : encodingOf(destination, payload),
});

export const UNDECODED_OUTPUT: DecodedOutput = {
  service: null,
  name: null,
  decoded: null,
  error: null,
  decode_error: null,
};
