import { expect, test } from 'vitest';
import { createDatabase } from '../support/postgres.js';
import { laggingAt } from './faults.js';
import { batch, create, ethereumEvent, randomHex, reply, request, setUp } from './scripted-chain.js';
import { dump, eventually, expectChangesToAddUp, indexAll, rowsOf, start } from './support.js';

/** Waits for the chain's head, then compares with a clean run over the chain as it now is. */
async function expectAsCleanRun(chain, options) {
  await eventually(async () => {
    expect(await rowsOf(options.databaseUrl, 'blocks', 'order by number desc limit 1')).toMatchObject([
      { hash: chain.blocks.at(-1).hash },
    ]);
    expect(await rowsOf(options.databaseUrl, 'sync_status')).toMatchObject([{ finalized_block: chain.finalized }]);
  });
  const clean = await indexAll({ ...options, databaseUrl: await createDatabase(), toBlock: chain.head });
  expect(await dump(options.databaseUrl)).toEqual(await dump(clean));
  await expectChangesToAddUp(options.databaseUrl);
}

const reorgsOf = async (indexer) =>
  Number(
    /^vara_eth_reorgs_total (\d+)/m.exec(
      await (await indexer.fetch(new Request('http://localhost/metrics'))).text(),
    )[1],
  );

test('a reorg undoes programs, replies, events and exits, and tells followers', async () => {
  const { chain, program, databaseUrl, options } = await setUp();
  const indexer = await start(options);
  const [kept, child] = [request(program), randomHex(20)];
  chain.mine(kept, batch([{ program }]));
  chain.mine(create(child), request(child));
  const event = ethereumEvent();
  await indexer.waitForBlock(chain.mine(batch([{ program, exited: true, messages: [event, reply(kept.id)] }])));
  expect(await rowsOf(databaseUrl, 'programs', 'where exited')).toHaveLength(1);

  chain.rewind(2);
  chain.mine(request(program));
  // The height stays the same.
  chain.mine();
  await expectAsCleanRun(chain, options);
  const changes = await rowsOf(databaseUrl, 'changes(0, 100)', "where subject = 'event'");
  expect(changes).toMatchObject([
    { type: 'new', withdrawn_row: { id: event.id } },
    { type: 'withdrawn', withdrawn_row: { id: event.id } },
  ]);

  // The child is no Mirror on this fork.
  chain.mine(request(child));
  chain.finalize();
  await expectAsCleanRun(chain, options);
  expect(await rowsOf(databaseUrl, 'logs', `where address = '${child}'`)).toEqual([]);
});

test('a reorg of empty blocks is noticed, as is one to a shorter chain', async () => {
  const { chain, program, options } = await setUp();
  const indexer = await start(options);
  await indexer.waitForBlock(chain.skip(5));
  chain.rewind(4);
  chain.mine(request(program));
  await expectAsCleanRun(chain, options);
});

test('a reorg between the headers and the logs stores nothing of the dead fork', async () => {
  const { chain, program, endpoint, options } = await setUp();
  chain.mine(request(program));
  const dead = chain.blocks.at(-1);
  endpoint.onCall = (call, backend) => {
    if (call.params[0]?.blockHash !== dead.hash) return backend(call);
    if (chain.blocks.includes(dead)) chain.rewind(1) && chain.mine(request(program));
    // As a provider does that looks the hash up once and then goes by number.
    return backend({ ...call, params: [{ address: call.params[0].address, fromBlock: '0x2', toBlock: '0x2' }] });
  };
  await start(options);
  await eventually(() => expect(chain.blocks).not.toContain(dead));
  await expectAsCleanRun(chain, options);
});

test.each([
  ['is still not final', false],
  ['has since become final', true],
])('a reorg of 250 blocks while the indexer was down, to a fork that %s', async (_name, final) => {
  const { chain, program, options } = await setUp();
  const grow = (count) => {
    for (let i = 0; i < count; i++) chain.mine(...(i % 50 === 0 ? [request(program)] : []));
  };
  grow(260);
  await indexAll({ ...options, toBlock: chain.head });
  chain.rewind(250);
  grow(400);
  if (final) chain.finalize();
  await start(options);
  await expectAsCleanRun(chain, options);
});

test('a head that moves backwards is no reorg', async () => {
  const { chain, program, endpoint, databaseUrl, options } = await setUp();
  chain.skip(10);
  const indexer = await start(options);
  await indexer.waitForBlock(chain.mine(request(program)));
  endpoint.onCall = laggingAt(() => 3);
  await eventually(() => expect(indexer.status().headBlock).toBe(3));
  const calls = endpoint.calls.length;
  await eventually(() => expect(endpoint.calls.length).toBeGreaterThan(calls + 6));
  endpoint.onCall = undefined;
  await indexer.waitForBlock(chain.mine());
  expect(await rowsOf(databaseUrl, 'changes(0, 100)')).toMatchObject([{ type: 'new' }]);
  expect(await reorgsOf(indexer)).toBe(0);
});

test('a reorg of final blocks stops it with nothing changed, and --reindex recovers', async () => {
  const { chain, program, databaseUrl, options } = await setUp();
  chain.mine(request(program));
  chain.finalize();
  const indexer = await start(options);
  await indexer.waitForBlock(chain.mine(request(program)));
  const before = await dump(databaseUrl);
  chain.rewind(2);
  chain.skip(3);
  await expect(indexer.done).rejects.toMatchObject({ code: 'FINALITY_VIOLATED' });
  expect(await dump(databaseUrl)).toEqual(before);
  await start({ ...options, reindex: true });
  await expectAsCleanRun(chain, options);
});
