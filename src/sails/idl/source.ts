import { preview } from '../../text.js';
import { textToBytes } from '../codec/utf8.js';
import { IdlError } from '../errors.js';
import { MAX_IDL_BYTES, MAX_INCLUDES } from '../limits.js';

/** Options of `parseIdl`. */
export interface ParseIdlOptions {
  /** The file's name, for errors and for `readInclude`. */
  file?: string;
  /** Reads the file that `from` includes as `path`. The same file must always come back under the same `file`. */
  readInclude?(path: string, from: string): { file: string; text: string };
}

/** The text of an IDL with its includes spliced in, which remembers where each part came from. */
export interface Source {
  text: string;
  errorAt(offset: number, problem: string): IdlError;
}

const INCLUDE = /^\s*!@include\s*:(.*)/;

export function loadSource(entryText: string, { file: entry = 'IDL', readInclude }: ParseIdlOptions = {}): Source {
  const lines: string[] = [];
  const parts: { start: number; file: string; line: number }[] = [];
  const seen = new Set([entry]);
  let bytes = 0;
  let includes = 0;

  function splice(file: string, text: string): void {
    bytes += textToBytes(text.slice(0, MAX_IDL_BYTES + 1)).length;
    if (bytes > MAX_IDL_BYTES) {
      throw new IdlError(`an IDL may have ${MAX_IDL_BYTES} bytes`, { file, line: 1, column: 1 });
    }
    parts.push({ start: lines.length, file, line: 1 });
    const ownLines = text.replace(/^\ufeff/, '').split(/\r\n?|\n/);
    for (const [index, content] of ownLines.entries()) {
      const path = INCLUDE.exec(content)?.[1]?.trim();
      if (path === undefined) {
        lines.push(content);
        continue;
      }
      let included: { file: string; text: string };
      try {
        if (++includes > MAX_INCLUDES) throw `an IDL may have ${MAX_INCLUDES} includes`;
        if (!readInclude) throw 'pass readInclude to parseIdl';
        included = readInclude(path.replace(/^(["'])(.*)\1$/, '$2'), file);
      } catch (error) {
        const reason = `${(error as Error).message ?? error}`.replace(/\.$/, '');
        throw new IdlError(`cannot include ${preview(path)}: ${reason}`, { file, line: index + 1, column: 1 });
      }
      if (!seen.has(included.file)) {
        seen.add(included.file);
        splice(included.file, included.text);
      }
      parts.push({ start: lines.length, file, line: index + 2 });
    }
  }

  splice(entry, entryText);
  const text = lines.join('\n');
  return {
    text,
    errorAt(offset, problem) {
      const before = text.slice(0, offset).split('\n');
      const row = before.length - 1;
      const { start = 0, file = entry, line = 1 } = parts.findLast((part) => part.start <= row) ?? {};
      return new IdlError(problem, { file, line: line + row - start, column: (before[row]?.length ?? 0) + 1 });
    },
  };
}
