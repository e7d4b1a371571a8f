// What Ethereum endpoints do to their clients. Each case must end with exactly the chain's logs.

import { describe, expect, test } from 'vitest';
import { auditLogs } from '../../indexer/audit.js';
import { classify } from '../../indexer/rpc/failure.js';
import { Limit } from '../../indexer/rpc/limit.js';
import { createDatabase, query } from '../support/postgres.js';
import { laggingAt, rpcError, startEndpoint } from './faults.js';
import { batch, create, createChain, log, ROUTER, randomHex, reply, request, setUp } from './scripted-chain.js';
import { eventually, indexAll, recordingLogger, rowsOf, start, startChainScript } from './support.js';

async function expectLogsOf(chain, databaseUrl) {
  const stored = await rowsOf(databaseUrl, 'logs', 'order by block_number, log_index');
  expect(stored.map((row) => [row.block_hash, row.log_index, row.data, row.block_time])).toEqual(
    chain.blocks.flatMap(({ hash, logs, timestamp }) =>
      logs.map((each) => [hash, Number(each.logIndex), each.data, new Date(timestamp * 1000).toISOString()]),
    ),
  );
}

/** Indexes a final history of requests and batches through an endpoint with these hooks. */
async function indexThrough(hooks, extra = {}) {
  const { chain, program, endpoint, options } = await setUp(hooks);
  for (let i = 0; i < 20; i++) {
    const sent = Array.from({ length: 6 }, () => request(program));
    chain.mine(...sent);
    chain.mine(batch([{ program, messages: [reply(sent[0].id)] }]));
  }
  chain.finalize();
  await expectLogsOf(chain, await indexAll({ ...options, toBlock: chain.head, ...extra }));
  expect((await rowsOf(options.databaseUrl, 'batches', 'where has_calldata')).length).toBe(20);
  return { chain, endpoint, options };
}

const onLogs = (change) => ({
  onCall: (call, backend) => (call.method === 'eth_getLogs' ? change(backend(call), call.params[0]) : backend(call)),
});
const spanOf = ({ fromBlock, toBlock }) => toBlock - fromBlock + 1;

