import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { sql } from 'kysely';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadExample } from '../../devnet/index.js';
import { createHandlers } from '../../indexer/index.js';
import { connect } from '../../src/index.js';
import { parseIdl } from '../../src/sails/index.js';
import { eventually, indexAll, recordingLogger, start } from '../indexer/support.js';
import { runCli, temporaryFolder } from '../support/cli.js';
import { projectRoot } from '../support/data.js';
import { clientsOf, deployProgram, mineUntilReply, sendThroughMirror, startTestDevnet } from '../support/devnet.js';
import { createDatabase, query } from '../support/postgres.js';
import { createOwnedDatabase, dumpTables, keepLedger, LEDGER, ledgerOf } from './support.js';

const counter = loadExample('counter');
const idl = parseIdl(counter.idl);
const add = (amount) => idl.encodeCall('Counter', 'Add', [amount]);

let devnet;
let api;
/** A counter that went through 1, 2 and 3, and the blocks that committed those. */
let past;
let history;

const deployCounter = () =>
  deployProgram(devnet, { wasm: counter.wasm, initPayload: idl.encodeConstructor('Create', [0]) });
const head = async () => Number(await clientsOf(devnet).publicClient.getBlockNumber());
const configOf = (address, { handler = keepLedger, ...options } = {}) => ({
  handlers: createHandlers({ migrations: { 1: LEDGER }, ...options }).on({ idl, address }, 'Changed', handler),
});
const indexedBlock = async (databaseUrl) =>
  (await query(databaseUrl, 'select indexed_block::int from vara_eth.sync_status'))[0].indexed_block;

beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual', quarantine: 2, finalityDepth: 6, receipts: 'ecdsa' });
  api = await connect({ network: devnet.network, account: devnet.accounts[0] });
  past = { address: await deployCounter(), blocks: [] };
  for (let count = 0; count < 3; count++) {
    await mineUntilReply(devnet, past.address, await sendThroughMirror(devnet, past.address, add(1)));
    past.blocks.push(await head());
  }
  history = { network: devnet.network, nodeRpc: [], toBlock: await head() };
});
afterAll(() => api.disconnect());

test('handlers added to a database with history are given all of it, and a restart repeats none', async () => {
  const databaseUrl = await indexAll(history);
  expect(await query(databaseUrl, 'select from vara_eth.handler_status')).toEqual([]);
  const seen = [];
  const config = configOf(past.address, { handler: (event) => seen.push(event) });
  await indexAll({ ...history, databaseUrl, config });
  await indexAll({ ...history, databaseUrl, config });

  const rows = await query(databaseUrl, 'select * from vara_eth.program_events order by position');
  expect(seen).toEqual(
    rows.map((row, index) => ({
      ...{ program: past.address, service: 'Counter', name: 'Changed', encoding: 'ethereum', evidence: 'ethereum' },
      args: { by: devnet.accounts[0].address.toLowerCase(), value: index + 1 },
      ...{ id: row.id, position: Number(row.position), logIndex: Number(row.log_index), txHash: row.tx_hash },
      ...{ blockNumber: past.blocks[index], blockTime: row.block_time },
    })),
  );
  expect(rows.map(({ name }) => name)).toEqual(['Changed', 'Changed', 'Changed']);
});

test('a handler that throws stops the indexer before its event, which the mended handler is then given', async () => {
  const handler = async (event, trx) => {
    await keepLedger(event, trx);
    // Such an error is an outage when it is the indexer's own.
    if (event.args.value === 2) throw Object.assign(new Error('Unlucky'), { code: 'ECONNRESET' });
  };
  const config = configOf(past.address, { handler });
  const databaseUrl = await indexAll({ ...history, config, toBlock: past.blocks[0] });
  await expect(indexAll({ ...history, databaseUrl, config })).rejects.toMatchObject({
    code: 'HANDLER_FAILED',
    event: { blockNumber: past.blocks[1] },
    message: expect.stringMatching(/Counter.Changed.*Unlucky/),
  });
  expect(await indexedBlock(databaseUrl)).toBeLessThan(past.blocks[1]);
  expect(await ledgerOf(databaseUrl)).toEqual([1]);
  await indexAll({ ...history, databaseUrl, config: configOf(past.address) });
  expect(await ledgerOf(databaseUrl)).toEqual([1, 2, 3]);
});

