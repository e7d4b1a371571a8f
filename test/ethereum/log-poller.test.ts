import { numberToHex } from 'viem';
import { expect, onTestFinished, test, vi } from 'vitest';
import { pollLogs } from '../../src/ethereum/log-poller.js';
import { ECHOING_CODE, word } from '../contracts/chain.js';
import { limitRanges, until, useChain } from './setup.js';

const context = useChain();

/** Applies a poller's updates to a list, as its users do. */
async function follow(intercept = undefined) {
  const { chain } = context;
  const address = await chain.contractWith(ECHOING_CODE);
  const fromBlock = (await chain.client.getBlockNumber()) + 1n;
  const stopped = new AbortController();
  const state = { logs: [], removals: 0, caughtUpWith: '' };
  const start = async () => {
    const options = { addresses: [address], fromBlock, interval: 5, signal: stopped.signal };
    for await (const { logs, removed, toBlock, head } of pollLogs(context.publicClient(intercept), options)) {
      for (const log of removed) expect(state.logs.pop()).toEqual({ ...log, removed: false });
      state.logs.push(...logs);
      state.removals += removed.length;
      state.caughtUpWith = toBlock === head.number ? head.hash : '';
    }
  };
  const ending = start().catch((error) => error);
  onTestFinished(async () => {
    stopped.abort('stopped');
    expect(await ending).toBe('stopped');
  });
  let count = 0;
  return {
    state,
    emit: () => chain.send(address, null, [], { data: word(++count) }),
    async expectInStep() {
      const { hash } = await chain.client.getBlock();
      await until(() => expect(state.caughtUpWith).toBe(hash));
      expect(state.logs).toEqual(await chain.client.getLogs({ address, fromBlock }));
    },
  };
}

function seeded(seed) {
  let state = seed;
  return (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
}

test.each([1, 2])('agrees with the chain through reorgs, range limits and failures (seed %i)', async (seed) => {
  const { client } = context.chain;
  const [random, fault] = [seeded(seed), seeded(seed + 100)];
  const limited = limitRanges(3);
  const { state, emit, expectInStep } = await follow((call, forward) =>
    fault(6) === 0 ? Promise.reject(new Error('502')) : limited(call, forward),
  );
  for (let round = 0; round < 6; round++) {
    const id = await client.snapshot();
    const depth = 1 + random(3);
    for (let block = 0; block < depth; block++) await emit();
    if (round % 2 === 0) await expectInStep();
    await client.revert({ id });
    for (let block = 0; block < depth + random(2); block++) await (random(2) ? emit() : client.mine({ blocks: 1 }));
    await client.mine({ blocks: 1 + random(8) });
    await expectInStep();
  }
  expect(state.removals).toBeGreaterThan(2);
});

test('an endpoint that falls behind causes no repeat and no removal', async () => {
  const { client } = context.chain;
  let behindAt: bigint | undefined;
  const intercept = (call, forward) =>
    behindAt && call.params[0] === 'latest'
      ? client.request({ ...call, params: [numberToHex(behindAt), false] })
      : forward();
  const { state, emit, expectInStep } = await follow(intercept);
  await emit();
  const early = await client.getBlock();
  await emit();
  await emit();
  await expectInStep();
  behindAt = early.number;
  await until(() => expect(state.caughtUpWith).toBe(early.hash));
  behindAt = undefined;
  await emit();
  await expectInStep();
  expect(state.removals).toBe(0);
});

test('outlasts a request that its transport never answers', async () => {
  const head = await context.chain.client.getBlock();
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const getBlock = vi.fn(async () => head).mockReturnValueOnce(new Promise(() => {}));
  const updates = [];
  const options = { addresses: [], interval: 1000, signal: new AbortController().signal };
  void pollLogs({ getBlock }, options)
    .next()
    .then(({ value }) => updates.push(value));
  await vi.advanceTimersByTimeAsync(130_000);
  expect(updates).toMatchObject([{ toBlock: head.number }]);
});
