import { createWalletClient, custom, http, parseGwei, recoverMessageAddress } from 'viem';
import { foundry } from 'viem/chains';
import { describe, expect, test } from 'vitest';
import { accountToSigner, DynamicSigner, getRVSComponents, walletClientToSigner } from '../../src/signer.js';
import { alice, bob, lower, owner, relayer, word } from '../contracts/chain.js';
import { failureOf, useChain } from './setup.js';

const context = useChain();
const HIGH_FEES = { maxFeePerGas: parseGwei('100'), maxPriorityFeePerGas: parseGwei('50') };
const nonceOf = ({ address }) => context.chain.client.getTransactionCount({ address, blockTag: 'pending' });

describe('signers', () => {
  const wallet = (account) =>
    walletClientToSigner(createWalletClient({ account, chain: foundry, transport: http(context.chain.url) }));

  test.each([
    ['a local account', () => accountToSigner(owner, context.publicClient())],
    ['a wallet client with a local account', () => wallet(owner)],
    ['a JSON-RPC wallet', () => wallet(owner.address)],
    ['a JSON-RPC wallet with no account chosen', () => wallet(undefined)],
    ['a dynamic signer', () => new DynamicSigner(() => wallet(owner))],
  ])('%s signs and sends', async (_name, create) => {
    const signer = create();
    expect(await signer.getAddress()).toBe(lower(owner.address));
    for (const [given, message] of [
      ['0x1234', { raw: '0x1234' }],
      [Uint8Array.of(1), { raw: '0x01' }],
      ['text', 'text'],
    ]) {
      expect(await recoverMessageAddress({ message, signature: await signer.signMessage(given) })).toBe(owner.address);
    }
    const { wvara } = (await context.connect()).setSigner(signer);
    const { spender, value, deadline, signature } = await wvara.prepareAndSignPermitData(bob.address, 1n, 2n ** 40n);
    expect(
      (await wvara.permit(owner.address, spender, value, deadline, signature).sendAndWaitForReceipt()).status,
    ).toBe('success');
  });

  test('a wallet that declines, has no account or is on another chain', async () => {
    const walletThat = (answers, account = undefined) => {
      const request = async ({ method }) =>
        answers[method] ?? Promise.reject(Object.assign(new Error('No'), { code: 4001 }));
      return walletClientToSigner(createWalletClient({ account, transport: custom({ request }) }));
    };
    const send = async (signer) =>
      (await (await context.connect()).setSigner(signer).wvara.approve(bob.address, 1n)).send();
    await expect(walletThat({}, alice.address).signMessage('x')).rejects.toMatchObject({ code: 'SIGNING_REJECTED' });
    await expect(send(walletThat({ eth_chainId: '0x7a69' }, alice.address))).rejects.toMatchObject({
      code: 'SIGNING_REJECTED',
    });
    await expect(send(walletThat({ eth_chainId: '0x1' }, alice.address))).rejects.toMatchObject({
      code: 'CHAIN_MISMATCH',
    });
    await expect(walletThat({ eth_accounts: [] }).getAddress()).rejects.toMatchObject({ name: 'AddressError' });
  });

  test('a key passed by mistake is not shown', () => {
    for (const create of [walletClientToSigner, accountToSigner]) {
      expect(() => create(word(0xbadc0ffee))).toThrow(
        expect.objectContaining({ name: 'SigningError', message: expect.not.stringContaining('0x') }),
      );
    }
  });

  test('getRVSComponents takes either form of signature and of v', () => {
    const [r, s] = [word(1), word(2)];
    const hex = (v) => `${r}${s.slice(2)}${v}`;
    for (const signature of [hex('1c'), hex('01'), { r, s, v: 28n }, { r: '0x1', s, yParity: 1 }]) {
      expect(getRVSComponents(signature)).toEqual({ r, s, v: 28 });
    }
    for (const signature of [hex('05'), hex(''), undefined])
      expect(() => getRVSComponents(signature)).toThrow(/signature/);
  });
});

describe('nonces', () => {
  test('concurrent writes from one key all land, through several clients and past a failure', async () => {
    const clients = [await context.connect(), await context.connect()];
    const before = await nonceOf(alice);
    const results = await Promise.allSettled(
      Array.from({ length: 12 }, async (_, index) => {
        const tooLittleGas = index === 3 ? { gas: 1n } : {};
        return (await clients[index % 2].wvara.transfer(relayer.address, 1n, tooLittleGas)).sendAndWaitForReceipt();
      }),
    );
    expect(results.flatMap(({ status }, index) => (status === 'rejected' ? [index] : []))).toEqual([3]);
    expect([await clients[0].wvara.balanceOf(relayer.address), await nonceOf(alice)]).toEqual([11n, before + 11]);
  });

  test('an endpoint whose count lags causes no collision, and a rolled-back chain no gap', async () => {
    const intercept = (call, forward) =>
      call.method === 'eth_getTransactionCount'
        ? context.chain.client.request({ ...call, params: [call.params[0], 'latest'] })
        : forward();
    const { wvara } = await context.connect({ intercept });
    const send = async () => (await wvara.approve(bob.address, 1n)).send();
    const [id, before] = [await context.chain.client.snapshot(), await nonceOf(alice)];
    await context.inOneBlock(() => Promise.all([send(), send(), send()]));
    expect(await nonceOf(alice)).toBe(before + 3);
    await context.chain.client.revert({ id });
    await (await wvara.approve(bob.address, 2n)).sendAndWaitForReceipt();
    expect(await nonceOf(alice)).toBe(before + 1);
  });
});

