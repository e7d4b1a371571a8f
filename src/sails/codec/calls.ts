import type { Hex } from 'viem';
import { CodecError } from '../errors.js';
import { BOOL, fixedBytes } from '../idl/primitives.js';
import { hashOf } from '../idl/resolve-types.js';
import { type Encoding, type IdlEvent, type IdlFunction, labelOf } from '../model.js';
import { AbiReader, encodeAbi } from './abi.js';
import { type Directory, describeStart, SELECTOR_DIGITS, WRONG_IDL } from './directory.js';
import { badArgument } from './hex.js';
import { ScaleReader } from './scale-decode.js';
import { encodeScale, encodeScaleFields } from './scale-encode.js';
import { ValueChecker } from './values.js';

/** How to encode a call or constructor. */
export interface EncodeOptions {
  /** By default `scale`, unless the function has only `abi` or `callReply` is set. */
  encoding?: Encoding;
  /** ABI mode: asks for the reply as a callback to the sending contract. Leave it off for a wallet. */
  callReply?: boolean;
}

/** How to decode a call or constructor. */
export interface DecodeOptions {
  /** Accepts bytes after the last argument, as programs do. Set it to learn what a stranger's message did. */
  ignoreTrailing?: boolean;
}

/** A call, query or constructor, known from the start of its payload. */
export interface Request {
  target: IdlFunction;
  payload: Hex;
  encoding: Encoding;
  directory: Directory<IdlFunction>;
}

const CALL_REPLY = { name: 'callReply', type: BOOL };
const MESSAGE_ID = { name: 'messageId', type: /* @__PURE__ */ fixedBytes(32, 'bytes32') };

export function identify(directory: Directory<IdlFunction>, payload: Hex): Request | undefined {
  const scale = directory.scale(payload);
  const target = scale ?? directory.abi(payload);
  return target && { target, payload, encoding: scale ? 'scale' : 'abi', directory };
}

export function checkEncoding(member: IdlFunction | IdlEvent, encoding: Encoding): void {
  if (member.encodings.includes(encoding)) return;
  throw new CodecError('UNKNOWN_ROUTE', labelOf(member), `its types or @codec rule out the encoding ${encoding}`);
}

export function encodeArgs(target: IdlFunction, args: unknown, options: EncodeOptions = {}): Hex {
  const { callReply = false, encoding = callReply ? 'abi' : (target.encodings[0] ?? 'abi') } = options;
  if (callReply && encoding !== 'abi') badArgument('encoding', '"abi" when callReply is set', encoding);
  checkEncoding(target, encoding);
  const checker = new ValueChecker(labelOf(target));
  const values = checker.fields(target.fields, args);
  if (encoding === 'scale' || !target.abi) return `${target.prefix}${encodeScaleFields(target.fields, values)}`;
  checker.fields([CALL_REPLY], [callReply]);
  return `${target.abi.selector}${encodeAbi([CALL_REPLY, ...target.fields], [callReply, ...values], checker)}`;
}

export function decodeArgs({ target, payload, encoding }: Request, options?: DecodeOptions) {
  const scale = encoding === 'scale';
  const reader = scale
    ? new ScaleReader(labelOf(target), payload, target.prefix.length)
    : new AbiReader(labelOf(target), payload, SELECTOR_DIGITS);
  const args = reader.fields(scale ? target.fields : [CALL_REPLY, ...target.fields]);
  if (!options?.ignoreTrailing) reader.end();
  return scale ? { args } : { args: args.slice(1), abi: { callReply: args[0] as boolean } };
}

/** The signature that a program gives the callback for a function's reply. */
export function callbackSignature({ abi, kind, result }: IdlFunction): string {
  return `replyOn_${abi?.name}(bytes32${kind === 'constructor' ? '' : `,${result.solidity ?? '()'}`})`;
}

export const callbackSelector = (target: IdlFunction): Hex =>
  hashOf([callbackSignature(target)])?.slice(0, SELECTOR_DIGITS) as Hex;

/** What an ABI reply starts with, and the values that follow. */
function abiReplyLayout({ target, payload }: Request) {
  const [callReply] = new AbiReader(labelOf(target), payload, SELECTOR_DIGITS).fields([CALL_REPLY]);
  const slots = target.result.kind === 'unit' ? [] : [{ name: 'result', type: target.result }];
  return callReply ? { start: callbackSelector(target), slots: [MESSAGE_ID, ...slots] } : { start: '0x' as Hex, slots };
}

export function encodeResult(request: Request, result: unknown, messageId?: Hex): Hex {
  const { target } = request;
  const checker = new ValueChecker(labelOf(target));
  const value = checker.check(target.result, result, checker.step(0, 'result'));
  if (request.encoding === 'scale') {
    return target.result.kind === 'unit' ? '0x' : `${target.prefix}${encodeScale(target.result, value)}`;
  }
  const { start, slots } = abiReplyLayout(request);
  const values = slots[0] === MESSAGE_ID ? [...checker.fields([MESSAGE_ID], [messageId]), value] : [value];
  return `${start}${encodeAbi(slots, values, checker)}`;
}

export function decodeResult(request: Request, reply: Hex): unknown {
  const { target, directory } = request;
  const hasResult = target.result.kind !== 'unit';
  const layout = request.encoding === 'abi' ? abiReplyLayout(request) : undefined;
  const reader = layout
    ? new AbiReader(labelOf(target), reply, layout.start.length)
    : new ScaleReader(labelOf(target), reply, target.prefix.length);
  if (reply === '0x') {
    if (!hasResult && !layout?.slots[0]) return null;
    reader.fail(0, `the reply is empty${WRONG_IDL}`);
  }
  if (layout ? !reply.startsWith(layout.start) : directory.scale(reply)?.prefix !== target.prefix) {
    reader.fail(0, `the reply is to something else: ${describeStart(reply)}`);
  }
  const values = reader.fields(layout ? layout.slots : [{ name: 'result', type: target.result }]);
  reader.end();
  return hasResult ? values.at(-1) : null;
}
