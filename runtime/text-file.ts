import { readFileSync, statSync } from 'node:fs';
import { InvalidArgumentError, messageOf } from '../src/errors.js';

/** Reads a file that a user named, refusing one over `maxBytes` before reading it. */
export function readBinaryFile(path: string, maxBytes: number): Uint8Array {
  let problem: string;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= maxBytes) return readFileSync(path);
    problem = stats.isFile() ? `it has ${stats.size} bytes, and the limit is ${maxBytes}` : 'it is not a file';
  } catch (error) {
    problem = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
  }
  throw new InvalidArgumentError(`Cannot read ${path}: ${problem}. Check the path.`);
}

function encodingOf([first, second]: Uint8Array): string {
  // Without a byte-order mark, UTF-16 shows in the zero byte beside a first character that is ASCII.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? 'utf-16be' : 'utf-8';
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end in `\n`. */
export function decodeText(bytes: Uint8Array, path: string): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\ufffd', 1).join().split('\n').length;
    throw new InvalidArgumentError(`Line ${line} of ${path} is not valid ${encoding.toUpperCase()}. Save it as UTF-8.`);
  }
}

/** Reads a text file however it was saved. */
export const readTextFile = (path: string, maxBytes: number): string =>
  decodeText(readBinaryFile(path, maxBytes), path);