test.each([
  ['lost connection', 'select pg_terminate_backend(pg_backend_pid())'],
  ['deadlock', 'do $$ begin raise deadlock_detected; end $$'],
])('a %s inside a handler is ridden out', async (_what, statement) => {
  let cuts = 2;
  const handler = async (event, trx) => {
    await keepLedger(event, trx);
    if (event.args.value === 2 && cuts-- > 0) await sql.raw(statement).execute(trx);
  };
  expect(await ledgerOf(await indexAll({ ...history, config: configOf(past.address, { handler }) }))).toEqual([
    1, 2, 3,
  ]);
  expect(cuts).toBeLessThan(0);
});

test('stopping does not wait for a handler that is stuck', async () => {
  const databaseUrl = await createDatabase();
  let stuck = false;
  const handler = () =>
    new Promise(() => {
      stuck = true;
    });
  const indexer = await start({
    ...history,
    databaseUrl,
    config: configOf(past.address, { handler, timeout: 3_600_000 }),
  });
  await eventually(() => expect(stuck).toBe(true));
  await indexer.stop();
  await indexer.done;
  expect(await query(databaseUrl, 'select indexer_running from vara_eth.sync_status')).toEqual([
    { indexer_running: false },
  ]);
});

test('changed handlers are replayed on request, and by themselves when their version or sources change', async () => {
  const databaseUrl = await indexAll({ ...history, config: configOf(past.address) });
  const times = (factor) => (event, trx) => keepLedger({ ...event, args: { value: event.args.value * factor } }, trx);
  const after = async (config, options = {}) => {
    await indexAll({ ...history, databaseUrl, config, ...options });
    return ledgerOf(databaseUrl);
  };
  const logger = recordingLogger();
  expect(await after(configOf(past.address, { handler: times(2) }), { logger })).toEqual([1, 2, 3]);
  expect(logger.lines.join()).toContain('--replay applies it');
  expect(await after(configOf(past.address, { handler: times(2) }), { replay: true })).toEqual([2, 4, 6]);
  expect(await after(configOf(past.address, { handler: times(3), version: 2 }))).toEqual([3, 6, 9]);
  expect(await after(configOf([past.address, devnet.network.router], { version: 2 }))).toEqual([1, 2, 3]);
  expect(await after(configOf([past.address, devnet.network.router], { version: 2 }), { reindex: true })).toEqual([
    1, 2, 3,
  ]);
  await expect(after({}, { replay: true })).rejects.toThrow(/nothing to replay/);
});

test('a gap in the feed is warned of, or on request stops the handlers there until it is accepted', async () => {
  const logger = recordingLogger();
  await indexAll({ ...history, config: configOf(past.address), logger });
  expect(logger.lines.filter((line) => line.includes('handlers may lack events'))).toEqual([
    expect.stringMatching(new RegExp(`"warn".*${past.address}`)),
  ]);

  const databaseUrl = await createDatabase();
  const accepting = (acceptGapsThrough) =>
    indexAll({ ...history, databaseUrl, config: configOf(past.address, { onFeedGap: 'stop', acceptGapsThrough }) });
  await expect(accepting(undefined)).rejects.toMatchObject({ code: 'FEED_GAP' });
  expect(await ledgerOf(databaseUrl)).toEqual([]);
  expect(await query(databaseUrl, 'select program from vara_eth.feed_gaps')).toEqual([{ program: past.address }]);
  await expect(accepting(past.blocks[1])).rejects.toThrow(`acceptGapsThrough: ${past.blocks[2]}`);
  expect(await ledgerOf(databaseUrl)).toEqual([1, 2]);
  await accepting(past.blocks[2]);
  expect(await ledgerOf(databaseUrl)).toEqual([1, 2, 3]);
});

