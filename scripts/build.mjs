// Builds dist/ and artifacts/, skipping each part whose sources have not changed.

import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { unlessFresh } from './stamp.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** `scripts/build-<name>.mjs` fills `artifacts/<name>` from `sources`. */
async function buildArtifacts(name, sources, exportName) {
  const script = `scripts/build-${name}.mjs`;
  if (!existsSync(script)) return;
  const directory = `artifacts/${name}`;
  await unlessFresh(`${directory}/.stamp`, [script, ...sources], async () => {
    console.error(`Compiling ${name}…`);
    mkdirSync(directory, { recursive: true });
    await (await import(`../${script}`))[exportName](directory);
  });
}

const { include } = JSON.parse(readFileSync('tsconfig.json', 'utf8'));
await unlessFresh('dist/.stamp', ['tsconfig.json', ...include.filter(existsSync)], () => {
  console.error('Compiling TypeScript…');
  const args = ['node_modules/typescript/bin/tsc', '--noEmit', 'false', '--noCheck'];
  if (spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] }).status !== 0) process.exit(1);
  cpSync('indexer/http/explorer', 'dist/indexer/http/explorer', { recursive: true });
  chmodSync('dist/cli/main.js', 0o755);
});

const solidity = existsSync('devnet/contracts')
  ? readdirSync('devnet/contracts', { recursive: true }).filter((file) => file.endsWith('.sol'))
  : [];
await buildArtifacts(
  'contracts',
  solidity.sort().map((file) => `devnet/contracts/${file}`),
  'buildContracts',
);
await buildArtifacts('programs', ['examples/programs'], 'buildPrograms');
