import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { formatProgress } from '../../cli/progress-bar.js';
import { runCli, startCli, temporaryFolder } from '../support/cli.js';
import { createDatabase, query } from '../support/postgres.js';
import { startEndpoint, startTcpProxy } from './faults.js';
import { batch, create, createChain, ROUTER, randomHex, reply, request, setUp } from './scripted-chain.js';
import { dump, eventually, expectChangesToAddUp, indexAll, rowsOf, start, startChainScript } from './support.js';

const flagsOf = ({ ethRpc, router, databaseUrl }) => [
  'index',
  ...['--eth-rpc', ethRpc[0], '--router', router, '--poll-interval', '20'],
  ...(databaseUrl ? ['--database-url', databaseUrl] : []),
];
const idsIn = async (databaseUrl) => (await rowsOf(databaseUrl, 'messages', 'order by position')).map((row) => row.id);

describe('Postgres', () => {
  test('lost connections, a lost COMMIT and an outage lose and repeat nothing', async () => {
    const { chain, program, databaseUrl, options } = await setUp();
    const proxy = await startTcpProxy(databaseUrl);
    const indexer = await start({ ...options, databaseUrl: proxy.url });
    const ids = [];
    const mine = () => {
      const child = randomHex(20);
      const sent = [request(program), request(child)];
      ids.push(...sent.map(({ id }) => id));
      return chain.mine(create(child), ...sent);
    };
    for (const statement of ['copy "vara_eth".stored_messages', 'commit\0']) {
      let cuts = 0;
      await indexer.waitForBlock(chain.head);
      proxy.onSend = (bytes) => bytes.includes(statement) && cuts++ === 0;
      await indexer.waitForBlock(mine());
      await indexer.waitForBlock(mine());
      expect(cuts).toBeGreaterThan(1);
    }
    await query(
      databaseUrl,
      'select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
    );
    proxy.isDown = true;
    proxy.cut();
    const last = mine();
    await expect(indexer.waitForBlock(last, { timeout: 300 })).rejects.toMatchObject({ code: 'TIMEOUT' });
    proxy.isDown = false;
    await indexer.waitForBlock(last);
    expect(await idsIn(databaseUrl)).toEqual(ids);
    await expectChangesToAddUp(databaseUrl);
  });

  test('it keeps no session state, which a transaction pooler would break', async () => {
    const { chain, program, databaseUrl, options } = await setUp();
    const proxy = await startTcpProxy(databaseUrl);
    const sent = [];
    proxy.onSend = (bytes) => void sent.push(bytes);
    const asked = request(program);
    chain.mine(asked, batch([{ program, messages: [reply(asked.id)] }]));
    chain.skip(1100);
    chain.finalize();
    await indexAll({ ...options, databaseUrl: proxy.url, toBlock: chain.head });
    const traffic = Buffer.concat(sent).toString('latin1');
    expect(traffic).toMatch(/set local/);
    expect(traffic.match(/pg_advisory_lock|create temp|(\0.|; )(listen|set (?!local))/gi)).toBeNull();
    // A Parse message whose statement has a name.
    expect(sent.filter((bytes) => bytes[0] === 0x50 && bytes[1] === 0 && bytes[5] !== 0)).toEqual([]);
  });

  test('each commit with changes is announced', async () => {
    const { chain, program, databaseUrl, options } = await setUp();
    await start(options);
    const listener = new pg.Client(databaseUrl);
    await listener.connect();
    await listener.query('listen vara_eth_changes');
    const heard = new Promise((resolve) => listener.once('notification', resolve));
    chain.mine(request(program));
    expect(await heard).toMatchObject({ payload: 'vara_eth' });
    await listener.end();
  });

  test('a database of another chain, Router, first block or release is refused untouched', async () => {
    const { chain, program, databaseUrl, options } = await setUp();
    chain.mine(request(program));
    chain.finalize();
    await indexAll({ ...options, fromBlock: 1, toBlock: 2 });
    const everything = async () => [await dump(databaseUrl), await rowsOf(databaseUrl, 'stored_state')];
    const before = await everything();
    const sameId = createChain();
    sameId.skip(5);
    const refused = async (changed, message) =>
      expect(start({ ...options, ...changed })).rejects.toMatchObject({
        code: 'DATABASE_MISMATCH',
        message: expect.stringMatching(message),
      });
    await refused({ router: randomHex(20) }, /holds Router/);
    await refused({ fromBlock: 0 }, /--reindex/);
    await refused({ ethRpc: [(await startEndpoint(createChain({ chainId: 5 }).answer)).url] }, /serves chain 5/);
    await refused({ ethRpc: [(await startEndpoint(sameId.answer)).url] }, /another chain/);
    await query(databaseUrl, "insert into vara_eth.migrations values ('9999-later', now())");
    await refused({}, /newer release/);
    expect(await everything()).toEqual(before);
  });
});

