// Seeded runs against the devnet. SIMULATION_SEEDS=200 runs more of them, and SIMULATION_SEED=17 one.

import { expect, onTestFinished, test } from 'vitest';
import { loadExample } from '../../devnet/index.js';
import { parseIdl } from '../../src/sails/index.js';
import { rawNode } from '../devnet/raw-node.js';
import { deployProgram, sendThroughMirror, startTestDevnet } from '../support/devnet.js';
import { createDatabase } from '../support/postgres.js';
import { forwardTo, laggingAt, rpcError, startEndpoint, startTcpProxy } from './faults.js';
import { dump, eventually, expectChangesToAddUp, indexAll, rowsOf, start } from './support.js';

const { SIMULATION_SEED, SIMULATION_SEEDS = 3 } = process.env;
const seeds = SIMULATION_SEED
  ? [Number(SIMULATION_SEED)]
  : Array.from({ length: Number(SIMULATION_SEEDS) }, (_, at) => at + 1);
const STEPS = 50;
const DEPTH = 4;

/** Gives whole numbers below a bound. */
function createRandom(seed: number) {
  let state = seed;
  return (bound: number) => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    return (Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 8) % bound;
  };
}

/** Two endpoints that lag, fail and hang up while `weather.stormy` holds. */
function startFlakyEndpoints(devnet, random, weather) {
  const backend = forwardTo(devnet.ethRpc);
  const flaky = () => {
    let lag = 0;
    const head = async () => Number(await backend({ method: 'eth_blockNumber', params: [] })) - lag;
    return startEndpoint(backend, {
      onRequest(_body, response) {
        lag = weather.stormy && random(8) === 0 ? 1 + random(DEPTH + 2) : 0;
        if (!weather.stormy || random(15) > 0) return false;
        return random(2) ? response.destroy() : response.writeHead([429, 503][random(2)]).end();
      },
      onCall(call) {
        if (weather.stormy && random(40) === 0) throw rpcError(-32005, 'request rate exceeded');
        return lag > 0 ? laggingAt(head)(call, backend) : backend(call);
      },
    });
  };
  return Promise.all([flaky(), flaky()]);
}

/** What Ethereum alone shows, without the columns that the feed adds or decides. */
function ethereumSide({ feed_gaps: _gaps, ...relations }) {
  const ownOrder = (row) => `${row.id}`;
  for (const name of ['messages', 'replies', 'outgoing_messages', 'program_events']) {
    relations[name] = relations[name]
      .filter((row) => row.evidence === 'ethereum')
      .map(({ position: _position, seen_at: _seen, execution_order: _order, ...row }) => row)
      .sort((a, b) => ownOrder(a).localeCompare(ownOrder(b)));
  }
  return relations;
}

