// Installs the package as users do, into empty folders outside the checkout, and runs it there.

import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

const STEP_TIMEOUT_MS = 400_000;
const NOBODY = 65_534;
const root = fileURLToPath(new URL('..', import.meta.url));
const isRoot = process.getuid?.() === 0;
const cleanUps = [];
// Run through npm, this process has the checkout's own settings and programs in its environment.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(?!config_)|npm_config_local_prefix|VARA_ETH_)/.test(name)),
);

const run = (cwd, command, ...args) =>
  promisify(execFile)(command, args, { cwd, env, timeout: STEP_TIMEOUT_MS, maxBuffer: 2 ** 26 });
const cli = (cwd, ...args) => run(cwd, 'npx', '--no', '--', 'vara-eth-kit', ...args);

function emptyFolder(parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, 'vara-eth-kit-check-'));
  chmodSync(folder, 0o755);
  cleanUps.push(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function install(folder, source, ...flags) {
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  await run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...flags, source);
  return folder;
}

/** Runs the demo through npx, and gives its endpoints. */
async function startDemo(cwd, account = {}) {
  const home = join(cwd, 'home');
  mkdirSync(home);
  chmodSync(home, 0o777);
  const args = ['--no', '--', 'vara-eth-kit', 'dev', '--demo', '--port', '0', '--json'];
  const own = { HOME: home, npm_config_cache: home, npm_config_update_notifier: 'false' };
  const child = spawn('npx', args, {
    cwd,
    env: { ...env, ...own },
    ...account,
    detached: true,
    timeout: STEP_TIMEOUT_MS,
  });
  let said = '';
  child.stderr.on('data', (text) => {
    said += text;
  });
  const closed = once(child, 'close');
  cleanUps.push(() => {
    // To the whole group, as Ctrl-C does.
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGINT');
    return closed;
  });
  const { value } = await createInterface(child.stdout)[Symbol.asyncIterator]().next();
  assert.ok(value, `The demo ended early:\n${said}`);
  const endpoints = JSON.parse(value);
  const { data } = await (await fetch(`${endpoints.httpUrl}/v1/events`)).json();
  assert.equal(data.length, 3);
  assert.match(await (await fetch(endpoints.httpUrl)).text(), /<html/);
  return endpoints;
}

/** Compiles the consumer against the installed types, our own declarations included, and runs it. */
async function runConsumer(folder, endpoints) {
  copyFileSync(join(root, 'test/package/consumer.ts'), join(folder, 'consumer.ts'));
  await cli(folder, 'codegen', 'node_modules/vara-eth-kit/artifacts/programs/token.idl', '--out', 'token.ts');
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'], skipLibCheck: false };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['consumer.ts'] }));
  const { stdout } = await run(folder, process.execPath, join(root, 'node_modules/typescript/bin/tsc')).catch(
    (error) => error,
  );
  const ours = stdout
    .split('\n')
    .filter((line) => /error TS/.test(line) && !/^node_modules\/(?!vara-eth-kit)/.test(line));
  assert.deepEqual(ours, []);
  assert.equal((await run(folder, process.execPath, 'consumer.js', JSON.stringify(endpoints))).stdout, 'ok\n');
}

async function step(name, work) {
  const started = Date.now();
  const result = await work();
  console.log(`ok  ${name} (${Math.round((Date.now() - started) / 1000)} s)`);
  return result;
}

async function checkTarball() {
  const packed = emptyFolder();
  const tarball = await step('npm pack, and publint', async () => {
    const { stdout } = await run(root, 'npm', 'pack', '--silent', '--pack-destination', packed);
    const path = join(packed, stdout.trim().split('\n').at(-1));
    assert.match(
      (await run(root, 'npx', '--no', '--', 'publint', 'run', path, '--strict', '--level', 'warning')).stdout,
      /All good/,
    );
    return path;
  });

  const endpoints = await step(
    `the tarball with install scripts off, under ${isRoot ? '/root' : 'the home folder'}: dev --demo`,
    async () => startDemo(await install(emptyFolder(homedir()), tarball, '--ignore-scripts')),
  );

  await step(
    'the tarball with --omit=optional: every entry point, the SDK, and the indexer on an outside Postgres',
    async () => {
      const folder = await install(emptyFolder(), tarball, '--omit=optional');
      await runConsumer(folder, endpoints);
      const { ethRpc, router, databaseUrl } = endpoints;
      const database = ['--database-url', databaseUrl, '--schema', 'lean'];
      await cli(
        folder,
        'index',
        '--eth-rpc',
        ethRpc,
        '--router',
        router,
        '--from-block',
        '0',
        '--to-block',
        '10',
        ...database,
      );
      assert.match((await cli(folder, 'status', '--json', ...database)).stdout, /"indexedBlock":10\b/);
      await assert.rejects(cli(folder, 'dev', '--port', '0'), /needs the optional package/);
    },
  );
}

const checkGit = () =>
  step('a git URL, as an ordinary user: dev --demo, and every entry point', async () => {
    const folder = await install(emptyFolder(), `git+${pathToFileURL(root)}`);
    await runConsumer(folder, await startDemo(folder, isRoot ? { uid: NOBODY, gid: NOBODY } : {}));
  });

// Both run to their end before anything is cleaned up.
const results = await Promise.allSettled([checkTarball(), checkGit()]);
for (const cleanUp of cleanUps.reverse()) await cleanUp();
for (const { reason } of results.filter(({ status }) => status === 'rejected')) {
  console.error(reason);
  process.exitCode = 1;
}
