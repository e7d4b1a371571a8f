import { toHex } from 'viem';
import { beforeAll, describe, expect, it } from 'vitest';
import { deployProgram, mineUntilReply, mirrorLogs, sendThroughMirror, startTestDevnet } from '../support/devnet.js';
import { probeWasm, script, step } from '../support/probe.js';
import { DROP } from '../support/proxy.js';
import { connectThroughProxies, FEED, failure, firstTime, until, whileMining } from './setup.js';

let devnet;
let destination;
const add = (reply = 'done') => ({ destination, payload: script(step.add(1), step.reply(reply)) });
const connectQuickly = (options = {}) => connectThroughProxies(devnet, { network: { blockTimeMs: 200 }, ...options });
const isFeedItem = (_result, { method, isItem }) => isItem && method === FEED;
const lastStateChange = async () => (await mirrorLogs(devnet, destination, 'StateChanged')).at(-1);
const expectPending = async (sent) => expect((await failure(sent.committed({ timeout: 400 }))).code).toBe('TIMEOUT');

beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual', receipts: 'ecdsa' });
  destination = await deployProgram(devnet, { wasm: probeWasm() });
  await mineUntilReply(devnet, destination, await sendThroughMirror(devnet, destination, '0x', { value: 10n ** 19n }));
});

describe('committed', () => {
  it('waits for the batch and names it, and finalized waits for finality', async () => {
    const { api } = await connectQuickly();
    const sent = await api.sendInjectedTransaction(add());
    await expectPending(sent);
    await devnet.nextBlock();
    const { blockNumber, blockHash, transactionHash } = await lastStateChange();
    const commitment = { proof: 'exact', blockNumber, blockHash, transactionHash };
    expect(await sent.committed()).toEqual(commitment);

    expect((await failure(sent.finalized({ timeout: 400 }))).code).toBe('TIMEOUT');
    expect(await whileMining(devnet, sent.finalized())).toEqual(commitment);
    expect((await api.eth.getBlock('finalized')).number).toBeGreaterThanOrEqual(blockNumber);
  });

  it("is not fooled by a batch of other people's transactions", async () => {
    const [mine, theirs] = await Promise.all([connectQuickly(), connectQuickly()]);
    await mine.api.sendInjectedTransaction(add());
    const earlier = await theirs.api.sendInjectedTransaction(add());
    await devnet.nextBlock();
    const sent = await mine.api.sendInjectedTransaction(add());
    await earlier.committed();
    await expectPending(sent);

    const later = await theirs.api.sendInjectedTransaction(add());
    const { number } = await devnet.nextBlock();
    expect(await sent.committed()).toMatchObject({ proof: 'inferred', blockNumber: BigInt(number) });
    expect(await later.committed()).toMatchObject({ proof: 'exact', blockNumber: BigInt(number) });
  });

  it('shares one poll of Ethereum among many waiters', async () => {
    const { api, ethereum } = await connectQuickly({ network: { blockTimeMs: 2000 } });
    const sent = await Promise.all(Array.from({ length: 60 }, () => api.sendInjectedTransaction(add())));
    await devnet.nextBlock();
    await Promise.all(sent.map((each) => each.committed()));
    expect(ethereum.count('eth_getLogs')).toBeLessThan(10);
  });

  it('goes by the log of a reply with value, exact above 2^53, even over HTTP', async () => {
    const { api } = await connectQuickly({ transport: 'http' });
    const value = 10n ** 18n + 1n;
    const sent = await api.sendInjectedTransaction({ destination, payload: step.reply('paid', value) });
    expect(sent.reply.value).toBe(value);
    expect((await whileMining(devnet, sent.committed())).proof).toBe('log');
  });

  it('goes by a later anchor when there is no feed', async () => {
    const { api } = await connectQuickly({ transport: 'http' });
    const sent = await api.sendInjectedTransaction(add());
    expect((await failure(sent.committed({ timeout: 400 }))).message).toMatch(/feed was not available/);
    await devnet.runToBlock((await api.eth.getBlockNumber()) + 3);
    await api.sendInjectedTransaction(add());
    expect((await whileMining(devnet, sent.committed())).proof).toBe('inferred');
  });

  it('does not take an earlier batch for a later one because the node lags', async () => {
    const { api, node } = await connectQuickly({ transport: 'http', network: { blockTimeMs: 2000 } });
    const stale = await api.eth.getBlock();
    const tx = await api.createInjectedTransaction(add());
    await devnet.runToBlock(Number(stale.number) + 3);
    await api.sendInjectedTransaction(add());
    await devnet.nextBlock();
    node.onRequest = (request) => {
      if (request.method === 'block_header') request.params = [stale.hash];
    };
    expect((await failure((await tx.sendAndVerify()).committed({ timeout: 1200 }))).code).toBe('TIMEOUT');
  });

  it('goes by a later item when a cut cost it its own', async () => {
    const { api, node } = await connectQuickly();
    node.onResult = firstTime(isFeedItem, (_result, _about, link) => {
      link.cut();
      return DROP;
    });
    const sent = await api.sendInjectedTransaction(add());
    await until(() => expect(node.count(FEED)).toBe(2));
    await api.sendInjectedTransaction(add());
    await devnet.nextBlock();
    expect(await sent.committed()).toMatchObject({ proof: 'inferred', blockHash: (await lastStateChange()).blockHash });
  });

  it('says that a free panic leaves nothing to commit', async () => {
    const { api } = await connectQuickly();
    const sent = await api.sendInjectedTransaction({ destination, payload: step.panic('no') });
    expect(await sent.finalized()).toMatchObject({ proof: 'none', blockNumber: null });
  });

  it('finds the batch after the chain was reverted to before the reference block', async () => {
    const { api } = await connectQuickly({ network: { blockTimeMs: 4000 } });
    const snapshot = await devnet.snapshot();
    await devnet.runToBlock((await api.eth.getBlockNumber()) + 8);
    await api.sendInjectedTransaction(add());
    await devnet.revert(snapshot);
    const sent = await api.sendInjectedTransaction(add());
    const { number } = await devnet.nextBlock();
    expect((await sent.committed()).blockNumber).toBe(BigInt(number));
  });

  it('follows the batch to its new block after a reorg', async () => {
    const { api } = await connectQuickly();
    await devnet.runToBlock((await api.eth.getBlockNumber()) + 2);
    const sent = await api.sendInjectedTransaction(add());
    await devnet.nextBlock();
    const finalized = sent.finalized();
    const first = await sent.committed();
    await devnet.reorg(1);
    const final = await whileMining(devnet, finalized);
    expect(final.blockHash).not.toBe(first.blockHash);
    expect(final.blockHash).toBe((await lastStateChange()).blockHash);
  });
});

