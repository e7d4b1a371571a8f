import { parseEventLogs, toFunctionSelector } from 'viem';
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { mirrorAbi } from '../../abi/index.js';
import { loadExample } from '../../devnet/index.js';
import { connect, generateCodeHash } from '../../src/index.js';
import { parseIdl, toAbi } from '../../src/sails/index.js';
import { connectThroughProxies } from '../sdk/setup.js';
import { clientsOf, mineUntilReply, startTestDevnet } from '../support/devnet.js';
import { assemble } from '../support/wat.js';

const FRIEND = `0x${'ab'.repeat(20)}`;
const [tokenExample, counterExample] = [loadExample('token'), loadExample('counter')];
let devnet, api, me, token, counter;

beforeAll(async () => {
  devnet = await startTestDevnet({ finalityDepth: 2 });
  api = await connect({ network: devnet.network, account: devnet.accounts[0] });
  me = devnet.accounts[0].address.toLowerCase();
  for (const { wasm } of [tokenExample, counterExample]) await devnet.registerCode(wasm);
  // At the same time, so that their permits must take turns.
  [token, counter] = await Promise.all([
    api.deploy({ ...tokenExample, init: ['Init', 'Gold', 'GLD', 12] }),
    api.deploy({ wasm: counterExample.wasm, init: ['Create', 10], abiInterface: FRIEND }),
  ]);
});
afterAll(() => api.disconnect());

describe('deploy', () => {
  const idl = 'constructor { New : (); };';
  const program = (body = '', imports = '') =>
    assemble(`(module (import "env" "memory" (memory 1)) ${imports} (func (export "init") ${body}))`);
  const wvara = () => api.eth.wvara.balanceOf(me);

  test('uploads once, reports its steps, and pays the fee and the balance exactly', async () => {
    const wasm = program();
    const before = await wvara();
    const steps = [];
    const options = { wasm, idl, executableBalance: 10n ** 13n, onProgress: ({ step }) => steps.push(step) };
    const [first, second] = [await api.deploy(options), await api.deploy(options)];
    expect(steps).toEqual([
      'uploading',
      'validating',
      'creating',
      'initializing',
      'done',
      'creating',
      'initializing',
      'done',
    ]);
    expect(before - (await wvara())).toBe(10n ** 15n + 2n * 10n ** 13n);
    expect(first.address).not.toBe(second.address);
    expect((await api.getProgramState(second.address)).program.Active.initialized).toBe(true);
  });

  test("can be done step by step with the Ethereum client's own methods", async () => {
    const { router, wvara } = api.eth;
    const upload = await router.requestCodeValidation(program('nop nop'));
    await upload.send();
    await upload.waitForCodeGotValidated();

    const [balance, deadline] = [10n ** 13n, 2n ** 40n];
    const { signature } = await wvara.prepareAndSignPermitData(router.address, balance, deadline);
    const builder = router.createProgramBuilder(upload.codeId);
    const creation = builder.withExecutableBalance(balance, deadline, signature).build();
    await creation.send();

    const init = await api.eth.mirror(await creation.getProgramId()).sendMessage('0x');
    const { message, waitForReply } = await init.setupReplyListener();
    expect(await waitForReply()).toMatchObject({ replyTo: message.id, replyCode: '0x00000000' });
  });

  test('refuses what would fail before anything is paid', async () => {
    const before = await wvara();
    const forVara = program('', '(import "env" "gr_random" (func (param i32 i32)))');
    await expect(api.deploy({ wasm: forVara, idl })).rejects.toThrow(/gr_random/);
    const capped = assemble('(module (import "env" "memory" (memory 1 2)) (func (export "init")))');
    await expect(api.deploy({ wasm: capped, idl })).rejects.toMatchObject({ code: 'INVALID_CODE' });
    await expect(api.deploy({ wasm: program('nop') })).rejects.toThrow(/embeds no IDL/);
    await expect(api.deploy(tokenExample)).rejects.toThrow('The IDL has: Init(name, symbol, decimals).');
    await expect(api.deploy({ ...tokenExample, init: ['Init', 'Gold', 'GLD', 256] })).rejects.toThrow(/decimals/);
    await expect(api.deploy({ wasm: program('nop'), idl, executableBalance: 0n })).rejects.toThrow(/at least 1 wVARA/);
    await expect(api.deploy({ wasm: program('nop'), idl, executableBalance: before })).rejects.toMatchObject({
      code: 'INSUFFICIENT_WVARA',
    });
    expect(await wvara()).toBe(before);
    expect(await api.eth.router.codeState(generateCodeHash(program('nop')))).toBe(0);
  });

  test("ends on the validators' rejection", async () => {
    const wasm = program('', '(import "env" "gr_random" (func (param i32 i32)))');
    await expect(api.deploy({ wasm, idl, lenient: true })).rejects.toMatchObject({ code: 'CODE_REJECTED' });
  });

  test('reports a failed init', async () => {
    const wasm = program('unreachable');
    await devnet.registerCode(wasm);
    await expect(api.deploy({ wasm, idl })).rejects.toMatchObject({
      code: 'PROGRAM_FAILED',
      message: expect.stringMatching(/WASM trap/),
    });
  });

  test('when cut short after creation, gives what it takes to finish', async () => {
    const controller = new AbortController();
    const onProgress = ({ step }) => step === 'initializing' && controller.abort();
    const error = await api
      .deploy({ wasm: counterExample.wasm, init: ['Create', 3], onProgress, signal: controller.signal })
      .catch((thrown) => thrown);
    expect(error).toMatchObject({ name: 'UnfinishedDeploymentError', code: 'ABORTED' });
    expect(await api.eth.mirror(error.address).nonce()).toBe(0n);
    await (await api.sendMirrorMessage({ destination: error.address, payload: error.initPayload })).reply();
    expect(await api.program(error.address, counterExample.idl).counter.value()).toBe(3);
  });
});

