import { InvalidCodeError } from './errors.js';

export const malformed = (problem: string) => new InvalidCodeError(`the WASM is malformed: ${problem}.`);

/** Reads the WASM binary format's primitives, never past the end. */
export class WasmReader {
  position = 0;

  constructor(readonly bytes: Uint8Array) {}

  get done(): boolean {
    return this.position >= this.bytes.length;
  }

  byte(): number {
    const byte = this.bytes[this.position++];
    if (byte === undefined) throw malformed('it is cut short');
    return byte;
  }

  /** An unsigned LEB128. */
  u32(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 32; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80 && value < 2 ** 32) return value;
    }
    throw malformed('an integer is too long');
  }

  take(length: number): Uint8Array {
    if (length > this.bytes.length - this.position) throw malformed('it is cut short');
    this.position += length;
    return this.bytes.subarray(this.position - length, this.position);
  }

  /** Bytes that follow their length. */
  sized(): Uint8Array {
    return this.take(this.u32());
  }

  name(): string {
    return new TextDecoder('utf-8', { ignoreBOM: true }).decode(this.sized());
  }

  rest(): Uint8Array {
    return this.bytes.subarray(this.position);
  }
}
