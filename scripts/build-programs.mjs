// Compiles the AssemblyScript example programs to WASM that Vara.eth accepts.

import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deflateRawSync } from 'node:zlib';
import asc from 'assemblyscript/asc';

const SOURCES = fileURLToPath(new URL('../examples/programs', import.meta.url));
const PROGRAMS = ['token', 'counter'];

const FLAGS = [
  ['--optimizeLevel', '3', '--shrinkLevel', '1'],
  // The stock runtimes use memory.grow and a start section, and the stock abort is an import. The network refuses each.
  ['--runtime', './lib/allocator'],
  ['--use', 'abort=lib/gear/onAbort'],
  ['--importMemory', '--noExportMemory'],
  // Everything below static data is for the objects of one message.
  ['--memoryBase', String(1024 * 1024)],
  ['--disable', 'bulk-memory,nontrapping-f2i'],
].flat();

async function compile(name) {
  let wasm;
  const { error, stderr } = await asc.main([`${name}/${name}.ts`, '--baseDir', SOURCES, '-o', 'out.wasm', ...FLAGS], {
    writeFile(_path, contents) {
      wasm = contents;
    },
  });
  if (error) throw new Error(`The ${name} program does not compile:\n${stderr}`, { cause: error });
  return wasm;
}

const leb128 = (value) => (value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...leb128(value >>> 7)]);
const sized = (bytes) => Buffer.concat([Buffer.from(leb128(bytes.length)), bytes]);

/** The custom section in which Sails keeps a program's IDL. */
function idlSection(idl) {
  const versionAndDeflateFlag = Buffer.from([1, 1]);
  const content = Buffer.concat([sized(Buffer.from('sails:idl')), versionAndDeflateFlag, deflateRawSync(idl)]);
  return Buffer.concat([Buffer.from([0]), sized(content)]);
}

/** A test that is running meanwhile never reads half a file. */
function replaceFile(path, contents) {
  writeFileSync(`${path}.${process.pid}`, contents);
  renameSync(`${path}.${process.pid}`, path);
}

/** Writes `<name>.wasm` and `<name>.idl` for each example. */
export async function build(outDirectory) {
  for (const name of PROGRAMS) {
    const idl = readFileSync(join(SOURCES, name, `${name}.idl`));
    replaceFile(join(outDirectory, `${name}.wasm`), Buffer.concat([await compile(name), idlSection(idl)]));
    replaceFile(join(outDirectory, `${name}.idl`), idl);
  }
}