describe('two writers', () => {
  test('a bounded run that brings an IDL does not leave it to a dead writer', async () => {
    const { chain, program, databaseUrl, options } = await setUp();
    const toBlock = chain.mine(request(program));
    await indexAll({ ...options, toBlock });
    await query(databaseUrl, "update vara_eth.stored_state set writer = 'killed', updated_at = now()");
    await indexAll({ ...options, toBlock, config: { programs: [{ address: program, idl: 'service Any {};' }] } });
    expect(await rowsOf(databaseUrl, 'messages')).toMatchObject([{ decode_error: expect.any(String) }]);
  });

  test('the second waits, and takes over when the first stops', async () => {
    const { chain, program, databaseUrl, options } = await setUp();
    const first = await start(options);
    const second = await start(options);
    const sent = [request(program), request(program)];
    await second.waitForBlock(chain.mine(sent[0]));
    expect(second.status()).toMatchObject({ phase: 'standby', ready: true });
    await first.stop();
    await second.waitForBlock(chain.mine(sent[1]));
    expect(await idsIn(databaseUrl)).toEqual(sent.map(({ id }) => id));
  });

  test('one that has lost its lease writes nothing more', async () => {
    const { chain, program, databaseUrl, options } = await setUp();
    const indexer = await start(options);
    await indexer.waitForBlock(1);
    await query(
      databaseUrl,
      "update vara_eth.stored_state set writer = 'another', updated_at = now() + interval '1 hour'",
    );
    chain.mine(request(program));
    await eventually(() => expect(indexer.status().phase).toBe('standby'));
    expect(await idsIn(databaseUrl)).toEqual([]);
    await query(databaseUrl, "update vara_eth.stored_state set updated_at = now() - interval '1 hour'");
    await indexer.waitForBlock(2);
  });
});

describe('the process', () => {
  test('killed twice in mid-backfill, it ends with the rows and indexes of a clean run', async () => {
    const history = '--blocks 3000 --logs 2000 --programs 20 --block-timestamp --max-range 10 --latency 15';
    const slow = await startChainScript('synthetic-chain.mjs', history.split(' '));
    const fast = await startChainScript('synthetic-chain.mjs', history.split(' ').slice(0, 7));
    const databaseUrl = await createDatabase();
    const options = { ethRpc: [slow.url], router: slow.router, databaseUrl };
    let cursor = 0;
    for (let kills = 0; kills < 2; kills++) {
      const { stop } = startCli(flagsOf(options));
      await eventually(async () =>
        expect((await rowsOf(databaseUrl, 'sync_status'))[0].indexed_block).toBeGreaterThan(cursor),
      );
      expect(await stop('SIGKILL')).toMatchObject({ signal: 'SIGKILL' });
      const [status] = await rowsOf(databaseUrl, 'sync_status');
      cursor = status.indexed_block;
      expect(status.indexes_ready).toBe(false);
    }
    const last = { ...options, ethRpc: [fast.url] };
    expect(await runCli([...flagsOf(last), '--to-block', '3000'])).toMatchObject({ code: 0 });
    const clean = await indexAll({ ...last, databaseUrl: undefined, toBlock: 3000 });
    expect(await dump(databaseUrl)).toEqual(await dump(clean));
    await expectChangesToAddUp(databaseUrl);

    const migrated = await createDatabase();
    expect((await runCli(['migrate', '--database-url', migrated])).stdout).toMatch(/^Applied 0001-initial/);
    const indexes = (url) =>
      query(url, "select indexdef from pg_indexes where schemaname = 'vara_eth' order by indexname");
    expect(await indexes(databaseUrl)).toEqual(await indexes(migrated));
  });

  test('with the embedded database it serves health and metrics, logs JSON, and ends cleanly on SIGTERM', async () => {
    const { chain, program, options } = await setUp();
    chain.mine(request(program));
    const cwd = temporaryFolder();
    const running = startCli([...flagsOf({ ...options, databaseUrl: undefined }), '--port', '0', '--json'], { cwd });
    const { httpUrl } = await running.firstJsonLine();
    expect((await fetch(`${httpUrl}/health`)).status).toBe(200);
    await eventually(async () => expect((await fetch(`${httpUrl}/ready`)).status).toBe(200));
    const metrics = await (await fetch(`${httpUrl}/metrics`)).text();
    for (const line of ['lag_blocks 0', 'logs_total 2', 'feed_state{state="off"} 1'])
      expect(metrics).toContain(`vara_eth_${line}`);

    const { code, stderr } = await running.stop('SIGTERM');
    expect(code).toBe(0);
    expect(
      stderr
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).msg),
    ).toContain('Stopped');
    const status = await runCli(['status', '--json'], { cwd });
    expect(JSON.parse(status.stdout)).toMatchObject({ router: ROUTER, indexedBlock: 2, indexerRunning: false });
  });

  test('progress shows the share, the time left and the rate', () => {
    const status = {
      phase: 'backfill',
      fromBlock: 1,
      indexedBlock: 2500,
      headBlock: 10_000,
      blocksPerSecond: 100,
      logsPerSecond: 1200,
    };
    expect(formatProgress(status)).toBe(
      '█████░░░░░░░░░░░░░░░ 25%  1m 15s left  100 blocks/s  1,200 logs/s  block 2,500',
    );
  });
});
