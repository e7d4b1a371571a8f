import { VaraEthError } from '../errors.js';
import { escapeControls } from '../text.js';

/** An IDL cannot be used. Code `INVALID_IDL`. */
export class IdlError extends VaraEthError {
  override name = 'IdlError';
  /** Where the fault is, when it has a place in the text. Lines and columns count from 1. */
  declare readonly file?: string;
  declare readonly line?: number;
  declare readonly column?: number;

  constructor(problem: string, place?: { file: string; line: number; column: number }) {
    super('INVALID_IDL', `${place ? `${escapeControls(place.file)}:${place.line}:${place.column}: ` : ''}${problem}.`);
    Object.assign(this, place);
  }
}

/**
 * A value does not fit its type (code `INVALID_VALUE`), bytes do not (`INVALID_PAYLOAD`), or a name or payload
 * points at nothing in the IDL (`UNKNOWN_ROUTE`).
 */
export class CodecError extends VaraEthError {
  override name = 'CodecError';
  /** The way to the value at fault, such as `Shop.Order.items[2].price`. Empty when there is none. */
  readonly path: string;

  constructor(code: 'INVALID_VALUE' | 'INVALID_PAYLOAD' | 'UNKNOWN_ROUTE', path: string, problem: string) {
    super(code, `${path && `${path}: `}${problem}.`);
    this.path = path;
  }
}
