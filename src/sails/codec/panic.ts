import type { Hex } from 'viem';
import { CodecError } from '../errors.js';
import { labelOf } from '../model.js';
import type { Request } from './calls.js';
import { ScaleReader } from './scale-decode.js';
import { hexToText } from './utf8.js';

/** What a panic's payload holds. Text is the program's own: escape it before showing it. */
export type Panic =
  /** The value of a `throws` clause. */
  | { kind: 'error'; error: unknown }
  /** `text` is the whole payload, and `message` is what the program said, without the framework's words around it. */
  | { kind: 'text'; text: string; message: string; location?: string }
  | { kind: 'bytes'; bytes: Hex };

/** Reads a panic's payload without an IDL. */
export function decodePanicText(payload: Hex): Panic {
  const text = hexToText(payload.slice(2));
  if (text === undefined) return { kind: 'bytes', bytes: payload };
  // Quotes inside are not escaped, and the last one is lost when a long message is cut.
  const [, quoted] = /^panicked with '(.*?)'?$/s.exec(text) ?? [];
  const [, message = quoted ?? text, location] = /^(.*)' at '([^']*)$/s.exec(quoted ?? '') ?? [];
  return { kind: 'text', text, message, ...(location && { location }) };
}

export function decodePanic(request: Request | undefined, payload: Hex): Panic {
  const target = request?.encoding === 'scale' ? request.target : undefined;
  if (!target?.throws || request?.directory.scale(payload)?.prefix !== target.prefix) return decodePanicText(payload);
  try {
    const reader = new ScaleReader(labelOf(target), payload, target.prefix.length);
    const error = reader.read(target.throws);
    reader.end();
    return { kind: 'error', error };
  } catch (error) {
    if (error instanceof CodecError) return { kind: 'bytes', bytes: payload };
    throw error;
  }
}