test.each(seeds)(
  'seed %i ends with the rows of a clean run, and with what the feed sent',
  { timeout: 300_000 },
  async (seed) => {
    const random = createRandom(seed);
    const devnet = await startTestDevnet({
      mining: 'manual',
      quarantine: DEPTH - 1,
      finalityDepth: DEPTH,
      receipts: 'ecdsa',
    });
    onTestFinished(() => devnet.stop());
    const node = await rawNode(devnet);
    const sent = [];
    devnet.on('feed', (item) => sent.push(item));

    const weather = { stormy: true };
    const databaseUrl = await createDatabase();
    const [database, feed] = await Promise.all([startTcpProxy(databaseUrl), startTcpProxy(devnet.nodeRpc)]);
    const endpoints = await startFlakyEndpoints(devnet, createRandom(-seed), weather);
    const [token, counter] = [loadExample('token'), loadExample('counter')];
    const [tokenIdl, counterIdl] = [parseIdl(token.idl), parseIdl(counter.idl)];
    const programs = [
      { codeId: await devnet.registerCode(token.wasm), idl: token.idl },
      { codeId: await devnet.registerCode(counter.wasm), idl: counter.idl },
    ];
    const common = { network: devnet.network, config: { programs }, pollInterval: 20 };
    const options = {
      ...common,
      ethRpc: endpoints.map(({ url }) => url),
      nodeRpc: [feed.url],
      databaseUrl: database.url,
    };
    let indexer = await start(options);

    const [account] = devnet.accounts;
    const tokenAddress = await deployProgram(devnet, {
      ...token,
      initPayload: tokenIdl.encodeConstructor('Init', ['Gold', 'GLD', 2]),
    });
    const counterAddress = await deployProgram(devnet, {
      ...counter,
      initPayload: counterIdl.encodeConstructor('Create', [0]),
    });
    const randomCall = () =>
      random(2)
        ? [
            tokenAddress,
            tokenIdl.encodeCall('Vft', 'Transfer', [devnet.accounts[1 + random(3)].address, BigInt(1 + random(99))]),
          ]
        : [counterAddress, counterIdl.encodeCall('Counter', random(3) ? 'Add' : 'Sub', [1 + random(9)])];
    const injected = new Map();
    const inject = async ([program, payload] = randomCall()) => {
      const hash = await node.submit(program, payload, { account });
      injected.set(hash, payload);
      await node.replyTo(hash);
    };
    // Lets the indexer get as far as it can, so that there is something to undo or to lose.
    const catchUp = async () => indexer.waitForBlock((await node.call('block_header'))[1].height);
    const actions = [
      [6, inject],
      [4, () => sendThroughMirror(devnet, ...randomCall(), { callReply: random(4) === 0 })],
      [4, () => devnet.nextBlock()],
      [1, () => deployProgram(devnet, { ...counter, initPayload: null })],
      [3, () => catchUp().then(() => devnet.reorg(1 + random(DEPTH)))],
      [1, () => devnet.reorg(1 + random(DEPTH))],
      [1, database.cut],
      [1, feed.cut],
      [
        1,
        () =>
          indexer
            .stop()
            .then(() => indexer.done)
            .then(inject)
            .then(async () => (indexer = await start(options))),
      ],
    ].flatMap(([weight, action]) => Array(weight).fill(action));
    for (let step = 0; step < STEPS; step++) await actions[random(actions.length)]();

    // A last execution of each program, once the feed is back, lets whatever a gap left open be inferred.
    await eventually(() => expect(indexer.status().feed).toBe('connected'));
    const { number } = await devnet.runToBlock((await devnet.nextBlock()).number + 3 * DEPTH);
    weather.stormy = false;
    await indexer.waitForBlock(number);
    await inject([tokenAddress, tokenIdl.encodeCall('Vft', 'Name', [])]);
    await inject([counterAddress, counterIdl.encodeCall('Counter', 'Value', [])]);
    const last = await devnet.runToBlock(number + DEPTH + 2);
    await eventually(() =>
      expect(indexer.status()).toMatchObject({ indexedBlock: last.number, finalizedBlock: last.number - DEPTH }),
    );
    await eventually(async () =>
      expect(await rowsOf(databaseUrl, 'stored_outputs', 'where origin_unknown')).toEqual([]),
    );
    await indexer.stop();

    const stored = await dump(databaseUrl);
    const clean = await dump(await indexAll({ ...common, nodeRpc: [], toBlock: last.number }));
    expect(ethereumSide(stored)).toEqual(ethereumSide(clean));
    await expectChangesToAddUp(databaseUrl);

    const outputs = await rowsOf(databaseUrl, 'stored_outputs', 'where execution is not null order by execution_order');
    const storedIds = new Set(outputs.map((row) => row.id));
    for (const program of [tokenAddress, counterAddress]) {
      const messages = sent.flatMap((item) => (item.program === program ? item.messages : []));
      expect(outputs.filter((row) => row.program === program).map((row) => [row.id, row.payload, row.status])).toEqual(
        messages.filter(({ id }) => storedIds.has(id)).map(({ id, payload }) => [id, payload, 'finalized']),
      );
      // Whatever was lost must have been committed in a block that a gap owns up to.
      const items = sent.filter((item) => item.program === program);
      const gaps = stored.feed_gaps.filter((gap) => gap.program === program);
      for (const [at, item] of items.entries()) {
        if (!item.messages.some(({ id, replyDetails }) => injected.has(replyDetails?.to) && !storedIds.has(id)))
          continue;
        const states = items.slice(at).map(({ newStateHash }) => newStateHash);
        const { block_number: block } = stored.transitions.find(
          (row) => row.program === program && states.includes(row.state_hash),
        );
        expect(
          gaps.filter((gap) => gap.first_block <= block && block <= gap.to_block),
          `block ${block}`,
        ).toHaveLength(1);
      }
    }
    const seen = outputs.filter((row) => injected.has(row.reply_to));
    expect(seen.length).toBeGreaterThan(0);
    for (const { reply_to: id } of seen) {
      const payload = injected.get(id);
      expect(stored.messages.filter((row) => row.id === id)).toMatchObject([
        {
          origin: 'injected',
          payload,
          source: account.address.toLowerCase(),
          status: 'finalized',
          method: expect.any(String),
        },
      ]);
    }
    expect(stored.program_events.filter((event) => event.name === null)).toEqual([]);
  },
);
