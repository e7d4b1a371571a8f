import { realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { messageOf } from '../src/errors.js';
import { extractIdl } from '../src/sails/embedded-idl.js';
import { IdlError } from '../src/sails/errors.js';
import { MAX_IDL_BYTES } from '../src/sails/limits.js';
import { type Idl, parseIdl } from '../src/sails/parse-idl.js';
import { readBinaryFile, readTextFile } from './text-file.js';

/** UTF-16 takes up to twice the room, and a byte-order mark. The parser applies the exact limit. */
const MAX_TEXT_FILE_BYTES = 2 * MAX_IDL_BYTES + 2;
/** Far above what the network takes, so that an unoptimised build gets the error that says so. */
export const MAX_WASM_FILE_BYTES = 64 * 1024 * 1024;

function parseWithIncludes(entry: string): Idl {
  const text = readTextFile(entry, MAX_TEXT_FILE_BYTES);
  const folder = dirname(entry);

  /** Names the file the same way however it was reached, links included. */
  function readInclude(path: string, from: string) {
    if (/^[a-z][a-z\d+.-]*:/i.test(path) || isAbsolute(path))
      throw new IdlError('only a relative path to a local file can be included');
    const checkInside = (root: string, file: string) => {
      const inner = relative(root, file);
      if (inner.split(sep)[0] !== '..' && !isAbsolute(inner)) return inner;
      throw new IdlError(`it is outside ${resolve(folder)}, the folder of the first file. Move it there`);
    };
    const wanted = join(dirname(from), path.replaceAll('\\', '/'));
    checkInside(folder, wanted);
    const real = realPathIfAny(wanted);
    if (real === realPathIfAny(entry)) return { file: entry, text };
    const file = real ? join(folder, checkInside(realpathSync(folder), real)) : wanted;
    return { file, text: readTextFile(file, MAX_TEXT_FILE_BYTES) };
  }

  const idl = parseIdl(text, { file: entry, readInclude });
  if (idl.routes[0] || idl.constructors[0]) return idl;
  throw new IdlError(`${entry} has no constructor, and exposes no service. Check that it is the program's IDL`);
}

function realPathIfAny(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    // Reading it says what is wrong.
    return undefined;
  }
}

/** Loads an IDL file with its local includes, or the IDL that a `.wasm` file embeds. */
export async function loadIdlFile(path: string): Promise<Idl> {
  if (!/\.wasm$/i.test(path)) return parseWithIncludes(path);
  const text = await extractIdl(readBinaryFile(path, MAX_WASM_FILE_BYTES)).catch((error) => {
    throw new IdlError(`${path}: ${messageOf(error).replace(/\.$/, '')}`);
  });
  if (text === undefined) throw new IdlError(`${path} has no IDL inside it. Give the program's .idl file instead`);
  return parseIdl(text, { file: path });
}
