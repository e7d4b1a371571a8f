// Installs and builds whatever is missing or stale. Progress goes to standard error.

import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`vara-eth-kit needs Node 20.19 or later; this is ${process.version}. Upgrade Node.`);
  process.exit(1);
}

const readJson = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : undefined);
const { packages } = readJson('package-lock.json');
// Other optional packages are binaries, of which each platform installs only its own.
const isNeeded = (path, { optional }) =>
  path && (!optional || path.replace('node_modules/', '') in packages[''].optionalDependencies);
const isInstalled = (path, { version }) => readJson(`${path}/package.json`)?.version === version;

if (Object.entries(packages).some((entry) => isNeeded(...entry) && !isInstalled(...entry))) {
  console.error('Installing dependencies…');
  // Every binary comes inside a package, so no install script is needed. `npm pack --dry-run` would pass its flag on.
  const command = 'npm ci --include=dev --include=optional --ignore-scripts --no-audit --no-fund --no-dry-run';
  if (spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] }).status !== 0) process.exit(1);
}
await import('./build.mjs');
