// The outer frame of a WASM file. It has no imports, since the Sails codec, which must stay small, reads it too.

/** `\0asm` and version 1. */
export const WASM_HEADER: readonly number[] = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

/** Throws the caller's own kind of error. */
type Fail = (problem: string) => never;

/** Splits `bytes` into the part that a leading LEB128 length covers, and the rest. */
function splitSized(bytes: Uint8Array, fail: Fail): [Uint8Array, Uint8Array] {
  let size = 0;
  for (const [index, byte] of bytes.subarray(0, 5).entries()) {
    size += (byte & 0x7f) * 2 ** (7 * index);
    const end = index + 1 + size;
    if (byte < 0x80 && end <= bytes.length) return [bytes.subarray(index + 1, end), bytes.subarray(end)];
  }
  return fail('the WASM is cut short');
}

/** The id and content of each section, in order, as views of `wasm`. */
export function* readSections(wasm: Uint8Array, fail: Fail): Generator<[id: number, content: Uint8Array]> {
  if (WASM_HEADER.some((byte, index) => wasm[index] !== byte)) fail('the bytes are not WASM');
  for (let rest = wasm.subarray(8); rest.length > 0; ) {
    const [content, next] = splitSized(rest.subarray(1), fail);
    yield [rest[0] as number, content];
    rest = next;
  }
}

/** What follows the name in the first custom section called `name`. */
export function readCustomSection(wasm: Uint8Array, name: string, fail: Fail): Uint8Array | undefined {
  let found: Uint8Array | undefined;
  for (const [id, content] of readSections(wasm, fail)) {
    if (id) continue;
    const [ownName, data] = splitSized(content, fail);
    if (new TextDecoder('utf-8', { ignoreBOM: true }).decode(ownName) === name) found ??= data;
  }
  return found;
}