describe('calls', () => {
  test('are injected and verified by default', async () => {
    const sent = await token.vft.transfer(FRIEND, 2n ** 70n);
    expect(sent).toMatchObject({
      via: 'injected',
      result: true,
      attestation: { kind: 'threshold' },
      messageId: sent.txHash,
    });
    expect(await token.vft.balanceOf(FRIEND)).toBe(2n ** 70n);
    expect((await sent.committed()).proof).toBe('exact');
  });

  test('go through the Mirror on request, or with value', async () => {
    expect(await token.vft.approve(FRIEND, 1, { via: 'mirror' })).toMatchObject({
      via: 'mirror',
      result: true,
      attestation: { kind: 'ethereum' },
    });
    const bought = await counter.counter.buy({ value: 10n ** 18n + 1001n });
    expect(bought).toMatchObject({ via: 'mirror', value: 10n ** 18n + 1n, transferFailed: false });
    const { proof, blockNumber } = await bought.finalized();
    expect(proof).toBe('log');
    expect((await api.eth.getBlock('finalized')).number).toBeGreaterThanOrEqual(blockNumber);
  });

  test('reject with the decoded panic or typed error, by either path', async () => {
    for (const via of ['injected', 'mirror']) {
      await expect(counter.counter.sub(1000, { via })).rejects.toMatchObject({
        code: 'PROGRAM_THREW',
        error: 'Underflow',
        messageId: expect.any(String),
      });
    }
    await expect(token.vft.transfer(FRIEND, 2n ** 255n)).rejects.toMatchObject({
      code: 'PROGRAM_PANICKED',
      panic: expect.stringMatching(/balance/i),
    });
  });

  test('say that they have run when only the reply does not fit the IDL', async () => {
    const mistaken = api.program(
      token.address,
      tokenExample.idl.replace(
        'Mint : (to: actor_id, value: u256) -> bool',
        'Mint : (to: actor_id, value: u256) -> u64',
      ),
    );
    await expect(mistaken.vft.mint(FRIEND, 1n)).rejects.toMatchObject({
      code: 'UNDECODABLE_REPLY',
      message: expect.stringMatching(/It has run/),
    });
  });

  test('refuse wrong arguments and options before anything is signed', async () => {
    await expect(token.vft.transfer(FRIEND)).rejects.toThrow(
      'Vft.Transfer takes (to, value) and then options, if any; got 1 arguments.',
    );
    await expect(token.vft.transfer(FRIEND, 1n, 2n)).rejects.toThrow(/takes \(to, value\)/);
    await expect(counter.counter.buy({ vaule: 1000n })).rejects.toThrow(/no option "vaule"/);
    await expect(counter.counter.buy({ value: 1000n, via: 'injected' })).rejects.toThrow(/cannot carry ether/);
    await expect(counter.counter.add(1, { value: 1n })).rejects.toThrow(/not payable/);
  });

  test('leave a way to go on waiting when the reply is late', async () => {
    for (const index of [0, 1]) devnet.setValidatorOnline(index, false);
    const controller = new AbortController();
    const stop = devnet.on('execution', () => setTimeout(() => controller.abort(), 2000));
    const error = await token.vft
      .approve(FRIEND, 77, { via: 'mirror', signal: controller.signal })
      .catch((thrown) => thrown);
    stop();
    for (const index of [0, 1]) devnet.setValidatorOnline(index, true);
    expect(error).toMatchObject({ name: 'UnansweredCallError', code: 'ABORTED' });
    expect((await error.sent.reply()).replyCode).toBe('0x00010000');
  });

  test('through the Mirror are not committed by a batch that a reorg has made revert', async () => {
    const { ethereum, api } = await connectThroughProxies(devnet);
    const sent = await api.program(token.address, tokenExample.idl).vft.approve(FRIEND, 2, { via: 'mirror' });
    const { transactionHash } = await sent.committed();
    ethereum.onResult = (result, { method }) => {
      if (method === 'eth_getLogs') return result.filter((log) => log.transactionHash !== transactionHash);
      return result?.transactionHash === transactionHash ? { ...result, status: '0x0', logs: [] } : undefined;
    };
    await expect(sent.committed({ timeout: 300 })).rejects.toMatchObject({ code: 'TIMEOUT' });
  });

  test('can be simulated, which changes nothing', async () => {
    const count = await counter.counter.value();
    expect(await counter.counter.add.simulate(2)).toEqual({
      result: count + 2,
      value: 0n,
      events: [{ service: 'Counter', name: 'Changed', encoding: 'ethereum', args: { by: me, value: count + 2 } }],
    });
    expect(await counter.counter.value({ encoding: 'abi' })).toBe(count);
    const stranger = privateKeyToAccount(generatePrivateKey()).address;
    await expect(token.vft.transfer.simulate(FRIEND, 1n, { from: stranger })).rejects.toMatchObject({
      code: 'PROGRAM_PANICKED',
      messageId: undefined,
    });
  });
});

