import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import solc from 'solc';
import { temporaryFolder } from '../support/cli.js';
import { projectRoot } from '../support/data.js';

/** Compiles files, given by name, under `strict`. Gives the compiler's complaints. */
export function typeErrors(files) {
  const folder = temporaryFolder();
  const compilerOptions = {
    strict: true,
    noUnusedLocals: true,
    noEmit: true,
    skipLibCheck: true,
    target: 'es2023',
    module: 'preserve',
    types: [],
    paths: { 'vara-eth-kit/sails': [join(projectRoot, 'src/sails/index.ts')] },
  };
  const all = { ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(folder, name), text);
  const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc');
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc], { cwd: folder, encoding: 'utf8' });
  return status === 0 ? '' : `Exit ${status}: ${stdout}${stderr}`;
}

/** Compiles files, given by name. Gives solc's errors and warnings, and the contracts by file. */
export function compileSolidity(files) {
  const sources = Object.fromEntries(Object.entries(files).map(([name, content]) => [name, { content }]));
  const settings = { outputSelection: { '*': { '*': ['abi', 'evm.methodIdentifiers', 'evm.bytecode.object'] } } };
  const { errors = [], contracts } = JSON.parse(
    solc.compile(JSON.stringify({ language: 'Solidity', sources, settings })),
  );
  return { problems: errors.map((error) => error.formattedMessage), contracts };
}
