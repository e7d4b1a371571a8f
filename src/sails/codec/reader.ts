import type { Hex } from 'viem';
import { WRONG_IDL } from './directory.js';
import { Trail } from './trail.js';
import { hexToText } from './utf8.js';

/** Reads straight from checked, lower-case hex, so that ids and bytes are slices and nothing is converted twice. */
export class Reader extends Trail {
  declare readonly hex: Hex;
  /** The end of the furthest bytes read, in digits. */
  declare at: number;

  constructor(root: string, hex: Hex, at: number) {
    super('INVALID_PAYLOAD', root);
    this.hex = hex;
    this.at = at;
  }

  /** Checks that the payload has `size` bytes from `at`. */
  need(size: number, depth: number, at = this.at): void {
    const left = Math.max(0, (this.hex.length - at) / 2);
    if (size > left) this.fail(depth, `expected ${size} more bytes, found ${left}`);
  }

  text(digits: string, depth: number): string {
    return hexToText(digits) ?? this.fail(depth, 'the text is not UTF-8');
  }

  /** Checks that nothing is left. */
  end(): void {
    if (this.at < this.hex.length) this.fail(0, `${(this.hex.length - this.at) / 2} bytes are left over${WRONG_IDL}`);
  }
}
