// Installs and builds whatever is missing or stale. Progress goes to standard error.

import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { unlessFresh } from './stamp.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`vara-eth-kit needs Node 20.19 or later; this is ${process.version}. Upgrade Node.`);
  process.exit(1);
}

await unlessFresh('node_modules/.stamp', ['package-lock.json'], () => {
  console.error('Installing dependencies…');
  // Every binary comes inside a package, so no install script is needed.
  const command = 'npm ci --include=dev --include=optional --ignore-scripts --no-audit --no-fund';
  if (spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] }).status !== 0) process.exit(1);
});
await import('./build.mjs');
