import { onTestFinished, vi } from 'vitest';
import { connect } from '../../src/index.js';
import { startProxy } from '../support/proxy.js';

export const WATCH = 'injected_sendTransactionAndWatch';
export const SEND = 'injected_sendTransaction';
export const GET_RECEIPT = 'injected_getTransactionReceipt';
export const FEED = 'program_subscribeBestState';

export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

/** What a promise rejects with. */
export const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error('Expected a rejection')),
    (error) => error,
  );

export async function proxyTo(url) {
  const proxy = await startProxy(url);
  onTestFinished(proxy.stop);
  return proxy;
}

/** Disconnects after the test. */
export function closing(client) {
  onTestFinished(() => client.disconnect());
  return client;
}

/** A client that reaches the devnet through proxies, and whose account counts its signatures. */
export async function connectThroughProxies(devnet, { transport = 'ws', network = {}, prepare, ...options } = {}) {
  const [node, ethereum] = await Promise.all([proxyTo(devnet.nodeRpc), proxyTo(devnet.ethRpc)]);
  prepare?.({ node, ethereum });
  const account = { ...devnet.accounts[1], signMessage: vi.fn(devnet.accounts[1].signMessage) };
  const api = await connect({
    network: { ...devnet.network, nodeRpc: [node[transport]], ethRpc: [ethereum.http], ...network },
    account,
    ...options,
  });
  return { api: closing(api), node, ethereum, signMessage: account.signMessage };
}

/** Counts how often each message runs, by id. */
export function countRuns(devnet) {
  const runs = new Map();
  onTestFinished(devnet.on('execution', ({ messageId }) => runs.set(messageId, (runs.get(messageId) ?? 0) + 1)));
  return runs;
}

/** Mines block after block until `promise` settles. */
export async function whileMining(devnet, promise) {
  let isSettled = false;
  const settled = promise.finally(() => {
    isSettled = true;
  });
  settled.catch(() => {});
  while (!isSettled) await Promise.all([devnet.nextBlock(), new Promise((resolve) => setTimeout(resolve, 25))]);
  return settled;
}

/** A hook that acts only the first time that `when` holds. */
export function firstTime(when, act) {
  let hasActed = false;
  return (...args) => {
    if (hasActed || !when(...args)) return undefined;
    hasActed = true;
    return act(...args);
  };
}
