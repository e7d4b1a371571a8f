import { zeroAddress } from 'viem';
import { describe, expect, test } from 'vitest';
import { rpcError, startTcpProxy } from './faults.js';
import { batch, ethereumEvent, randomHex, reply, request, send, setUp, USER } from './scripted-chain.js';
import { setUpWithFeed, startScriptedNode } from './scripted-node.js';
import { eventually, expectChangesToAddUp, recordingLogger, rowsOf, start } from './support.js';

const scaleEvent = (payload = '0x01') => send(zeroAddress, payload);
const events = (databaseUrl) => rowsOf(databaseUrl, 'program_events', 'order by position');
const expectRows = (databaseUrl, relation, rows) =>
  eventually(async () => expect(await rowsOf(databaseUrl, relation, 'order by position')).toMatchObject(rows));

/** Gives the program an init that the feed and Ethereum both show. */
async function initialize({ program, mine, emit }) {
  const init = request(program);
  await mine(init);
  const messages = [reply(init.id)];
  return mine(batch([{ ...(await emit(messages)), messages }]));
}

describe('status', () => {
  test('an injected transaction goes from preconfirmed to finalized, back on a reorg, and outlives a re-index', async () => {
    const { chain, program, node, databaseUrl, options, indexer, mine, emit } = await setUpWithFeed();
    const [known, unknown] = [node.pool(program, '0xabcd'), randomHex()];
    await emit([scaleEvent(), reply(known)]);
    const last = await emit([scaleEvent(), reply(unknown)]);
    const injected = { origin: 'injected', source: USER, reply_payload: '0x02', evidence: 'node' };
    const expectAll = async (fields) => {
      await expectRows(databaseUrl, 'program_events', [fields, fields]);
      await expectRows(databaseUrl, 'messages', [
        { ...injected, ...fields, id: known, payload: '0xabcd' },
        { ...injected, ...fields, id: unknown, payload: null },
      ]);
    };
    await expectAll({ status: 'preconfirmed', block_number: null });
    const positions = (await events(databaseUrl)).map((event) => event.position);

    const block = await mine(batch([last]));
    await expectAll({ status: 'committed', block_number: block });
    expect((await events(databaseUrl)).map((event) => event.proof)).toEqual(['inferred', 'exact']);
    chain.rewind(1);
    chain.mine();
    await expectAll({ status: 'preconfirmed', block_number: null });
    await mine(batch([last]));
    chain.finalize();
    await expectAll({ status: 'finalized', block_number: block + 1 });

    await indexer.stop();
    await start({ ...options, nodeRpc: [], reindex: true });
    await expectAll({ status: 'finalized', block_number: block + 1 });
    expect((await events(databaseUrl)).map((event) => event.position)).toEqual(positions);
    await expectChangesToAddUp(databaseUrl);
  });

  test('a state that recurs commits only up to its first occurrence, unless the MB says more', async () => {
    const { databaseUrl, mine, emit } = await setUpWithFeed();
    const first = await emit([scaleEvent()]);
    const second = await emit([scaleEvent()]);
    await emit([scaleEvent()], { state: first.state });
    const fourth = await emit([scaleEvent()], { state: second.state });
    await emit([scaleEvent()], { state: first.state });
    const statuses = async () => (await events(databaseUrl)).map((event) => event.status[0]).join('');
    await mine(batch([first]));
    expect(await statuses()).toBe('cpppp');
    await mine(batch([fourth], { head: fourth.mbHash }));
    expect(await statuses()).toBe('ccccp');
  });

  test('a message that runs again is one row, and what only its first run sent is dropped', async () => {
    const { program, node, databaseUrl, mine, emit } = await setUpWithFeed();
    const hash = node.pool(program, '0x');
    const [kept, lost] = [scaleEvent('0x01'), scaleEvent('0x02')];
    await emit([kept, lost, reply(hash, '0xaa')]);
    await mine(batch([await emit([{ ...kept, payload: '0x03' }, reply(hash, '0xbb')])]));
    await expectRows(databaseUrl, 'program_events', [
      { id: kept.id, payload: '0x03', status: 'committed' },
      { id: lost.id, status: 'dropped' },
    ]);
    await expectRows(databaseUrl, 'messages', [{ id: hash, reply_payload: '0xbb', status: 'committed' }]);
    await expectChangesToAddUp(databaseUrl);
  });

  test('an execution that the anchor passes without a trace of it is dropped', async () => {
    const { chain, databaseUrl, indexer, mine, emit } = await setUpWithFeed();
    await emit([scaleEvent()]);
    await expectRows(databaseUrl, 'stored_executions', [{ seen_by_block: 1 }]);
    await mine(batch([], { anchor: chain.blocks[1].hash }));
    await expectRows(databaseUrl, 'program_events', [{ status: 'preconfirmed' }]);
    await indexer.waitForBlock(chain.skip(4));
    await mine(batch([], { anchor: chain.blocks.at(-1).hash }));
    await expectRows(databaseUrl, 'program_events', [{ status: 'dropped' }]);
  });
});