describe('limits', () => {
  test.each([
    '--provider alchemy --max-range 10',
    '--provider infura --max-results 150 --max-batch 3 --block-timestamp',
    '--provider quicknode --max-range 100 --rps 300',
    '--provider reth --max-results 200 --max-addresses 3 --block-timestamp',
  ])('%s', async (flags) => {
    const history = '--blocks 400 --logs 1500 --programs 10 --noise 300 --quiet-tail 20';
    const { url, router, head, expected } = await startChainScript(
      'synthetic-chain.mjs',
      `${history} ${flags}`.split(' '),
    );
    const databaseUrl = await indexAll({ ethRpc: [url], router, toBlock: head });
    const counts = await query(
      databaseUrl,
      "select coalesce(name, 'Transfer') as name, count(*)::int from vara_eth.logs group by 1",
    );
    expect(Object.fromEntries(counts.map(({ name, count }) => [name, count]))).toEqual(expected);
  });

  test.each([
    [-32005, 200, 'query returned more than 10000 results. Try with this block range [0x10, 0x19].', 'size', 10],
    [-32602, 200, 'range 1000000 exceeds limit of 10000', 'size', 10_000],
    [-32005, 200, 'project ID request rate exceeded', 'rate'],
    [
      -32600,
      400,
      'Under the Free tier plan, you can make eth_getLogs requests with up to a 10 block range.',
      'size',
      10,
    ],
    [429, 200, 'Your app has exceeded its compute units per second capacity.', 'rate'],
    [-32614, 413, 'eth_getLogs is limited to a 10,000 range', 'size', 10_000],
    [-32007, 200, '50/second request limit reached', 'rate'],
    [undefined, 200, 'exceed maximum block range: 50000', 'size', 50_000],
    [35, 400, 'ranges over 10000 blocks are not supported on freetier', 'size', 10_000],
    [-32600, 200, 'block range is too wide', 'size'],
    [-32602, 200, 'Block range limit exceeded.', 'size'],
    [undefined, 200, 'Max range: 800', 'size', 800],
    [-32005, 200, 'Maximum allowed number of requested blocks is 1000', 'size', 1000],
    [-32602, 200, 'query exceeds max results 20000, retry with the range 25766988-25775072', 'size', 8085],
    [undefined, 200, 'exceed max addresses or topics per search position', 'addresses'],
    [-32602, 200, 'block range extends beyond current head block', 'lagging'],
    [4444, 200, 'pruned history unavailable', 'pruned'],
  ])('error %s at HTTP %i, "%s", is of kind %s', (code, status, message, kind, suggestedBlocks = undefined) => {
    const failure = classify({ code, message }, status);
    expect([failure.kind, failure.hints.suggestedBlocks]).toEqual([kind, suggestedBlocks]);
  });

  test('a limit grows back, and returns to what worked when that fails', () => {
    const limit = new Limit(1000);
    limit.refused(1000, 10);
    for (let i = 0; i < 8; i++) limit.accepted(10);
    expect(limit.value).toBe(20);
    limit.refused(20);
    for (let i = 0; i < 8; i++) limit.accepted(10);
    expect(limit.value).toBe(10);
  });

  test.each([
    ['in unknown words', () => rpcError(-1, 'no')],
    ['only in its data', () => rpcError(-32602, 'invalid params', { data: 'more than 20000 results' })],
    [
      'with the same range suggested',
      ({ fromBlock, toBlock }) => rpcError(-32602, `retry with the range ${+fromBlock}-${+toBlock}`),
    ],
  ])('a range is refused %s', (_name, refusal) =>
    indexThrough(onLogs((logs, filter) => (spanOf(filter) > 12 ? Promise.reject(refusal(filter)) : logs))),
  );

  test('a wide range never finishes its answer', () =>
    indexThrough(
      {
        onRequest: (body, response) =>
          [body].flat().some(({ method, params }) => method === 'eth_getLogs' && spanOf(params[0]) > 25) &&
          response.write('{'),
      },
      { requestTimeout: 500 },
    ));

  test('an answer too large to hold is asked for in parts', () =>
    indexThrough(
      onLogs((logs, filter) =>
        spanOf(filter) > 25 && filter.address[0] === ROUTER ? [' '.repeat(25 * 2 ** 20)] : logs,
      ),
    ));

  test('a single block that is too large is read from its receipts', () =>
    indexThrough(onLogs((logs) => (logs.length > 5 ? Promise.reject(rpcError(-32005, 'more than 5 results')) : logs))));

  test('a hidden cap on results is noticed', () => indexThrough(onLogs((logs) => logs.slice(0, 100))));

  test('Retry-After is honoured, and the range kept', async () => {
    const asked = [];
    await indexThrough({
      onRequest(body, response) {
        const call = [body].flat().find(({ method }) => method === 'eth_getLogs');
        if (call) asked.push({ at: Date.now(), filter: call.params[0] });
        return call && asked.length === 1 && response.writeHead(429, { 'retry-after': '1' }).end('slow down');
      },
    });
    expect(asked[1].at - asked[0].at).toBeGreaterThan(950);
    expect(asked[1].filter).toEqual(asked[0].filter);
  });

  test('more programs than fit one filter, each logging in the transaction that creates it', async () => {
    const { chain, options } = await setUp(
      onLogs((logs, { address }) => (address.length > 1000 ? Promise.reject(rpcError(-32000, 'no')) : logs)),
    );
    const programs = Array.from({ length: 1100 }, () => randomHex(20));
    chain.mine({ logs: programs.flatMap((program) => [...create(program).logs, ...request(program).logs]) });
    await expectLogsOf(chain, await indexAll({ ...options, toBlock: chain.head }));
  });
});

