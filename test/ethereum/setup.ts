import { createPublicClient, custom, http } from 'viem';
import { afterAll, beforeAll, vi } from 'vitest';
import { EthereumClient } from '../../src/ethereum/index.js';
import { accountToSigner } from '../../src/signer.js';
import { alice, reply, startChain, transition, withTransitions } from '../contracts/chain.js';

export const FAR_FUTURE = 2n ** 40n;

/** For `vi.waitFor` on a loaded machine. */
export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => error,
  );

/** One chain for the file. `connect` gives a client whose requests pass through `intercept`, which can inject faults. */
export function useChain() {
  const context = {
    chain: undefined as Awaited<ReturnType<typeof startChain>>,

    publicClient(intercept = (_request, forward) => forward()) {
      const { request } = http(context.chain.url, { retryCount: 0, timeout: 60_000 })({});
      return createPublicClient({
        transport: custom({ request: (call) => intercept(call, () => request(call)) }, { retryCount: 0 }),
      });
    },

    async connect({ account = alice, intercept = undefined, ...options } = {}) {
      const publicClient = context.publicClient(intercept);
      const eth = new EthereumClient(publicClient, context.chain.router, accountToSigner(account, publicClient), {
        blockTimeMs: 100,
        ...options,
      });
      await eth.waitForInitialization();
      return eth;
    },

    /** Commits a reply, as the validators would. */
    answer: (program, id, fields = {}) =>
      context.chain.commit(withTransitions(transition(program, { messages: [reply(id, fields)] }))),

    /** Runs `work` while transactions wait in the pool, then mines them. */
    async inOneBlock(work) {
      const { client } = context.chain;
      await client.setAutomine(false);
      try {
        return await work();
      } finally {
        await client.mine({ blocks: 1 });
        await client.setAutomine(true);
      }
    },
  };
  beforeAll(async () => {
    context.chain = await startChain();
    await context.chain.send(context.chain.wrappedVara, 'mint', [alice.address, 10n ** 18n]);
  });
  afterAll(() => context.chain?.stop());
  return context;
}

/** Refuses `eth_getLogs` over more than `limit` blocks, as providers do. */
export const limitRanges = (limit) => (call, forward) => {
  const { fromBlock, toBlock } = call.params?.[0] ?? {};
  if (call.method !== 'eth_getLogs' || !fromBlock || toBlock - fromBlock < limit) return forward();
  throw Object.assign(new Error('block range is too wide'), { code: -32602 });
};
