// The message being handled, and what a program can do about it.

import { concat, utf8 } from './bytes';
import { gr_message_id, gr_panic, gr_read, gr_reply, gr_send, gr_size, gr_source, gr_value } from './env';
import { U256 } from './u256';

/** 32 bytes. An Ethereum address has 12 zero bytes in front. */
export type ActorId = Uint8Array;

/** Ends the message with an error reply and undoes all it did. */
export function panicWith(payload: Uint8Array): void {
  gr_panic(payload.dataStart, payload.length);
}

/** Panics in the words of a Rust program, which tools know how to read. */
export function panic(message: string): void {
  panicWith(utf8(`panicked with '${message}'`));
}

/** The build has failed assertions and bounds checks end here. */
export function onAbort(message: string | null, _file: string | null, _line: u32, _column: u32): void {
  panic(message ? message : '<unknown>');
}

/** Room for what a syscall reports: an error number, and sometimes a message id. */
class Outcome {
  private readonly bytes: Uint8Array = new Uint8Array(36);

  get address(): usize {
    return this.bytes.dataStart;
  }

  check(syscall: string): void {
    const error = load<u32>(this.address);
    if (error !== 0) panic(`${syscall} failed with error ${error}`);
  }
}

export function payload(): Uint8Array {
  const size = new Uint32Array(1);
  gr_size(size.dataStart);
  const bytes = new Uint8Array(size[0]);
  const outcome = new Outcome();
  gr_read(0, bytes.length, bytes.dataStart, outcome.address);
  outcome.check('gr_read');
  return bytes;
}

export function source(): ActorId {
  const id = new Uint8Array(32);
  gr_source(id.dataStart);
  return id;
}

export function messageId(): Uint8Array {
  const id = new Uint8Array(32);
  gr_message_id(id.dataStart);
  return id;
}

/** The wei attached to the message. */
export function value(): U256 {
  const wei = new U256();
  gr_value(wei.bytes.dataStart);
  return wei;
}

/** For entry points that are not payable. */
export function refuseValue(entry: string): void {
  if (!value().isZero()) panic(`'${entry}' accepts no value`);
}

export function reply(payload: Uint8Array, wei: U256 = new U256()): void {
  const outcome = new Outcome();
  gr_reply(payload.dataStart, payload.length, wei.bytes.dataStart, outcome.address);
  outcome.check('gr_reply');
}

export function send(destination: ActorId, payload: Uint8Array): void {
  const destinationAndValue = concat(destination, new Uint8Array(16));
  const outcome = new Outcome();
  gr_send(destinationAndValue.dataStart, payload.dataStart, payload.length, 0, outcome.address);
  outcome.check('gr_send');
}