describe('batches of calls', () => {
  test('answered in any order, with some items rate limited', () => {
    let count = 0;
    const limited = ({ id }) => ({ id, error: { code: 429, message: 'capacity' } });
    return indexThrough({
      onAnswers: (answers) =>
        answers.reverse().map((answer) => (answers.length > 2 && count++ % 3 === 0 ? limited(answer) : answer)),
    });
  });

  test('with an answer left out', () => indexThrough({ onAnswers: (answers) => answers.slice(0, 4) }));

  test('refused altogether', () =>
    indexThrough({ onAnswers: () => ({ id: null, error: { code: -32600, message: 'not supported' } }) }));

  test('for transactions that the node has no index of', () =>
    indexThrough({ onCall: (call, backend) => (call.method === 'eth_getTransactionByHash' ? null : backend(call)) }));
});

describe('odd logs', () => {
  test('repeated, out of order, in upper case and mixed with strangers', () => {
    const shout = (each) => ({ ...each, data: `0x${each.data.slice(2).toUpperCase()}` });
    const stranger = (each) => ({ ...each, address: randomHex(20) });
    return indexThrough(onLogs((logs) => [...logs.map(shout), ...logs, ...logs.map(stranger)].reverse()));
  });

  test.each([undefined, '0x0', 'number'])('with a blockTimestamp of %s', async (form) => {
    const stamp = (each) => ({ ...each, blockTimestamp: form === 'number' ? Number(each.blockTimestamp) : form });
    const { endpoint } = await indexThrough(onLogs((logs) => logs.map(stamp)));
    const headers = endpoint.calls.filter(
      ({ method, params }) => method === 'eth_getBlockByNumber' && params[0] === '0x5',
    );
    expect(headers.length).toBe(form === 'number' ? 0 : 1);
  });

  test('with an index past 32 bits', async () => {
    const { chain, program, options } = await setUp();
    chain.mine({ logs: [{ ...log(program, 'StateChanged', { stateHash: randomHex() }), logIndex: '0xfffffffe' }] });
    await expectLogsOf(chain, await indexAll({ ...options, toBlock: chain.head }));
  });

  test('two different ones in one place are never stored, and another endpoint is used', async () => {
    const { chain, program, endpoint, options } = await setUp(
      onLogs((logs) => logs.map((each) => ({ ...each, logIndex: '0x0' }))),
    );
    chain.mine(request(program), request(program));
    const sound = await startEndpoint(chain.answer);
    await expectLogsOf(chain, await indexAll({ ...options, ethRpc: [endpoint.url, sound.url], toBlock: chain.head }));
  });
});

