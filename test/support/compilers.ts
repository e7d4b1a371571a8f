import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import solc from 'solc';
import { temporaryFolder } from './cli.js';
import { projectRoot } from './data.js';

/** A folder like a user's project: the given files, and the built package beside its dependencies. */
export function userProject(files) {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(projectRoot, join(folder, 'node_modules/vara-eth-kit'));
  for (const name of readdirSync(join(projectRoot, 'node_modules'))) {
    symlinkSync(join(projectRoot, 'node_modules', name), join(folder, 'node_modules', name));
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

/** Compiles files, given by name, under `strict`. Gives the compiler's complaints. */
export function typeErrors(files, options = {}) {
  const compilerOptions = {
    strict: true,
    noUnusedLocals: true,
    noEmit: true,
    skipLibCheck: true,
    target: 'es2023',
    module: 'preserve',
    types: ['node'],
    ...options,
  };
  const folder = userProject({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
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