describe('a transaction', () => {
  test('is sent once, and only when asked', async () => {
    const tx = await (await context.connect()).wvara.approve(bob.address, 3n);
    const before = await nonceOf(alice);
    await expect(tx.getReceipt()).rejects.toMatchObject({ code: 'NOT_SENT' });
    await expect(tx.send({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'ABORTED' });
    expect([tx.blockNumber, (await tx.estimateGas()) > 21_000n, await nonceOf(alice)]).toEqual([null, true, before]);
    const [first, second, receipt] = await Promise.all([tx.send(), tx.send(), tx.sendAndWaitForReceipt()]);
    expect([second, receipt.transactionHash, tx.blockNumber, await nonceOf(alice)]).toEqual([
      first,
      first,
      receipt.blockNumber,
      before + 1,
    ]);
    await expect(tx.findEvent('Transfer')).rejects.toMatchObject({ code: 'EVENT_NOT_FOUND' });
  });

  test('that reverts in its block rejects, with the reason', async () => {
    const { wvara } = await context.connect({ account: bob });
    const tx = await wvara.transfer(alice.address, 5n, { gas: 100_000n });
    const reverted = {
      errorName: 'ERC20InsufficientBalance',
      args: [lower(bob.address), 0n, 5n],
      receipt: { status: 'reverted' },
    };
    await expect(tx.sendAndWaitForReceipt()).rejects.toMatchObject(reverted);
    await expect(tx.getTransferLog()).rejects.toMatchObject(reverted);
  });

  test('that runs out of gas rejects', async () => {
    const tx = await (await context.connect()).wvara.approve(relayer.address, 1n, { gas: 25_000n });
    await expect(tx.sendAndWaitForReceipt()).rejects.toThrow(/run out of gas/);
  });

  test('that a wallet may have sent is not offered to it again', async () => {
    let offers = 0;
    const request = async ({ method }) =>
      method === 'eth_chainId' ? '0x7a69' : Promise.reject(new Error(`lost ${++offers}`));
    const signer = walletClientToSigner(createWalletClient({ account: alice.address, transport: custom({ request }) }));
    const tx = await (await context.connect()).setSigner(signer).wvara.approve(bob.address, 1n);
    expect([(await failureOf(tx.send())).code, (await failureOf(tx.send())).code, offers]).toEqual([
      'SEND_UNCONFIRMED',
      'SEND_UNCONFIRMED',
      1,
    ]);
  });

  test('is followed through a speed-up, but not through a cancellation', async () => {
    const { wvara, signer } = await context.connect();
    const [faster, cancelled] = [await wvara.approve(bob.address, 4n), await wvara.approve(bob.address, 5n)];
    const nonce = await nonceOf(alice);
    const newHash = await context.inOneBlock(async () => {
      const hash = await faster.send();
      await expect(faster.getReceipt({ timeout: 50 })).rejects.toMatchObject({
        code: 'TIMEOUT',
        txHash: hash,
        message: expect.stringContaining(hash),
      });
      await cancelled.send();
      await signer.sendTransaction({ to: alice.address, nonce: nonce + 1, ...HIGH_FEES });
      return signer.sendTransaction({ ...faster.getTx(), nonce, gas: 100_000n, ...HIGH_FEES });
    });
    await context.chain.client.mine({ blocks: 11 });
    expect((await faster.getReceipt()).transactionHash).toBe(newHash);
    await expect(cancelled.getReceipt()).rejects.toMatchObject({ code: 'TRANSACTION_REPLACED' });
  });

  test.each([
    ['no answer', {}, 'socket hang up'],
    ["a gateway's error", { code: -32000 }, 'upstream request timed out'],
  ])('whose sending got %s is never sent twice', async (_name, fields, message) => {
    let isDown = false;
    const intercept = async (call, forward) => {
      const result = isDown ? undefined : await forward();
      isDown ||= call.method === 'eth_sendRawTransaction';
      if (isDown) throw Object.assign(new Error(message), fields);
      return result;
    };
    const tx = await (await context.connect({ intercept })).wvara.approve(bob.address, 6n);
    const before = await nonceOf(alice);
    const { code, txHash } = await failureOf(tx.send());
    expect(code).toBe('SEND_UNCONFIRMED');
    await expect(tx.getReceipt({ timeout: 200 })).rejects.toThrow(message);
    isDown = false;
    expect([(await tx.sendAndWaitForReceipt()).transactionHash, await nonceOf(alice)]).toEqual([txHash, before + 1]);
  });
});