describe('several endpoints', () => {
  test.each([false, true])('a lagging node behind a load balancer hides nothing (final: %s)', async (final) => {
    let lagging = false;
    let refusals = 0;
    const { chain, program, options } = await setUp({
      onRequest(body) {
        const wantsMirrors = [body]
          .flat()
          .some(({ method, params }) => method === 'eth_getLogs' && params[0].address[0] !== ROUTER);
        lagging = wantsMirrors && refusals++ < 3;
      },
      onCall: (call, backend) => (lagging ? laggingAt(() => 1)(call, backend) : backend(call)),
    });
    chain.mine(request(program));
    if (final) chain.finalize();
    await expectLogsOf(chain, await indexAll({ ...options, toBlock: chain.head }));
    expect(refusals).toBeGreaterThan(3);
  });

  test.each([0, 2])('nor does one far behind, whose head is within a range (logs a block: %i)', async (density) => {
    let lagged = 0;
    let lagging = false;
    const { chain, program, options } = await setUp({
      onRequest(body) {
        const filter = [body].flat().find(({ method }) => method === 'eth_getLogs')?.params[0];
        lagging = filter?.address[0] === program && filter.fromBlock <= 300 && filter.toBlock > 300 && lagged++ < 2;
      },
      onCall: (call, backend) => (lagging ? laggingAt(() => 300)(call, backend) : backend(call)),
    });
    const { logs } = request(program);
    const again = () => ({ logs: [{ ...logs[0], data: randomHex() + logs[0].data.slice(66) }] });
    while (chain.head < 1700) {
      chain.mine(...Array.from({ length: chain.head < 320 ? density || Number(chain.head === 310) : 0 }, again));
    }
    chain.finalize();
    await expectLogsOf(chain, await indexAll({ ...options, toBlock: 1400 }));
    expect(lagged).toBeGreaterThan(1);
  });

  test('a first block past the head is waited for, so that the programs before it are found', async () => {
    const { chain, options } = await setUp({
      onCall: (call, backend) =>
        call.method === 'eth_getLogs' && call.params[0].toBlock > chain.head ? [] : backend(call),
    });
    const logger = recordingLogger();
    const starting = start({ ...options, fromBlock: 4, toBlock: 4, logger });
    await Promise.race([starting, eventually(() => expect(logger.lines.join()).toMatch(/first block, 4, is past/))]);
    const late = randomHex(20);
    chain.mine(create(late));
    chain.mine();
    chain.mine(request(late));
    await (await starting).done;
    expect(await rowsOf(options.databaseUrl, 'messages')).toMatchObject([{ program: late }]);
  });

  test('it passes over one that is down, one of another chain, one pruned and one stuck', async () => {
    const { chain, program, endpoint, options } = await setUp({ onCall: laggingAt(() => 1) });
    chain.finalize();
    const down = await startEndpoint(chain.answer, { onRequest: (_body, response) => response.destroy() });
    const foreign = await startEndpoint(createChain({ chainId: 5 }).answer);
    const pruned = await startEndpoint(
      chain.answer,
      onLogs(() => Promise.reject(rpcError(4444, 'pruned history unavailable'))),
    );
    const silent = await startEndpoint(
      chain.answer,
      onLogs(() => []),
    );
    const sound = await startEndpoint(chain.answer);
    const logger = recordingLogger();
    const ethRpc = [endpoint, down, foreign, silent, pruned, sound].map(({ url }) => `${url}/v2/SECRET?key=SECRET`);
    const indexer = await start({ ...options, ethRpc, logger });
    await indexer.waitForBlock(1);
    await indexer.waitForBlock(chain.mine(request(program)));
    await expectLogsOf(chain, options.databaseUrl);
    expect(logger.lines.join()).toMatch(/serves chain 5/);
    expect(logger.lines.join()).not.toMatch(/SECRET/);
    expect(await (await indexer.fetch(new Request('http://localhost/metrics'))).text()).toMatch(
      /rpc_errors_total\{kind="transport"\} [1-9]/,
    );
  });

  test('an outage is ridden out', async () => {
    const { chain, program, endpoint, options } = await setUp();
    const indexer = await start(options);
    let refused = 0;
    endpoint.onRequest = (_body, response) => ++refused && response.writeHead(502).end('<html>');
    chain.mine(request(program));
    await eventually(() => expect(refused).toBeGreaterThan(4));
    endpoint.onRequest = undefined;
    await indexer.waitForBlock(chain.head);
    await expectLogsOf(chain, options.databaseUrl);
  });

  test('an audit finds a log that the first endpoint left out, and a re-index brings it in', async () => {
    const { chain, program, options } = await setUp(
      onLogs((logs) => logs.filter((each) => each.blockNumber !== '0x2')),
    );
    chain.mine(request(program));
    chain.mine(request(program));
    chain.finalize();
    const sound = await startEndpoint(chain.answer);
    await indexAll({ ...options, toBlock: 3 });
    expect(await auditLogs(options, sound.url)).toMatchObject({
      differences: 1,
      examples: [{ block: 2, problem: 'missing' }],
    });
    await indexAll({ ...options, ethRpc: [sound.url], toBlock: 3, reindex: true });
    expect(await auditLogs(options, sound.url)).toMatchObject({ logs: 3, differences: 0 });
  });

  test('without the finalized tag, a depth stands in', async () => {
    const chain = createChain();
    chain.skip(300);
    const onCall = (call, backend) =>
      call.params[0] === 'finalized' ? Promise.reject(rpcError(-32602, 'invalid tag')) : backend(call);
    const { url } = await startEndpoint(chain.answer, { onCall });
    const databaseUrl = await indexAll({
      ethRpc: [url],
      router: ROUTER,
      toBlock: 300,
      databaseUrl: await createDatabase(),
    });
    expect(await rowsOf(databaseUrl, 'sync_status')).toMatchObject([{ indexed_block: 300, finalized_block: 44 }]);
  });
});