test('the command line loads a TypeScript config, and one killed in a replay loses nothing', async () => {
  const databaseUrl = await createDatabase();
  const file = join(temporaryFolder(), 'config.ts');
  writeFileSync(
    file,
    `import { createHandlers } from ${JSON.stringify(join(projectRoot, 'dist/indexer/index.js'))};
     import { parseIdl } from ${JSON.stringify(join(projectRoot, 'dist/src/sails/index.js'))};
     const source = { idl: parseIdl(${JSON.stringify(counter.idl)}), address: '${past.address}' as const };
     const migrations = { 1: 'create table ledger (n serial, value int)' };
     export default { handlers: createHandlers({ migrations }).on(source, 'Changed', async ({ args }, trx) => {
       await trx.insertInto('ledger').values({ value: args.value * Number(process.env.FACTOR) }).execute();
       if (args.value === Number(process.env.DIE_AT)) process.kill(process.pid, 'SIGKILL');
     }) };`,
  );
  const source = ['--eth-rpc', devnet.ethRpc, '--router', devnet.network.router, '--to-block', `${history.toBlock}`];
  const index = (env, ...flags) =>
    runCli(['index', ...source, '--database-url', databaseUrl, '--config', file, ...flags], { env });
  expect(await index({ FACTOR: '1' })).toMatchObject({ code: 0 });
  expect(await index({ FACTOR: '2', DIE_AT: '2' }, '--replay')).toMatchObject({ signal: 'SIGKILL' });
  expect(await ledgerOf(databaseUrl)).toEqual([1, 2, 3]);
  expect(await index({ FACTOR: '2', VARA_ETH_REPLAY: '1' })).toMatchObject({ code: 0 });
  expect(await ledgerOf(databaseUrl)).toEqual([2, 4, 6]);
});

const seeds = Array.from({ length: Number(process.env.HANDLER_SEEDS ?? 1) }, (_, index) => index + 1);

test.each(seeds)('through reorgs and take-overs, the tables equal a clean replay (seed %i)', async (seed) => {
  const databaseUrl = await createOwnedDatabase();
  const address = await deployCounter();
  const logger = recordingLogger();
  const options = { network: devnet.network, databaseUrl, config: configOf(address), logger };
  const isLive = (indexer) =>
    eventually(() => expect(indexer.status()).toMatchObject({ phase: 'live', feed: 'connected' }));
  let writer = await start(options);
  await isLive(writer);
  const mine = async () => writer.waitForBlock((await devnet.nextBlock()).number);
  const program = api.program(address, idl);
  let reorgs = 0;

  const actions = {
    inject: () => program.counter.add(1),
    request: () => sendThroughMirror(devnet, address, add(1)),
    mine,
    async reorg(depth) {
      await program.counter.add(1);
      await mine();
      await devnet.reorg(depth, { resend: reorgs++ % 2 === 0 });
    },
    async takeOver() {
      const standby = await start(options);
      await eventually(async () => {
        const [{ count }] = await query(
          databaseUrl,
          'select count(*)::int from vara_eth.program_events where program = $1 and execution_order is not null',
          [address],
        );
        expect(count).toBe(executions);
      });
      await writer.stop();
      writer = standby;
      await isLive(writer);
    },
  };
  let executions = 0;
  const forget = devnet.on('feed', (item) => {
    if (item.program === address) executions += item.messages.filter((message) => !message.replyDetails).length;
  });
  for (let block = 0; block < 3; block++) await mine();
  const names = ['inject', 'inject', 'request', 'request', 'mine', 'mine', 'reorg', 'reorg', 'takeOver'];
  const rounds = fc.sample(
    fc.tuple(fc.shuffledSubarray(names, { minLength: names.length }), fc.integer({ min: 1, max: 3 })),
    { seed, numRuns: 3 },
  );
  for (const [round, depth] of rounds) for (const name of round) await actions[name](depth);
  for (let block = 0; block < 5; block++) await mine();
  forget();

  const count = await program.counter.value();
  expect(await ledgerOf(databaseUrl)).toEqual(Array.from({ length: count }, (_, index) => index + 1));
  expect(logger.lines.join()).toContain("Undid the handlers' writes");
  expect(logger.lines.join()).not.toMatch(/rebuil/i);
  const tables = await dumpTables(databaseUrl);
  await writer.stop();
  await indexAll({ ...options, replay: true, toBlock: await head() });
  expect(await dumpTables(databaseUrl)).toEqual(tables);
});
