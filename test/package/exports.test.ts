import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { projectRoot } from '../support/data.js';

const { exports } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
const entries = Object.keys(exports).filter((entry) => exports[entry].types);

/** What a declaration file exports, each with whether its declaration has a doc comment. */
function exportsOf(file) {
  const text = readFileSync(file, 'utf8');
  const inner = (path) => exportsOf(join(dirname(file), path.replace(/\.js$/, '.d.ts')));
  const found = new Map();
  for (const [, comment, name] of text.matchAll(
    /(\*\/\n)?^export (?:declare )?(?:abstract )?(?:class|const|function|interface|type|enum) (\w+)/gm,
  )) {
    found.set(name, found.get(name) || Boolean(comment));
  }
  for (const [, path] of text.matchAll(/^export \* from '(.+)'/gm))
    for (const entry of inner(path)) found.set(...entry);
  for (const [, list, path] of text.matchAll(/^export (?:type )?\{([^}]+)\} from '(.+)'/gm)) {
    const source = inner(path);
    for (const [, name, alias] of list.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g))
      found.set(alias ?? name, source.get(name));
  }
  return found;
}

const declared = (entry) => exportsOf(join(projectRoot, exports[entry].types));

// A name in these snapshots is a promise: add to them, and never take one away.
test('the exports are those promised', async () => {
  const sections = [];
  for (const entry of entries) {
    const values = Object.keys(await import(`vara-eth-kit${entry.slice(1)}`));
    const names = [...declared(entry).keys()].sort();
    expect(names).toEqual(expect.arrayContaining(values));
    sections.push(
      `vara-eth-kit${entry.slice(1)}\n${names.map((name) => `  ${values.includes(name) ? '' : 'type '}${name}\n`).join('')}`,
    );
  }
  await expect(sections.join('\n')).toMatchFileSnapshot('exports.txt');
});

test.each(entries)('every export of %s has a doc comment', (entry) => {
  expect([...declared(entry)].filter(([, isDocumented]) => !isDocumented).map(([name]) => name)).toEqual([]);
});

test('the commands and flags are those promised, each with a variable and a line in the docs', async () => {
  const docs = readFileSync(join(projectRoot, 'docs/cli.md'), 'utf8');
  const commands = [...(await runCli(['--help'])).stdout.matchAll(/^ {2}(\w+) \[options\]/gm)].map((match) => match[1]);
  const sections = [];
  for (const command of commands) {
    const help = (await runCli([command, '--help'])).stdout;
    const flags = [...help.matchAll(/^ {2}(?:-\w, )?--([\w-]+)/gm)]
      .map((match) => match[1])
      .filter((flag) => flag !== 'help');
    for (const flag of flags) {
      expect(help).toContain(`VARA_ETH_${flag.toUpperCase().replaceAll('-', '_')}`);
      expect(docs).toMatch(new RegExp(`--${flag}\\b`));
    }
    sections.push(`${command}\n${flags.map((flag) => `  --${flag}\n`).join('')}`);
  }
  await expect(sections.join('\n')).toMatchFileSnapshot('commands.txt');
});
