import type { Address, Hex } from 'viem';
import { messageOf } from '../errors.js';
import type { ReplyInfo } from '../node/program-data.js';
import { type EventEncoding, parseEventFrame } from '../protocol/message.js';
import { toJson } from '../sails/codec/values.js';
import { CodecError } from '../sails/errors.js';
import { type IdlFunction, labelOf } from '../sails/model.js';
import type { Idl } from '../sails/parse-idl.js';
import { escapeControls } from '../text.js';
import { ProgramError } from './errors.js';
import type { DecodedEvent } from './types.js';

/** A call, query or init message, encoded. */
export interface Request {
  idl: Idl;
  program: Address;
  target: IdlFunction;
  payload: Hex;
}

const MAX_QUOTED_LENGTH = 1024;

const quote = (text: string) => escapeControls(text.slice(0, MAX_QUOTED_LENGTH));

/** The result in a reply. Throws `ProgramError` if it holds none. */
export function resultOf({ idl, program, target, payload }: Request, reply: ReplyInfo, messageId?: Hex): unknown {
  const facts = { program, messageId, reply };
  const subject = `${labelOf(target)} of ${program}`;
  if (reply.code.isSuccess) {
    try {
      return idl.decodeReply(payload, reply.payload);
    } catch (cause) {
      const advice = messageId ? 'It has run, so do not repeat it; check' : 'Check';
      const message = `${subject} gave a reply that does not fit the IDL: ${messageOf(cause)} ${advice} that the IDL is this program's.`;
      throw new ProgramError('UNDECODABLE_REPLY', message, { ...facts, cause });
    }
  }
  if (reply.code.name !== 'UserspacePanic') {
    throw new ProgramError('PROGRAM_FAILED', `${subject} failed. ${reply.code.reason}`, facts);
  }
  const panic = idl.decodePanic(payload, reply.payload);
  if (panic.kind === 'error') {
    const message = `${subject} threw ${quote(JSON.stringify(toJson(panic.error)))}.`;
    throw new ProgramError('PROGRAM_THREW', message, { ...facts, error: panic.error });
  }
  const message = `${subject} panicked: ${quote(panic.kind === 'text' ? panic.message : panic.bytes)}`;
  throw new ProgramError('PROGRAM_PANICKED', message, {
    ...facts,
    ...(panic.kind === 'text' && { panic: panic.message }),
  });
}

/** Undefined for an event that the IDL does not declare. Throws for one that it declares otherwise. */
export function decodeEvent(idl: Idl, encoding: EventEncoding, payload: Hex): DecodedEvent | undefined {
  try {
    if (encoding === 'scale') return { ...idl.decodeEvent(payload), encoding };
    const frame = parseEventFrame(payload);
    return frame ? { ...idl.decodeLog(frame), encoding } : undefined;
  } catch (error) {
    if (error instanceof CodecError && error.code === 'UNKNOWN_ROUTE') return undefined;
    throw error;
  }
}
