import { readFileSync } from 'node:fs';
import { concatHex, type Hex, isHex, pad, toHex } from 'viem';
import { assemble } from './wat.js';

let wasm: Uint8Array | undefined;

/**
 * A program whose `init` and `handle` run the script in their payload; an empty one does nothing. A failed syscall
 * panics with `syscall error <number>`. Its `handle_reply` records the reply and wakes the message that sent the request.
 */
export function probeWasm(): Uint8Array {
  wasm ??= assemble(readFileSync(new URL('probe/probe.wat', import.meta.url), 'utf8'));
  return wasm;
}

/** Hex is bytes; any other string is UTF-8 text. */
type Data = Uint8Array | string;

const hexOf = (data: Data): Hex => (isHex(data) ? data : toHex(data));
const littleEndian = (value: bigint | number, size: number) =>
  toHex(Buffer.from(toHex(value, { size }).slice(2), 'hex').reverse());

function encodeStep(kind: number, number: number, ...parts: Hex[]): Hex {
  const bytes = concatHex(parts);
  return concatHex([...[kind, number, bytes.length / 2 - 1].map((field) => littleEndian(field, 4)), bytes]);
}

/** Joins steps into a payload. A single step is one too. */
export const script = (...steps: Hex[]): Hex => concatHex(steps);

/** Destinations and inheritors are addresses or 32-byte ids. */
export const step = {
  reply: (payload: Data = '0x', value = 0n) => encodeStep(0, 0, littleEndian(value, 16), hexOf(payload)),
  send: (destination: Hex, payload: Data = '0x', { value = 0n, delay = 0 } = {}) =>
    encodeStep(1, delay, pad(destination), littleEndian(value, 16), hexOf(payload)),
  /** The script goes on from here when the message resumes. */
  wait: (blocks: number) => encodeStep(2, blocks),
  wake: (messageId: Hex) => encodeStep(3, 0, messageId),
  exit: (inheritor: Hex) => encodeStep(4, 0, pad(inheritor)),
  /** Panics with exactly these bytes. */
  panic: (payload: Data) => encodeStep(5, 0, hexOf(payload)),
  loop: () => encodeStep(6, 0),
  debug: (text: Data) => encodeStep(7, 0, hexOf(text)),
  /** Adds to a counter that is kept between messages. */
  add: (amount: number) => encodeStep(8, amount),
  /** Replies with what `decodeFacts` reads. */
  facts: () => encodeStep(9, 0),
  /** From now on, `handle_reply` also runs these steps. */
  onReply: (...steps: Hex[]) => encodeStep(10, 0, ...steps),
};

/** Reads the reply of `step.facts()`. `source` is a 32-byte id, and `replies` counts the replies handled so far. */
export function decodeFacts(reply: Hex | Uint8Array) {
  const bytes = Buffer.from(hexOf(reply).slice(2), 'hex');
  const hex = (start: number, end?: number) => toHex(bytes.subarray(start, end));
  const u128 = (at: number) => bytes.readBigUInt64LE(at) | (bytes.readBigUInt64LE(at + 8) << 64n);
  const replies = bytes.readUInt32LE(84);
  return {
    counter: Number(bytes.readBigUInt64LE(0)),
    source: hex(8, 40),
    value: u128(40),
    valueAvailable: u128(56),
    blockHeight: bytes.readUInt32LE(72),
    blockTimestamp: Number(bytes.readBigUInt64LE(76)),
    replies,
    lastReply: replies === 0 ? null : { code: hex(88, 92), value: u128(92), to: hex(108, 140), payload: hex(144) },
  };
}
