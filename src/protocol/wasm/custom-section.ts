import { readSections, WasmReader } from './reader.js';

/**
 * What follows the name in the first custom section called `name`, or `null` if there is none.
 * Throws `InvalidCodeError` if the file is malformed before that section ends.
 */
export function readCustomSection(wasm: Uint8Array, name: string): Uint8Array | null {
  for (const { id, content } of readSections(wasm)) {
    const reader = new WasmReader(content);
    if (id === 0 && reader.name() === name) return reader.rest();
  }
  return null;
}
