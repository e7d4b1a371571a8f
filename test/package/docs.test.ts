import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { runCli, startScript } from '../support/cli.js';
import { typeErrors, userProject } from '../support/compilers.js';
import { projectRoot } from '../support/data.js';

const read = (path) => readFileSync(join(projectRoot, path), 'utf8');
const pages = [
  'README.md',
  ...readdirSync(join(projectRoot, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

test('the TypeScript in the docs, the examples and the type tests compiles under strict', () => {
  const files = {
    'token.ts': read('examples/dapp/token.ts'),
    'dapp.ts': read('examples/dapp/token.test.ts'),
    'types.ts': read('test/program/usage.ts.txt'),
  };
  for (const page of pages) {
    const text = read(page);
    for (const { 1: code, index } of text.matchAll(/^```ts\n(.*?)^```/gms)) {
      files[`${page.replace(/\W/g, '-')}-line-${text.slice(0, index).split('\n').length}.ts`] = `${code}export {};`;
    }
  }
  expect(Object.keys(files).length).toBeGreaterThan(pages.length);
  expect(typeErrors(files, { noUnusedLocals: false })).toBe('');
});

test("the README's dApp runs, and ends by itself", async () => {
  const [, app] = /^```ts\n(.*?)^```/ms.exec(read('README.md'));
  const [code, token] = [app, read('examples/dapp/token.ts')].map((text) => transformSync(text, { loader: 'ts' }).code);
  const cwd = userProject({ 'package.json': '{ "type": "module" }', 'app.js': code, 'token.js': token });
  expect(await startScript('app.js', [], { cwd, env: { FORCE_COLOR: '0' } }).exited).toMatchObject({
    code: 0,
    stdout: "true { kind: 'threshold' } 5n\n",
  });
});

test("the example's types are what codegen writes today", async () => {
  const { stdout } = await runCli(['codegen', 'examples/programs/token/token.idl', '--out', '-'], { cwd: projectRoot });
  expect(stdout).toBe(read('examples/dapp/token.ts'));
});

test.each(pages)('the links of %s lead somewhere', (page) => {
  const targets = [...read(page).matchAll(/\]\((?!https?:)([^)#]+)[^)]*\)/g)].map((match) => match[1]);
  expect(targets.filter((target) => !existsSync(join(projectRoot, dirname(page), target)))).toEqual([]);
});

test('the README lists every page', () => {
  expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});
