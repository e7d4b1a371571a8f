// Payloads of IDL v2, in both encodings: SCALE after a 16-byte header, or Solidity calldata.

import { concat, equal, hex } from './bytes';
import { messageId, panic, panicWith, payload, reply, send } from './gear';
import { Reader, Writer } from './scale';
import { U256 } from './u256';

/** "GM", version 1, 16 bytes. */
const MAGIC = '474d0110';
const HEADER_BYTES = 16;

/** What stands for the interface id of a constructor, whose route is 0. */
export const CONSTRUCTORS = '0000000000000000';

/** A number as a word of the Solidity ABI. */
export function abiWord(value: u32): Uint8Array {
  return U256.from(value).bytes.reverse();
}

/** The message being handled. It is answered in the encoding it came in. */
export class Call {
  private readonly payload: Uint8Array;
  private readonly args: Reader;
  private entryId: u16 = 0;
  private isAbi: bool = false;
  /** Set if the caller is a contract that wants to be called back. */
  private callback: string | null = null;

  constructor(
    private readonly interfaceId: string,
    /** The service's place in the program's `services`, from 1. */
    private readonly route: u8,
  ) {
    const bytes = payload();
    this.payload = bytes;
    this.args = new Reader(bytes, 'Failed to decode params');
  }

  /**
   * Whether the message calls this entry, in which case its arguments can be read next.
   * `selector` is that of its Solidity function, and `callback` that of the matching `replyOn_…`.
   */
  is(entryId: u16, selector: string, callback: string): bool {
    this.entryId = entryId;
    this.isAbi = this.startsWith(hex(selector));
    // Route 0 means "the only route with this interface".
    if (!this.isAbi && !this.startsWith(this.header(this.route)) && !this.startsWith(this.header(0))) return false;
    this.args.take(this.isAbi ? 4 : HEADER_BYTES);
    if (this.isAbi && this.u32() !== 0) this.callback = callback;
    return true;
  }

  u32(): u32 {
    if (!this.isAbi) return this.args.u32();
    const word = this.args.take(32);
    const value = bswap(load<u32>(word.dataStart + 28));
    if (!equal(word, abiWord(value))) panic(this.args.complaint);
    return value;
  }

  replyU32(result: u32, wei: U256 = new U256()): void {
    if (this.isAbi) reply(concat(this.abiPrefix(), abiWord(result)), wei);
    else reply(new Writer().raw(this.header(this.route)).u32(result).bytes, wei);
  }

  /** Answers a function without a result, or a constructor. The automatic empty reply does, except for a callback. */
  replyUnit(): void {
    if (this.callback !== null) reply(this.abiPrefix());
  }

  /** Fails with a variant of the function's `throws` type. Solidity callers get only its name. */
  fail(variant: i32, name: string): void {
    if (this.isAbi) panic(name);
    else panicWith(new Writer().raw(this.header(this.route)).u8(<u8>variant).bytes);
  }

  /** For a message that matched no entry. As in Sails, one without even a header is ignored. */
  refuse(complaint: string): void {
    if (this.startsWith(hex(MAGIC)) && this.payload.length >= HEADER_BYTES) panic(complaint);
  }

  private startsWith(prefix: Uint8Array): bool {
    return equal(this.payload.subarray(0, prefix.length), prefix);
  }

  private header(route: u8): Uint8Array {
    return new Writer().raw(hex(MAGIC)).raw(hex(this.interfaceId)).u16(this.entryId).u8(route).u8(0).bytes;
  }

  private abiPrefix(): Uint8Array {
    const callback = this.callback;
    return callback === null ? new Uint8Array(0) : concat(hex(callback), messageId());
  }
}

/** An Ethereum event is a message to the address 0xff…ff, which the program's Mirror turns into a log. */
export function emitLog(topics: Uint8Array[], data: Uint8Array): void {
  const frame = new Writer().u8(<u8>topics.length);
  for (let i = 0; i < topics.length; i++) frame.raw(topics[i]);
  send(new Uint8Array(32).fill(0xff, 12), frame.raw(data).bytes);
}