describe('a proposal that is abandoned', () => {
  /** Runs the transaction, undoes that, lets `between` act, and runs the same bytes again. */
  async function runTwice(payload, between) {
    const { api } = await connectQuickly();
    const snapshot = await devnet.snapshot();
    const tx = await api.createInjectedTransaction({ destination, payload });
    const sent = await tx.sendAndVerify();
    await devnet.revert(snapshot);
    await api.sendInjectedTransaction(between);
    expect(await tx.send()).toBe('Accept');
    await api.sendInjectedTransaction(add());
    await devnet.nextBlock();
    return sent;
  }

  it('is reported if the transaction then runs with another result', async () => {
    const sent = await runTwice(step.facts(), add());
    const error = await failure(sent.committed());
    expect(error).toMatchObject({ code: 'RESULT_CHANGED', txHash: sent.txHash });
    expect(error.reply.payload).not.toBe(sent.reply.payload);
    expect(error.commitment.blockHash).toBe((await lastStateChange()).blockHash);
  });

  it('does no harm if the result is the same', async () => {
    const sent = await runTwice(step.reply('same'), add());
    expect((await sent.committed()).blockHash).toBe((await lastStateChange()).blockHash);
  });
});

describe('sendMirrorMessage', () => {
  it('gives the reply early and unsigned, then as committed', async () => {
    const { api, ethereum } = await connectQuickly();
    const sending = api.sendMirrorMessage({ ...add('early'), value: 5n });
    await until(() => expect(ethereum.count('eth_sendRawTransaction')).toBe(1));
    await until(async () =>
      expect((await api.eth.publicClient.getBlock({ blockTag: 'pending' })).transactions).toHaveLength(1),
    );
    await devnet.nextBlock();
    const sent = await sending;
    const early = sent.earlyReply();
    await devnet.nextBlock();
    expect(await early).toMatchObject({ payload: toHex('early'), source: 'node', signed: false });
    expect((await failure(sent.reply({ timeout: 300 }))).code).toBe('TIMEOUT');
    expect(await whileMining(devnet, sent.reply())).toMatchObject({ replyTo: sent.messageId, payload: toHex('early') });
  });

  it('names the transaction when the wait for it to be mined is aborted', async () => {
    const { api, ethereum } = await connectQuickly();
    const controller = new AbortController();
    ethereum.onRequest = ({ method }) => void (method === 'eth_getTransactionReceipt' && controller.abort());
    const error = await failure(api.sendMirrorMessage({ ...add(), value: 5n }, { signal: controller.signal }));
    expect(error).toMatchObject({ name: 'TransactionError', code: 'ABORTED' });
    expect((await api.eth.publicClient.getTransaction({ hash: error.txHash })).value).toBe(5n);
    await devnet.nextBlock();
  });

  it("does not give the feed's reply once a reorg has given the message another id", async () => {
    const { api, ethereum } = await connectQuickly();
    const sent = await whileMining(devnet, api.sendMirrorMessage(add()));
    await whileMining(devnet, sent.earlyReply());
    ethereum.onResult = (receipt, { method }) =>
      method === 'eth_getTransactionReceipt'
        ? JSON.parse(JSON.stringify(receipt).replace(sent.messageId.slice(2), 'ab'.repeat(32)))
        : undefined;
    expect(await failure(sent.earlyReply({ timeout: 300 }))).toMatchObject({ code: 'TIMEOUT', txHash: sent.txHash });
  });

  it('falls back on Ethereum when there is no feed', async () => {
    const { api } = await connectQuickly({ transport: 'http' });
    const sent = await whileMining(devnet, api.sendMirrorMessage(add('late')));
    expect(await whileMining(devnet, sent.earlyReply())).toMatchObject({ payload: toHex('late'), source: 'ethereum' });
  });
});
