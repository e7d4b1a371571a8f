import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { generatePrivateKey } from 'viem/accounts';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { findPort } from '../../runtime/ports.js';
import { local } from '../../src/networks.js';
import { runCli, startCli, temporaryFolder } from '../support/cli.js';
import { projectRoot } from '../support/data.js';
import { query } from '../support/postgres.js';

const FRIEND = '0x70997970c51812dc3a010c7d01b50e0d17dc79c8';
const PROGRAMS = join(projectRoot, 'artifacts/programs');
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 50 });

async function expectFreePorts({ ethRpc, nodeRpc, databaseUrl, httpUrl }) {
  for (const url of [ethRpc, nodeRpc, databaseUrl, httpUrl])
    await findPort({ port: Number(new URL(url).port), purpose: url });
}

describe('dev --demo', () => {
  let dev, endpoints, token, scratch;
  const cli = (args, env = {}) => runCli(args, { cwd: dev.cwd, env });
  const json = async (args) => {
    const { stdout, stderr, code } = await cli([...args, '--json']);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  const rows = (sql) => query(endpoints.databaseUrl, sql);

  beforeAll(async () => {
    scratch = temporaryFolder();
    // Postgres runs as another user when the tests run as root.
    chmodSync(scratch, 0o755);
    dev = startCli(['dev', '--demo', '--port', '0', '--json'], { env: { TMPDIR: scratch } });
    endpoints = await dev.firstJsonLine();
    [{ address: token }] = await rows('select address from vara_eth.programs');
  });

  test('sends by both paths, verifies FROST, and shows the rows', async () => {
    expect(Object.keys(endpoints)).toEqual(['ethRpc', 'nodeRpc', 'router', 'databaseUrl', 'httpUrl']);
    expect(dev.output.stderr).toMatch(/verified by the validators' FROST signature.*has 105.*injected +Transfer/s);
    expect(await rows('select origin, method, args, result from vara_eth.messages order by position')).toEqual([
      { origin: 'mirror', method: 'Init', args: { name: 'Gold', symbol: 'GLD', decimals: 12 }, result: null },
      { origin: 'mirror', method: 'Transfer', args: { to: FRIEND, value: '100' }, result: true },
      { origin: 'injected', method: 'Transfer', args: { to: FRIEND, value: '5' }, result: true },
    ]);
    await eventually(async () =>
      expect(
        await rows(
          "select args->>'value' as value, evidence from vara_eth.program_events where status = 'finalized' order by position offset 1",
        ),
      ).toEqual([
        { value: '100', evidence: 'ethereum' },
        { value: '5', evidence: 'node' },
      ]),
    );
    const [, readmeQuery] = /^```sql\n(.*?)^```/ms.exec(readFileSync(join(projectRoot, 'README.md'), 'utf8'));
    expect((await rows(readmeQuery)).at(-1)).toEqual({
      name: 'Transfer',
      recipient: FRIEND,
      amount: '5',
      status: 'finalized',
    });
    expect((await (await fetch(`${endpoints.httpUrl}/v1/events`)).json()).data).toHaveLength(3);
    expect((await fetch(`${endpoints.httpUrl}/ready`)).status).toBe(200);
  });

  test('is the local preset, but for its ports', () => {
    const { network } = JSON.parse(readFileSync(join(dev.cwd, '.vara-eth-kit/dev.json'), 'utf8'));
    expect(network).toEqual({ ...local, ethRpc: [endpoints.ethRpc], nodeRpc: [endpoints.nodeRpc] });
  });

  test('send, call and inspect need no flags or key', async () => {
    expect(
      await json([
        'send',
        token,
        'Vft.Transfer',
        FRIEND.toUpperCase().replace('X', 'x'),
        '9007199254740993',
        '--wait',
        'committed',
      ]),
    ).toMatchObject({
      result: true,
      attestation: { kind: 'threshold' },
      commitment: { proof: 'exact' },
    });
    const [balance, simulation, state] = await Promise.all([
      json(['call', token, 'BalanceOf', FRIEND]),
      json(['call', token, 'Transfer', FRIEND, '1']),
      json(['inspect', token]),
    ]);
    expect(balance).toEqual({ result: '9007199254741098' });
    expect(simulation).toMatchObject({
      result: true,
      events: [{ name: 'Transfer', args: { value: '1' } }],
    });
    expect(state).toMatchObject({
      address: token,
      status: 'active',
      nonce: '2',
      balance: '0',
      inheritor: null,
    });
  });

  test("deploy gives dev's indexer its IDL, and takes text as text", async () => {
    const idl = join(dev.cwd, 'renamed.idl');
    const text = readFileSync(join(PROGRAMS, 'token.idl'), 'utf8')
      .replace('name: str', 'title: str')
      .replaceAll('\n', '\r\n');
    writeFileSync(idl, Buffer.from(`\ufeff${text}`, 'utf16le'));
    const { address } = await json([
      'deploy',
      join(PROGRAMS, 'token.wasm'),
      'Init',
      '007',
      '"\\u001b[31m"',
      '6',
      '--idl',
      idl,
      '--executable-balance',
      '12.5',
    ]);
    await eventually(async () =>
      expect(await rows(`select args from vara_eth.messages where program = '${address}'`)).toEqual([
        { args: { title: '007', symbol: '\u001b[31m', decimals: 6 } },
      ]),
    );
    expect((await cli(['call', address, 'Symbol'])).stdout).toBe('"\\u001b[31m"\n');
  });

  test('wrong input is explained, and a key is never shown', async () => {
    const key = generatePrivateKey();
    const failures = [
      [['send', token, 'Vft.Transfer', FRIEND], {}, 'Vft.Transfer takes (to, value); got 1 argument.'],
      [['send', token, 'Name'], {}, 'Read it with "call"'],
      [['send', token, 'Transfer', FRIEND, '1'], { VARA_ETH_PRIVATE_KEY: key }, 'Vft.Transfer of 0x'],
      [
        ['send', token, 'Transfer', FRIEND, '1'],
        { VARA_ETH_PRIVATE_KEY: `${key}0` },
        'VARA_ETH_PRIVATE_KEY must hold one private key',
      ],
      [['send', token, 'Transfer', FRIEND, '1', '--key-file', key], {}, 'takes a path'],
      [['inspect', FRIEND], {}, 'There is no program at'],
      [['deploy', 'missing.wasm'], {}, 'there is no such file'],
    ];
    const checks = failures.map(async ([args, env, message]) => {
      const { code, stdout, stderr } = await cli(args, env);
      expect([code, stdout, stderr]).toEqual([1, '', expect.stringContaining(message)]);
      expect(stderr).not.toContain(key.slice(2));
    });
    await Promise.all(checks);
  });

  test('Ctrl-C leaves no port, lock or file behind', async () => {
    expect(await dev.stop('SIGINT')).toMatchObject({ code: 0 });
    await expectFreePorts(endpoints);
    expect([readdirSync(scratch), readdirSync(dev.cwd)]).toEqual([[], ['renamed.idl']]);
    expect((await cli(['inspect', token])).stderr).toContain('Start "vara-eth-kit dev"');
  });
});

test('even SIGKILL leaves no child running', async () => {
  const scratch = temporaryFolder();
  chmodSync(scratch, 0o755);
  const dev = startCli(['dev'], {
    env: { VARA_ETH_PORT: '0', VARA_ETH_JSON: '1', VARA_ETH_DEMO: 'false', TMPDIR: scratch },
  });
  const endpoints = await dev.firstJsonLine();
  expect(await query(endpoints.databaseUrl, 'select * from vara_eth.programs')).toEqual([]);
  await dev.stop('SIGKILL');
  await eventually(() => expectFreePorts(endpoints));
});

test('a taken port says what to do', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  const { code, stderr } = await runCli(['dev', '--port', '0', '--database-port', String(port)]);
  server.close();
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(new RegExp(`^error: Port ${port}, wanted for .*--port 0\\.\\n$`)),
  ]);
});
