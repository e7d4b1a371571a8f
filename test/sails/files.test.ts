import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { loadIdlFile } from '../../runtime/idl-file.js';
import { extractIdl, parseIdl } from '../../src/sails/index.js';
import { temporaryFolder } from '../support/cli.js';

const service = (name) => `service ${name} { functions { Do${name}(); } }\n`;

function folderWith(files) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

function wasmWith(flags, data) {
  const content = Buffer.concat([Buffer.from('\x09sails:idl\x01'), Buffer.of(flags), data]);
  const size = [0, 7, 14, 21].map((shift) => ((content.length >> shift) & 0x7f) | (shift < 21 ? 0x80 : 0));
  return Buffer.concat([Buffer.from('0061736d0100000000', 'hex'), Buffer.from(size), content]);
}

test('an empty file is refused', async () => {
  await expect(loadIdlFile(join(folderWith({ 'app.idl': '' }), 'app.idl'))).rejects.toThrow(/no constructor/);
});

describe('includes', () => {
  test('nest, come once, may loop, and may be saved in any encoding', async () => {
    const folder = folderWith({
      'app.idl': `!@include: "lib/a.idl"\r\n!@include: lib/b.idl\r\n${service('App')}`,
      'lib/a.idl': Buffer.from(`\ufeff!@include: ./b.idl\n${service('A')}`, 'utf16le'),
      'lib/b.idl': `\ufeff!@include: ../app.idl\n${service('B')}`,
    });
    const idl = await loadIdlFile(join(folder, 'app.idl'));
    expect(idl.routes.map(({ name }) => name)).toEqual(['B', 'A', 'App']);
    expect(parseIdl(idl.source).routes).toEqual(idl.routes);
  });

  test('an error has the file and line that it is in', async () => {
    const folder = folderWith({
      'inside.idl': '\n!@include: bad.idl\n',
      'bad.idl': '\n\nservice Bad { oops }',
      'after.idl': '!@include: good.idl\n\n  oops',
      'good.idl': `\n\n\n${service('Good')}`,
    });
    await expect(loadIdlFile(join(folder, 'inside.idl'))).rejects.toMatchObject({
      file: join(folder, 'bad.idl'),
      line: 3,
      column: 15,
    });
    await expect(loadIdlFile(join(folder, 'after.idl'))).rejects.toMatchObject({
      file: join(folder, 'after.idl'),
      line: 3,
      column: 3,
    });
  });

  test('only files in the folder of the first can be included', async () => {
    const folder = folderWith({ 'outside.idl': service('Outside'), 'app/app.idl': '' });
    symlinkSync(join(folder, 'outside.idl'), join(folder, 'app/link.idl'));
    for (const [path, reason] of [
      ['../outside.idl', 'outside'],
      ['link.idl', 'outside'],
      [join(folder, 'outside.idl'), 'relative'],
      [`file://${folder}/outside.idl`, 'local'],
      ['missing.idl', 'no such file'],
    ]) {
      writeFileSync(join(folder, 'app/app.idl'), `\n!@include: ${path}`);
      await expect(loadIdlFile(join(folder, 'app/app.idl'))).rejects.toThrow(
        new RegExp(`app.idl:2:1: cannot include ".*": .*${reason}`),
      );
    }
  });
});

describe('an IDL in WASM', () => {
  const deflated = deflateRawSync(service('Inner'));

  test('is loaded by path', async () => {
    const folder = folderWith({
      'app.wasm': wasmWith(1, deflated),
      'bare.wasm': Buffer.from('0061736d01000000', 'hex'),
    });
    expect((await loadIdlFile(join(folder, 'app.wasm'))).routes[0].name).toBe('Inner');
    await expect(loadIdlFile(join(folder, 'bare.wasm'))).rejects.toThrow(/no IDL/);
  });

  test('may have 1 MiB, however small it is packed', async () => {
    expect(await extractIdl(wasmWith(1, deflateRawSync(Buffer.alloc(2 ** 20, 32))))).toHaveLength(2 ** 20);
    await expect(extractIdl(wasmWith(1, deflateRawSync(Buffer.alloc(2 ** 24))))).rejects.toThrow(/1048576/);
    await expect(extractIdl(wasmWith(0, Buffer.alloc(2 ** 20 + 1)))).rejects.toThrow(/1048576/);
  });

  test('is refused when cut short', async () => {
    for (const wasm of [
      wasmWith(1, deflated.subarray(0, -5)),
      wasmWith(1, deflated).subarray(0, -1),
      Buffer.from('text'),
    ]) {
      await expect(extractIdl(wasm)).rejects.toMatchObject({ code: 'INVALID_IDL' });
    }
  });
});
