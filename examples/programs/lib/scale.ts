// The part of the SCALE encoding that the examples need.

import { concat, copyOf, utf8 } from './bytes';
import { ActorId, panic } from './gear';
import { U256 } from './u256';

export class Reader {
  private position: i32 = 0;

  constructor(
    private readonly payload: Uint8Array,
    /** What to panic with if the payload ends too soon. */
    public complaint: string,
  ) {}

  take(length: i32): Uint8Array {
    if (length > this.payload.length - this.position) panic(this.complaint);
    this.position += length;
    return this.payload.subarray(this.position - length, this.position);
  }

  u8(): u8 {
    return this.take(1)[0];
  }

  u32(): u32 {
    return load<u32>(this.take(4).dataStart);
  }

  u256(): U256 {
    return new U256(this.take(32));
  }

  actorId(): ActorId {
    return this.take(32);
  }

  string(): string {
    // The low two bits of a length say whether it takes 1, 2 or 4 bytes.
    let length: u32 = this.u8();
    const mode = length & 3;
    if (mode === 3) panic(this.complaint);
    for (let i: u32 = 1; i < 1 << mode; i++) length |= (<u32>this.u8()) << (8 * i);
    const bytes = this.take(length >> 2);
    return String.UTF8.decodeUnsafe(bytes.dataStart, bytes.length);
  }
}

export class Writer {
  bytes: Uint8Array = new Uint8Array(0);

  raw(bytes: Uint8Array): Writer {
    this.bytes = concat(this.bytes, bytes);
    return this;
  }

  u8(value: u8): Writer {
    return this.integer(value, 1);
  }

  u16(value: u16): Writer {
    return this.integer(value, 2);
  }

  u32(value: u32): Writer {
    return this.integer(value, 4);
  }

  bool(value: bool): Writer {
    return this.u8(value ? 1 : 0);
  }

  u256(value: U256): Writer {
    return this.raw(value.bytes);
  }

  actorId(id: ActorId): Writer {
    return this.raw(id);
  }

  string(text: string): Writer {
    return this.list(utf8(text));
  }

  /** A list of bytes, which is also how a string is encoded. */
  list(bytes: Uint8Array): Writer {
    const mode = bytes.length < 1 << 6 ? 0 : bytes.length < 1 << 14 ? 1 : 2;
    return this.integer((bytes.length << 2) | mode, 1 << mode).raw(bytes);
  }

  private integer(value: u32, size: i32): Writer {
    return this.raw(copyOf(U256.from(value).bytes.dataStart, size));
  }
}