describe.each([false, true])('a thing that both sources show (calldata missing: %s)', (hidden) => {
  test.each(['feed', 'Ethereum'])('is one row when %s is first, and survives a reorg', async (first) => {
    const scene = await setUpWithFeed();
    const { chain, program, databaseUrl, mine, emit } = scene;
    await initialize(scene);
    const asked = request(program);
    await mine(asked);
    // The two events are equal but for their ids, and only the second reaches Ethereum.
    const injected = ethereumEvent();
    const messages = [{ ...injected, id: randomHex() }, send(USER, '0x05'), reply(asked.id)];
    const state = randomHex();
    const show = () => emit([injected, ...messages], { state });
    const commit = () => mine(batch([{ program, state, messages }], { hidden }));
    for (const step of first === 'feed' ? [show, commit] : [commit, show]) await step();

    const byExecution = () => rowsOf(databaseUrl, 'program_events', 'order by execution_order');
    const committed = [
      { id: injected.id, status: 'committed', evidence: 'node', log_index: null },
      { id: messages[0].id, status: 'committed', evidence: 'ethereum', proof: 'log', log_index: 0 },
    ];
    expect(await byExecution()).toMatchObject(committed);
    expect(await rowsOf(databaseUrl, 'outgoing_messages')).toMatchObject([{ evidence: 'ethereum' }]);
    expect(await rowsOf(databaseUrl, 'feed_gaps')).toEqual([]);

    chain.rewind(1);
    chain.mine(request(program));
    const open = { status: 'preconfirmed', evidence: 'node' };
    await expectRows(databaseUrl, 'program_events', [open, open]);
    await commit();
    expect(await byExecution()).toMatchObject(committed);
    await expectRows(databaseUrl, 'messages', [{ origin: 'mirror' }, { id: asked.id, reply_status: 'committed' }, {}]);
    await expectChangesToAddUp(databaseUrl);
  });
});

describe('gaps', () => {
  const gaps = (databaseUrl) => rowsOf(databaseUrl, 'feed_gaps', 'order by from_block');

  test('an interruption leaves none if the state hashes agree, and one if they do not', async () => {
    const scene = await setUpWithFeed();
    const { chain, program, node, databaseUrl, indexer, mine, emit } = scene;
    const interrupt = async () => {
      node.cut();
      await eventually(() => expect([node.subscribers.size, indexer.status().feed]).toEqual([1, 'connected']));
    };
    await initialize(scene);
    await interrupt();
    // The second of these is found by a poll that began after the new subscription.
    await mine();
    await mine();
    await indexer.waitForBlock(chain.skip(14));
    const accounted = await mine(batch([await emit([scaleEvent()])]));
    expect(await gaps(databaseUrl)).toEqual([]);

    await emit([scaleEvent()]);
    await interrupt();
    const missed = await mine(batch([{ program }]));
    await mine(batch([{ program }]));
    await indexer.waitForBlock(chain.skip(14));
    await mine(batch([await emit([scaleEvent()])]));
    expect(await gaps(databaseUrl)).toMatchObject([
      { program, from_block: accounted, first_block: missed, to_block: missed + 1 },
    ]);
    expect((await events(databaseUrl)).map((event) => event.proof)).toEqual(['exact', 'inferred', 'exact']);

    // If our head was stale, what ran during this one can share a batch with a state that the feed did show.
    await interrupt();
    await indexer.waitForBlock(chain.skip(3));
    await mine(batch([]));
    const doubtful = await mine(batch([await emit([scaleEvent()])]));
    expect((await gaps(databaseUrl)).at(-1)).toMatchObject({ first_block: doubtful });
  });

  test('an interruption leaves one if Ethereum was out of reach too, so that the known head was old', async () => {
    const scene = await setUpWithFeed();
    const { chain, node, endpoint, databaseUrl, indexer, mine, emit } = scene;
    await initialize(scene);
    endpoint.onRequest = (_body, response) => response.writeHead(502).end();
    chain.skip(20);
    node.cut();
    await eventually(() => expect([node.subscribers.size, indexer.status().feed]).toEqual([1, 'connected']));
    endpoint.onRequest = undefined;
    await indexer.waitForBlock(chain.head);
    const doubtful = await mine(batch([await emit([scaleEvent()])]));
    expect(await gaps(databaseUrl)).toMatchObject([{ first_block: doubtful }]);
  });
});

