import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadExample } from '../../devnet/index.js';
import { generate } from '../../src/sails/codegen/index.js';
import { parseIdl } from '../../src/sails/index.js';
import { projectRoot } from '../support/data.js';

test('handlers are typed by the generated IDL and by the tables', () => {
  const args = ['node_modules/typescript/bin/tsc', '--project', 'test/handlers/types'];
  expect(spawnSync(process.execPath, args, { cwd: projectRoot, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
  });
});

test("the example's types are what codegen writes", () => {
  const file = readFileSync(join(projectRoot, 'examples/token-balances/token.ts'), 'utf8');
  expect(file).toBe(generate(parseIdl(loadExample('token').idl), 'typescript', 'token'));
});
