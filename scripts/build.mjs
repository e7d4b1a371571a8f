// Builds dist/ and artifacts/, skipping each part whose sources have not changed.

import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { filesUnder, unlessFresh } from './stamp.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const EXPLORER = 'indexer/http/explorer';

function buildTypeScript() {
  console.error('Compiling TypeScript…');
  const args = ['node_modules/typescript/bin/tsc', '--noEmit', 'false', '--noCheck'];
  if (spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] }).status !== 0) process.exit(1);
  cpSync(EXPLORER, join('dist', EXPLORER), { recursive: true });
  chmodSync('dist/cli/main.js', 0o755);
  // tsc leaves the output of a deleted source behind, and it would be packed.
  for (const output of readdirSync('dist', { recursive: true })) {
    if (!existsSync(output) && !existsSync(output.replace(/\.(d\.ts|js)$/, '.ts')))
      rmSync(join('dist', output), { recursive: true, force: true });
  }
}

/** `scripts/build-<name>.mjs` fills `artifacts/<name>` from `sources`. */
async function buildArtifacts(name, sources) {
  const script = `scripts/build-${name}.mjs`;
  const directory = `artifacts/${name}`;
  await unlessFresh(`${directory}/.stamp`, [script, ...sources], async () => {
    console.error(`Compiling ${name}…`);
    mkdirSync(directory, { recursive: true });
    await (await import(`../${script}`)).build(directory);
  });
}

await unlessFresh(
  'dist/.stamp',
  ['tsconfig.json', ...JSON.parse(readFileSync('tsconfig.json', 'utf8')).include],
  buildTypeScript,
);
await buildArtifacts(
  'contracts',
  filesUnder('devnet/contracts').filter((file) => file.endsWith('.sol')),
);
await buildArtifacts('programs', ['examples/programs']);