describe('staying on', () => {
  test('it watches more than 1,024 programs at once, while the backfill is stuck', async () => {
    const { databaseUrl, options } = await setUp({
      onCall: (call, backend) =>
        call.method === 'eth_getLogs' ? Promise.reject(rpcError(429, 'later')) : backend(call),
    });
    const programs = Array.from({ length: 1100 }, () => randomHex(20));
    const node = await startScriptedNode(programs);
    const indexer = await start({ ...options, nodeRpc: [node.url] });
    await eventually(() => expect(node.subscribers.size).toBe(1100));
    programs.push(randomHex(20));
    await eventually(() => expect(node.subscribers.size).toBe(1101));
    for (const program of programs) node.emit(program, [scaleEvent()]);
    await eventually(async () =>
      expect(new Set((await events(databaseUrl)).map((event) => event.program))).toEqual(new Set(programs)),
    );
    expect(indexer.status().indexedBlock).toBe(-1);
  });

  test("another network's node is reported, and its programs are not watched", async () => {
    const { program, options } = await setUp();
    const node = Object.assign(await startScriptedNode([randomHex(20)]), { head: randomHex() });
    const logger = recordingLogger();
    const indexer = await start({ ...options, nodeRpc: [node.url], logger });
    await eventually(() => expect(logger.lines.join()).toMatch(/another network/));
    await eventually(() => expect([...node.subscribers.keys()]).toEqual([program]));
    expect(indexer.status().feed).toBe('connecting');
  });

  test('after an outage, a standby leaves the writer time to store what it holds', async () => {
    let proxy;
    const { program, node, databaseUrl, options } = await setUpWithFeed(async ({ options }) => {
      proxy = await startTcpProxy(options.databaseUrl);
      options.databaseUrl = proxy.url;
    });
    const other = await startTcpProxy(databaseUrl);
    const logger = recordingLogger();
    const standby = await start({ ...options, databaseUrl: other.url, logger });
    for (const each of [proxy, other]) Object.assign(each, { isDown: true }).cut();
    const event = scaleEvent();
    node.emit(program, [event]);
    await eventually(async () =>
      expect(await rowsOf(databaseUrl, 'sync_status', "where updated_at < now() - interval '2 s'")).toHaveLength(1),
    );
    other.isDown = false;
    await eventually(() => expect(logger.lines.join()).toMatch(/time to come back|Taking over/));
    proxy.isDown = false;
    await expectRows(databaseUrl, 'program_events', [{ id: event.id }]);
    expect(standby.status().phase).toBe('standby');
  });

  test('items that arrive while Postgres is away are kept', async () => {
    let proxy;
    const { program, node, databaseUrl } = await setUpWithFeed(async ({ options }) => {
      proxy = await startTcpProxy(options.databaseUrl);
      options.databaseUrl = proxy.url;
    });
    let cuts = 0;
    proxy.onSend = (bytes) =>
      (cuts < 2 ? bytes.includes('.stored_outputs (') : cuts === 2 && bytes.includes('commit\0')) && ++cuts;
    const sent = [scaleEvent(), scaleEvent(), scaleEvent()];
    for (const event of sent) node.emit(program, [event]);
    await expectRows(
      databaseUrl,
      'program_events',
      sent.map(({ id }) => ({ id })),
    );
    expect(cuts).toBe(3);
    await expectChangesToAddUp(databaseUrl);
  });
});
