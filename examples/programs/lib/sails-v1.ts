// Payloads of IDL v1: calls, replies and events begin with names.

import { panic, payload, refuseValue, reply, send, value } from './gear';
import { Reader, Writer } from './scale';

/** The arguments of the init message, which must call the constructor `name`. */
export function readConstructor(name: string): Reader {
  const args = new Reader(payload(), 'Unexpected ctor: <unknown>');
  const called = args.string();
  if (called !== name) panic(`Unexpected ctor: ${called}`);
  args.complaint = `Unknown request: ${name}`;
  return args;
}

/** The message being handled, which must call a function of `service`. */
export class Call {
  readonly method: string;
  readonly args: Reader;

  constructor(private readonly service: string) {
    const args = new Reader(payload(), 'Unexpected service: <unknown>');
    const called = args.string();
    if (called !== service) panic(`Unexpected service: ${called}`);
    args.complaint = `Unknown request: ${service}`;
    this.method = args.string();
    this.args = args;
  }

  reply(result: Writer): void {
    reply(new Writer().string(this.service).string(this.method).raw(result.bytes).bytes);
  }

  /** Sails names the function as Rust spells it. */
  refuseValue(): void {
    if (value().isZero()) return;
    let name = '';
    for (let i = 0; i < this.method.length; i++) {
      const code = this.method.charCodeAt(i);
      const isCapital = code >= 0x41 && code <= 0x5a;
      if (isCapital && i > 0) name += '_';
      name += String.fromCharCode(isCapital ? code + 0x20 : code);
    }
    refuseValue(name);
  }

  panicAsUnknown(): void {
    panic(this.args.complaint);
  }
}

/** A SCALE event is a message to the zero address. */
export function emit(service: string, event: string, data: Writer): void {
  send(new Uint8Array(32), new Writer().string(service).string(event).raw(data.bytes).bytes);
}
