import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { argument } from '../src/protocol/check.js';

/** A program that comes with the package: a VFT token, or a counter with Ethereum events and ABI mode. */
export function loadExample(name: 'token' | 'counter'): { wasm: Uint8Array; idl: string } {
  if (name !== 'token' && name !== 'counter') argument.fail('The example', "'token' or 'counter'", name);
  const read = (file: string) => readFileSync(createRequire(import.meta.url).resolve(`#artifacts/programs/${file}`));
  return { wasm: new Uint8Array(read(`${name}.wasm`)), idl: read(`${name}.idl`).toString() };
}
