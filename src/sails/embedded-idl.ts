import { readCustomSection } from '../protocol/wasm/sections.js';
import { bytesToText } from './codec/utf8.js';
import { IdlError } from './errors.js';
import { MAX_IDL_BYTES } from './limits.js';

export const SECTION_NAME = 'sails:idl';

function fail(problem: string): never {
  throw new IdlError(`Cannot extract an IDL: ${problem}`);
}

/** Stops once the output is past the limit. */
async function inflate(deflated: Uint8Array): Promise<Uint8Array> {
  const reader = new Blob([deflated.slice()]).stream().pipeThrough(new DecompressionStream('deflate-raw')).getReader();
  const output = new Uint8Array(MAX_IDL_BYTES + 1);
  let size = 0;
  while (size < output.length) {
    const { value } = await reader.read().catch(() => fail('the DEFLATE data is damaged'));
    if (!value) break;
    output.set(value.subarray(0, output.length - size), size);
    size += value.length;
  }
  reader.cancel().catch(() => {});
  return output.subarray(0, size);
}

/** The IDL text that a program's build stored in its WASM, or `undefined` if there is none. */
export async function extractIdl(wasm: Uint8Array): Promise<string | undefined> {
  if (!(wasm instanceof Uint8Array)) fail('expected a Uint8Array');
  const section = readCustomSection(wasm, SECTION_NAME, fail);
  return section && readIdlSection(section);
}

/** The text in the data of a `sails:idl` section, or `undefined` if the section is of a kind we do not know. */
export async function readIdlSection(section: Uint8Array): Promise<string | undefined> {
  const [version, flags = fail('the WASM is cut short')] = section;
  if (version !== 1 || flags > 1) return undefined;
  const text = flags ? await inflate(section.subarray(2)) : section.subarray(2);
  if (text.length > MAX_IDL_BYTES) fail(`an IDL may have ${MAX_IDL_BYTES} bytes`);
  return bytesToText(text) ?? fail('the text is not UTF-8');
}
