// The devnet runs as `vara-eth-kit dev` in a process of its own, and this one is its client.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { toHex } from 'viem';
import { developmentAccounts } from '../dist/devnet/accounts.js';
import { loadExample } from '../dist/devnet/index.js';
import { connect } from '../dist/src/index.js';
import { percentile, report } from './report.mjs';

const MESSAGES = Number(process.env.BENCH_MESSAGES ?? 100_000);
const IN_FLIGHT = 64;
const HOLDERS = 1000;
const built = (path) => new URL(`../dist/${path}`, import.meta.url);

async function withDev(args, work) {
  const cwd = mkdtempSync(join(tmpdir(), 'vara-eth-kit-bench-'));
  const started = performance.now();
  const command = [fileURLToPath(built('cli/main.js')), 'dev', '--port', '0', '--json', ...args];
  const child = spawn(process.execPath, command, {
    cwd,
    env: { ...process.env, HOME: cwd },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(child, 'close');
  try {
    const { value } = await createInterface(child.stdout)[Symbol.asyncIterator]().next();
    return await work({ ...JSON.parse(value), pid: child.pid, readyAfter: (performance.now() - started) / 1000 });
  } finally {
    child.kill();
    await closed;
    rmSync(cwd, { recursive: true });
  }
}

function withToken(receipts, work) {
  return withDev(['--no-indexer', '--receipts', receipts], async ({ ethRpc, nodeRpc, router, pid }) => {
    const policy = { require: receipts === 'frost' ? 'threshold' : 'validator', groupKey: 'router' };
    const network = {
      name: 'bench',
      chainId: 31_337,
      router,
      deployBlock: 0,
      ethRpc: [ethRpc],
      nodeRpc: [nodeRpc],
      blockTimeMs: 1000,
      receipts: policy,
    };
    const api = await connect({ network, account: developmentAccounts(1)[0] });
    const token = await api.deploy({
      ...loadExample('token'),
      init: ['Init', 'Gold', 'GLD', 12],
      executableBalance: 10n ** 17n,
    });
    let sent = 0;
    await work(() => token.vft.transfer(toHex(1 + (sent++ % HOLDERS), { size: 20 }), 1n), pid).finally(() =>
      api.disconnect(),
    );
  });
}

/** Transfers a second, each signed, sent and verified. */
async function rateOf(transfer, count) {
  let left = count;
  const started = performance.now();
  const work = async () => {
    while (left-- > 0) await transfer();
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, work));
  return (1000 * count) / (performance.now() - started);
}

const residentMegabytes = (pid) => Number(spawnSync('ps', ['-o', 'rss=', '-p', String(pid)]).stdout) / 1024;

function startDevnetSeconds() {
  const script = `const devnet = await (await import('${built('devnet/index.js')}')).startDevnet();
    console.log(process.uptime()); await devnet.stop();`;
  return Number(spawnSync(process.execPath, ['--input-type=module', '-e', script]).stdout);
}

const note = 'from process start, median of 3';
report('startDevnet ready', percentile(Array.from({ length: 3 }, startDevnetSeconds), 0.5), {
  unit: 's',
  atMost: 3,
  note,
});
const starts = [];
while (starts.length < 3) starts.push(await withDev([], ({ readyAfter }) => readyAfter));
report('dev ready', percentile(starts, 0.5), { unit: 's', atMost: 6, note });

await withToken('frost', async (transfer) => {
  const times = [];
  while (times.length < 220) {
    const started = performance.now();
    await transfer();
    times.push(performance.now() - started);
  }
  report('Send to verified FROST pre-confirmation, median', percentile(times.slice(20), 0.5), {
    unit: 'ms',
    atMost: 60,
  });
  report('Injected token transfers, FROST receipts', await rateOf(transfer, 500), { unit: '/s' });
});

await withToken('ecdsa', async (transfer, pid) => {
  const [rates, sizes] = [[], []];
  while (rates.length < 10) {
    rates.push(await rateOf(transfer, MESSAGES / 10));
    sizes.push(residentMegabytes(pid));
  }
  report('Injected token transfers, ECDSA receipts', percentile(rates, 0.5), { unit: '/s', atLeast: 300 });
  const growth = Math.max(...sizes.slice(5)) / Math.max(...sizes.slice(0, 5));
  report(`Resident memory, second half of ${MESSAGES} messages against the first`, growth, {
    unit: '×',
    atMost: 1.1,
    note: `MB by tenths: ${sizes.map(Math.round).join(' ')}`,
  });
});