test('a query needs no account, nor any executable balance; a top-up revives the program', async () => {
  const reader = await connect({ network: devnet.network });
  const poor = await api.deploy({ ...tokenExample, init: ['Init', 'Tin', 'TIN', 0], executableBalance: 10n ** 12n });
  const drain = () => poor.vft.transfer(FRIEND, 1n, { via: 'mirror' }).then(drain, (error) => error.reply.code.name);
  expect(await drain()).toBe('RanOutOfGas');
  const viewed = reader.program(poor.address, tokenExample.idl);
  expect(await viewed.vft.symbol()).toBe('TIN');
  await expect(viewed.vft.transfer.simulate(FRIEND, 1n)).rejects.toThrow(/needs a sender/);
  await reader.disconnect();

  await api.topUp(poor.address, 10n ** 13n);
  expect((await poor.vft.transfer(FRIEND, 1n)).result).toBe(true);
});

test('a top-up that is cut short names its transaction', async () => {
  const { api, ethereum } = await connectThroughProxies(devnet);
  ethereum.onRequest = ({ method }) => void (method === 'eth_getTransactionReceipt' && api.disconnect());
  const error = await api.topUp(token.address, 1n).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: 'TransactionError', code: 'DISCONNECTED' });
  expect((await api.eth.publicClient.getTransaction({ hash: error.txHash })).to).toBe(token.address);
});

test('plain viem calls the counter as an ordinary contract', async () => {
  const { publicClient, walletClient } = clientsOf(devnet, devnet.accounts[2]);
  const abi = toAbi(parseIdl(counterExample.idl));
  const before = await counter.counter.value();
  const hash = await walletClient.writeContract({
    address: counter.address,
    abi,
    functionName: 'counterAdd',
    args: [false, 4],
  });
  const { logs, blockNumber } = await publicClient.waitForTransactionReceipt({ hash });
  const [{ args: request }] = parseEventLogs({ abi: mirrorAbi, logs });
  expect(request.payload.slice(0, 10)).toBe(toFunctionSelector('counterAdd(bool,uint32)'));
  expect(Number((await mineUntilReply(devnet, counter.address, request.id)).payload)).toBe(before + 4);
  const events = await publicClient.getContractEvents({
    address: counter.address,
    abi,
    eventName: 'Changed',
    fromBlock: blockNumber,
  });
  expect(events.map(({ args }) => args)).toEqual([{ by: devnet.accounts[2].address, value: before + 4 }]);
});
