import type { Hex } from 'viem';
import type { Instance } from '../instance.js';
import type { ExecutionInput } from '../types.js';
import type { Outbox } from './outbox.js';

/** One execution, as its syscalls see it. */
export interface Context {
  instance: Instance;
  input: ExecutionInput;
  outbox: Outbox;
}

export interface Syscall {
  /** Charged first, whatever comes of the call. */
  gas: number;
  /** Arguments are unsigned. */
  run(context: Context, ...args: number[]): unknown;
}

/** The error numbers that a program can be given. */
const ERRORS = {
  notEnoughValue: 101,
  readRangeOverflows: 103,
  readPastPayload: 104,
  notAReply: 105,
  cannotReplyToReply: 108,
  bufferTooLarge: 200,
  outsideMemory: 201,
  payloadTooLarge: 300,
  tooManySends: 301,
  alreadyReplied: 302,
  alreadyWoken: 303,
  alreadyCommitted: 304,
  unknownHandle: 305,
  tooManyBytesSent: 311,
  sliceStartsPastPayload: 312,
  sliceEndsPastPayload: 313,
  notEnoughGasForDelay: 399,
  unsupported: 0xffffffff,
} as const;

/** Thrown inside `writeResult`: the syscall returns this error, and the program runs on. */
export class Refusal {
  constructor(readonly error: keyof typeof ERRORS) {}
}

export const ID_BYTES = 32;
export const VALUE_BYTES = 16;

export const hexBytes = (hex: Hex): Buffer => Buffer.from(hex.slice(2), 'hex');

export const toId = (bytes: Buffer): Hex => `0x${bytes.toString('hex', 0, ID_BYTES)}`;

export const toValue = (bytes: Buffer): bigint => bytes.readBigUInt64LE(0) | (bytes.readBigUInt64LE(8) << 64n);

export function littleEndian(value: bigint | number, size: number): Buffer {
  return Buffer.from(value.toString(16).padStart(size * 2, '0'), 'hex').reverse();
}

/** Reads an argument of a syscall that has a result pointer, where a bad pointer is an error and not a trap. */
export function readArgument({ instance }: Context, address: number, length: number): Buffer {
  if (!instance.memory.contains(address, length)) throw new Refusal('outsideMemory');
  return instance.read(address, length);
}

/** Writes an error number at `address`, then `size` bytes: those that `action` gives, or zeros if it refuses. */
export function writeResult({ instance }: Context, address: number, size: number, action: () => Uint8Array): void {
  const result = Buffer.alloc(4 + size);
  try {
    result.set(action(), 4);
  } catch (thrown) {
    if (!(thrown instanceof Refusal)) throw thrown;
    result.writeUInt32LE(ERRORS[thrown.error]);
  }
  instance.write(address, result);
}

const NOTHING = new Uint8Array();

/** `writeResult` for a result that is only the error number. */
export function writeStatus(context: Context, address: number, action: () => void): void {
  writeResult(context, address, 0, () => {
    action();
    return NOTHING;
  });
}
