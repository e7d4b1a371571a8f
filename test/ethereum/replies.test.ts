import { parseGwei } from 'viem';
import { describe, expect, test } from 'vitest';
import { bob, REVERTING_CODE, word } from '../contracts/chain.js';
import { failureOf, limitRanges, until, useChain } from './setup.js';

const context = useChain();

async function sendMessage(options = {}) {
  const eth = await context.connect(options);
  const mirror = eth.mirror(await context.chain.createProgram());
  return { eth, mirror, program: mirror.address, tx: await mirror.sendMessage('0x01') };
}

const idFrom = async (program, callReply = false) =>
  (await context.chain.send(program, 'sendMessage', ['0x', callReply], { from: bob })).logs[0].args.id;

describe('the reply to a transaction', () => {
  test('is its own, whether it comes before or during the wait', async () => {
    const { program, tx } = await sendMessage();
    const { message, waitForReply } = await tx.setupReplyListener();
    const waiting = waitForReply();
    await context.answer(program, word(1), { payload: message.id });
    await context.answer(await context.chain.createProgram(), message.id, { payload: '0xbad0' });
    const { receipt } = await context.answer(program, message.id, { payload: '0x600d', code: '0x01000300' });
    const expected = {
      replyTo: message.id,
      payload: '0x600d',
      value: 0n,
      replyCode: '0x01000300',
      blockNumber: Number(receipt.blockNumber),
      txHash: receipt.transactionHash,
    };
    expect([await waiting, await waitForReply()]).toEqual([expected, expected]);
  });

  test('says so when its value was not paid', async () => {
    const { program, tx } = await sendMessage();
    const { message, waitForReply } = await tx.setupReplyListener();
    await context.answer(program, message.id, { value: 5n });
    expect(await waitForReply()).toMatchObject({ value: 5n, transferFailed: true });
  });

  test.each(['the same', 'a sped-up'])(
    'follows %s transaction through a reorg that gives its id to another',
    async (kind) => {
      const { client } = context.chain;
      let isWatching = false;
      let raw = '0x';
      const intercept = (call, forward) => {
        if (call.method === 'eth_sendRawTransaction') [raw] = call.params;
        return forward().finally(() => (isWatching ||= call.method === 'eth_getLogs'));
      };
      const { eth, program, tx } = await sendMessage({ intercept });
      const id = await client.snapshot();
      const { message, txHash, waitForReply } = await tx.setupReplyListener();
      const { nonce } = await client.getTransaction({ hash: txHash });
      const waiting = waitForReply();
      await until(() => expect(isWatching).toBe(true));

      await client.revert({ id });
      expect(await idFrom(program)).toBe(message.id);
      await context.answer(program, message.id, { payload: '0xbad0' });
      const hash = await (kind === 'the same'
        ? client.sendRawTransaction({ serializedTransaction: raw })
        : eth.signer.sendTransaction({ ...tx.getTx(), nonce, maxPriorityFeePerGas: parseGwei('9') }));
      expect(hash === txHash).toBe(kind === 'the same');
      const newId = (await tx.getMessage()).id;
      await context.answer(program, newId, { payload: '0x600d' });
      expect(await waiting).toMatchObject({ replyTo: newId, payload: '0x600d' });
    },
  );

  test('outlasts an endpoint that fails every third request', async () => {
    let requests = Number.NaN;
    const intercept = (_call, forward) => (++requests % 3 === 0 ? Promise.reject(new Error('502')) : forward());
    const { program, mirror, tx } = await sendMessage({ intercept });
    const { message, waitForReply } = await tx.setupReplyListener();
    requests = 0;
    const waits = [waitForReply(), mirror.waitForReply(message.id)];
    await context.answer(program, message.id, { payload: '0x600d' });
    expect((await Promise.all(waits)).map(({ payload }) => payload)).toEqual(['0x600d', '0x600d']);
  });

  test('has a deadline and can be aborted', async () => {
    const { txHash, waitForReply } = await (await sendMessage()).tx.setupReplyListener();
    expect(await failureOf(waitForReply({ timeout: 50 }))).toMatchObject({
      code: 'TIMEOUT',
      message: expect.stringContaining(txHash),
    });
    expect((await failureOf(waitForReply({ signal: AbortSignal.timeout(50) }))).code).toBe('ABORTED');
  });
});

describe('the reply to an id', () => {
  test('is found far in the past, on an endpoint that serves ten blocks at a time', async () => {
    const { program, mirror } = await sendMessage({ intercept: limitRanges(10) });
    const [answered, open] = [await idFrom(program), await idFrom(program)];
    await context.answer(program, answered, { payload: '0x01' });
    await context.answer(program, word(0x1e), { payload: '0x02' });
    await context.chain.client.mine({ blocks: 100 });
    const waiting = mirror.waitForReply(open);
    expect((await mirror.waitForReply(answered)).payload).toBe('0x01');
    expect((await mirror.waitForReply(answered, 0)).payload).toBe('0x01');
    // As for an injected transaction, which has no request on Ethereum.
    expect((await mirror.waitForReply(word(0x1e))).payload).toBe('0x02');
    await context.answer(program, open, { payload: '0x03' });
    expect((await waiting).payload).toBe('0x03');
    expect((await failureOf(mirror.waitForReply(word(0x2e), { timeout: 50 }))).code).toBe('TIMEOUT');
  });

  test('is refused for callReply, which logs none', async () => {
    const { program, mirror, eth } = await sendMessage();
    const id = await idFrom(program, true);
    expect((await failureOf(mirror.waitForReply(id))).code).toBe('REPLY_NOT_LOGGED');
    const afterRequest = (await eth.getBlockNumber()) + 1;
    await context.answer(program, id, { call: true, destination: await context.chain.contractWith(REVERTING_CODE) });
    expect((await failureOf(mirror.waitForReply(id, afterRequest))).code).toBe('REPLY_NOT_LOGGED');
  });
});
