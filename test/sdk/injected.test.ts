import { createPublicClient, createWalletClient, http, toHex } from 'viem';
import { foundry } from 'viem/chains';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  connect,
  createVaraEthApi,
  EthereumClient,
  InjectedTx,
  parseReceipt,
  TimeoutError,
  VaraEthApi,
  verifyReceipt,
  WsVaraEthProvider,
} from '../../src/index.js';
import { walletClientToSigner } from '../../src/signer.js';
import { deployProgram, startTestDevnet } from '../support/devnet.js';
import { decodeFacts, probeWasm, script, step } from '../support/probe.js';
import { DROP } from '../support/proxy.js';
import { closing, connectThroughProxies, countRuns, FEED, failure, proxyTo, SEND, until, WATCH } from './setup.js';

let devnet;
let destination;
const hello = () => ({ destination, payload: step.reply('hello') });
const farBehind = (header, { method }) =>
  method === 'block_header' ? [header[0], { ...header[1], height: header[1].height - 20 }] : undefined;

beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual' });
  destination = await deployProgram(devnet, { wasm: probeWasm() });
});

describe('sendInjectedTransaction', () => {
  it.each(['ws', 'http'])('gives a reply that the group key vouches for, over %s', async (transport) => {
    const { api } = await connectThroughProxies(devnet, { transport });
    const sent = await api.sendInjectedTransaction({ destination, payload: step.facts() });
    expect(sent.attestation).toEqual({ kind: 'threshold' });
    expect(sent.reply.code.name).toBe('Manual');
    expect(decodeFacts(sent.reply.payload).source.slice(-40)).toBe(devnet.accounts[1].address.slice(2).toLowerCase());

    const offline = { receipt: parseReceipt(sent.receiptJson), txHash: sent.txHash, validators: devnet.validators };
    expect(verifyReceipt(offline).kind).toBe('validator');
  });

  it('resolves for an error reply', async () => {
    const { api } = await connectThroughProxies(devnet);
    const { reply } = await api.sendInjectedTransaction({ destination, payload: step.panic('0xff00') });
    expect(reply.payload).toBe('0xff00');
    expect(reply.code.asError.asExecution.isUserspacePanic).toBe(true);
  });

  it('makes one request to the node and none to Ethereum when warm', async () => {
    const { api, node, ethereum } = await connectThroughProxies(devnet, { network: { blockTimeMs: 600_000 } });
    await api.sendInjectedTransaction(hello());
    expect(node.count(FEED)).toBe(1);
    node.requests.length = ethereum.requests.length = 0;
    await api.sendInjectedTransaction(hello());
    await (await (await api.createInjectedTransaction(hello())).sendAndWaitForReceipt()).validateSignature();
    // On a loaded machine, the safety net may ask for a receipt too.
    const sent = node.requests.map(({ method }) => method).filter((method) => !method.includes('Receipt'));
    expect(sent).toEqual([WATCH, WATCH]);
    expect(ethereum.requests).toEqual([]);
  });

  it('takes a new reference block after a burst of blocks, and runs once', async () => {
    const { api } = await connectThroughProxies(devnet, { network: { blockTimeMs: 600_000 } });
    await api.sendInjectedTransaction(hello());
    await devnet.runToBlock((await api.eth.getBlockNumber()) + 33);
    const runs = countRuns(devnet);
    const sent = await api.sendInjectedTransaction(hello());
    expect([...runs]).toEqual([[sent.txHash, 1]]);
  });

  it("does not sign again on a node's false claim that the reference block is outdated", async () => {
    const { api, node, signMessage } = await connectThroughProxies(devnet);
    node.onRequest = ({ method }) => {
      if (method === WATCH) return { error: { code: -32603, message: 'Internal error' } };
      if (method === SEND) return { result: { Reject: { reason: 'reference_block past validity window' } } };
    };
    expect(await failure(api.sendInjectedTransaction(hello()))).toMatchObject({ code: 'TRANSACTION_REJECTED' });
    expect(signMessage).toHaveBeenCalledTimes(1);
  });

  it('does not say that a refused transaction did not run, if an earlier process could have sent it', async () => {
    const { api } = await connectThroughProxies(devnet);
    await devnet.runToBlock(Math.max(33, await api.eth.getBlockNumber()));
    const fields = { ...hello(), referenceBlock: (await api.eth.getBlock(1)).hash };
    const refused = { code: 'TRANSACTION_REJECTED', reason: 'REFERENCE_BLOCK_EXPIRED' };
    expect(await failure(api.sendInjectedTransaction(fields))).toMatchObject({ ...refused, mayStillRun: false });
    const resumed = api.sendInjectedTransaction({ ...fields, salt: '0x01' });
    expect(await failure(resumed)).toMatchObject({ ...refused, mayStillRun: true });
  });

  it('refers to a block that a lagging node has synced', async () => {
    const { api, node } = await connectThroughProxies(devnet);
    const old = await api.eth.getBlock((await api.eth.getBlockNumber()) - 6);
    node.onRequest = (request) => {
      if (request.method === 'block_header' && request.params.length === 0) request.params = [old.hash];
    };
    expect((await api.createInjectedTransaction(hello())).referenceBlock).toBe(old.hash);
  });

  it('turns from a node that is far behind, past one that is down', async () => {
    const nodes = await Promise.all([0, 1, 2].map(() => proxyTo(devnet.nodeRpc)));
    nodes[0].onResult = farBehind;
    nodes[1].isDown = true;
    const { api } = await connectThroughProxies(devnet, { network: { nodeRpc: nodes.map(({ ws }) => ws) } });
    expect((await api.sendInjectedTransaction(hello())).reply.payload).toBe(toHex('hello'));
  });

  it('signs nothing for a node that is far behind', async () => {
    const { api, node, signMessage } = await connectThroughProxies(devnet);
    node.onResult = farBehind;
    expect((await failure(api.sendInjectedTransaction(hello()))).code).toBe('NODE_OUT_OF_SYNC');
    expect(signMessage).not.toHaveBeenCalled();
  });

  it('signs nothing for a node that is on another chain', async () => {
    const { api, node, signMessage } = await connectThroughProxies(devnet);
    const header = [
      toHex(7, { size: 32 }),
      { height: await api.eth.getBlockNumber(), timestamp: 1, parent_hash: toHex(6, { size: 32 }) },
    ];
    node.onRequest = ({ method, params }) => {
      if (method !== 'block_header') return undefined;
      return params.length === 0 ? { result: header } : { error: { code: 8000, message: 'Database error' } };
    };
    expect((await failure(api.sendInjectedTransaction(hello()))).code).toBe('NODE_OUT_OF_SYNC');
    expect(signMessage).not.toHaveBeenCalled();
  });
});

describe('signing', () => {
  it.each([
    ['payload', { payload: new Uint8Array(129_025) }, /at most 129024 bytes/],
    ['salt', { salt: toHex(new Uint8Array(33)) }, /at most 32 bytes/],
    ['value', { value: 1n }, /cannot carry value/],
    ['destination', { destination: '0x12' }, /destination must be/],
    ['odd hex', { payload: '0x123' }, /payload must be/],
  ])('refuses a bad %s before the wallet is asked', async (_name, fields, message) => {
    const { api, signMessage } = await connectThroughProxies(devnet);
    await expect(api.sendInjectedTransaction({ ...hello(), ...fields })).rejects.toThrow(message);
    expect(signMessage).not.toHaveBeenCalled();
  });

  it('signs again after a change, and not otherwise', async () => {
    const { api, signMessage } = await connectThroughProxies(devnet);
    const tx = await api.createInjectedTransaction(hello());
    const before = tx.txHash;
    await tx.sign();
    tx.setSalt('0x01');
    const receipt = await tx.sendAndWaitForReceipt();
    expect(receipt.txHash).toBe(tx.txHash);
    expect(tx.txHash).not.toBe(before);
    expect((await tx.sendAndVerify()).txHash).toBe(tx.txHash);
    expect(signMessage).toHaveBeenCalledTimes(2);
  });

  it('sends nothing if the transaction changes while the wallet is open', async () => {
    const { api, node, signMessage } = await connectThroughProxies(devnet);
    const tx = await api.createInjectedTransaction(hello());
    signMessage.mockImplementationOnce((request) => {
      tx.setSalt('0x02');
      return devnet.accounts[1].signMessage(request);
    });
    await expect(tx.send()).rejects.toThrow(/changed while it was being signed/);
    expect(node.count(SEND)).toBe(0);
  });

  it('sends nothing if the wallet answers after the wait was aborted', async () => {
    const { api, node, signMessage } = await connectThroughProxies(devnet);
    const controller = new AbortController();
    signMessage.mockImplementationOnce((request) => {
      controller.abort();
      return devnet.accounts[1].signMessage(request);
    });
    const error = await failure(api.sendInjectedTransaction(hello(), { signal: controller.signal }));
    expect(error).toMatchObject({ name: 'AbortError', code: 'ABORTED' });
    await api.sendInjectedTransaction(hello());
    expect(node.count(WATCH)).toBe(1);
  });

  it('takes a signature that ends in 0 or 1', async () => {
    const { api, signMessage } = await connectThroughProxies(devnet);
    signMessage.mockImplementation(async (request) => {
      const signature = await devnet.accounts[1].signMessage(request);
      return `${signature.slice(0, -2)}${signature.endsWith('1b') ? '00' : '01'}`;
    });
    expect((await api.sendInjectedTransaction(hello())).reply.payload).toBe(toHex('hello'));
  });

  it("reports the node's refusal of a signature by another key", async () => {
    const { api, signMessage } = await connectThroughProxies(devnet);
    signMessage.mockImplementation(devnet.accounts[2].signMessage);
    const error = await failure(api.sendInjectedTransaction(hello()));
    expect(error).toMatchObject({ code: 'TRANSACTION_REJECTED', mayStillRun: false });
    expect(error.message).toMatch(/Address mismatch/);
  });
});

describe('silence', () => {
  /** Times out only after the transaction has reached the node, however slow the machine is. */
  async function timeOut(api, fields) {
    const tx = await api.createInjectedTransaction({ payload: '0x', ...fields });
    await tx.send();
    let error;
    await until(async () => {
      error = await failure(tx.sendAndVerify({ timeout: 300 }));
      expect(error.reason).toBeDefined();
    });
    expect(error).toMatchObject({ code: 'TIMEOUT', txHash: tx.txHash, mayStillRun: true });
    expect(error).toBeInstanceOf(TimeoutError);
    return error;
  }

  it('says that there is no such program', async () => {
    const { api } = await connectThroughProxies(devnet);
    expect((await timeOut(api, { destination: toHex(99, { size: 20 }) })).reason).toBe('PROGRAM_NOT_FOUND');
  });

  it('says that the node does not run the program yet', async () => {
    const { api, node } = await connectThroughProxies(devnet);
    node.onRequest = ({ method }) =>
      method === 'program_codeId' ? { error: { code: 8000, message: 'Database error' } } : undefined;
    expect((await timeOut(api, { destination, payload: step.wait(500) })).reason).toBe('PROGRAM_NOT_SYNCED');
  });

  it('says that the reference block is on a side branch', async () => {
    const { api, ethereum } = await connectThroughProxies(devnet);
    const { hash, number } = await api.eth.getBlock();
    ethereum.onResult = (block, { method }) =>
      method === 'eth_getBlockByNumber' && block.hash === hash
        ? { ...block, hash: toHex(number, { size: 32 }) }
        : undefined;
    const fields = { destination, payload: step.wait(500), referenceBlock: hash };
    expect((await timeOut(api, fields)).reason).toBe('REFERENCE_BLOCK_ORPHANED');
  });

  it('goes on waiting, when asked to, after one validator did not know the reference block', async () => {
    const { api } = await connectThroughProxies(devnet, { transport: 'http' });
    const tx = await api.createInjectedTransaction({ ...hello(), referenceBlock: toHex(97, { size: 32 }) });
    await tx.send();
    await devnet.nextBlock();
    const error = await failure(tx.sendAndVerify());
    expect(error).toMatchObject({ purgeReason: 'UnknownReferenceBlock', mayStillRun: true });
    expect((await failure(error.transaction.sendAndVerify({ timeout: 300 }))).code).toBe('TIMEOUT');
  });

  it('says that the program is not initialised', async () => {
    const blank = await deployProgram(devnet, { wasm: probeWasm(), initPayload: null });
    await devnet.nextBlock();
    const { api } = await connectThroughProxies(devnet);
    expect((await timeOut(api, { destination: blank })).reason).toBe('PROGRAM_NOT_INITIALIZED');
  });

  it('says that the executable balance is too low, and can go on waiting after a top-up', async () => {
    const poor = await deployProgram(devnet, { wasm: probeWasm(), executableBalance: 200_000_000_000n });
    const { api, signMessage } = await connectThroughProxies(devnet);
    const error = await timeOut(api, { destination: poor });
    expect(error.reason).toBe('EXECUTABLE_BALANCE_TOO_LOW');
    expect(error.message).toMatch(/Top it up.*may still run/);

    await (await api.eth.wvara.approve(poor, 10n ** 13n)).send();
    await devnet.nextBlock();
    await (await api.eth.mirror(poor).executableBalanceTopUp(10n ** 13n)).send();
    await devnet.runToBlock((await api.eth.getBlockNumber()) + 2);
    expect((await error.transaction.sendAndVerify()).txHash).toBe(error.txHash);
    expect(signMessage).toHaveBeenCalledTimes(1);
  });

  it('says that the node is out of reach', async () => {
    const { api, node } = await connectThroughProxies(devnet, { transport: 'http', network: { blockTimeMs: 600_000 } });
    const tx = await api.createInjectedTransaction(hello());
    await api.sendInjectedTransaction(hello());
    await tx.sign();
    node.isDown = true;
    await until(async () =>
      expect((await failure(tx.sendAndVerify({ timeout: 300 }))).reason).toBe('NODE_UNREACHABLE'),
    );
  });

  it('reports a purge, and that the transaction can no longer run', async () => {
    const { api, node } = await connectThroughProxies(devnet);
    const tx = await api.createInjectedTransaction({ destination: toHex(98, { size: 20 }), payload: '0x' });
    const failed = failure(tx.sendAndVerify());
    await until(() => expect(node.count(WATCH)).toBe(1));
    await api.query.info.version();
    await devnet.runToBlock((await api.eth.getBlockNumber()) + 32);
    expect(await failed).toMatchObject({ code: 'TRANSACTION_PURGED', purgeReason: 'Outdated', mayStillRun: false });

    const receipt = await tx.sendAndWaitForReceipt();
    await receipt.validateSignature();
    expect(receipt).toMatchObject({ purgedReason: 1, error: expect.stringMatching(/Outdated/) });
    expect(() => receipt.promise).toThrow(/purged/);
  });

  it.each(['ABORTED', 'DISCONNECTED'])('carries the hash when the wait ends as %s', async (code) => {
    const { api, node } = await connectThroughProxies(devnet);
    const controller = new AbortController();
    node.onRequest = ({ method }) => {
      if (method !== WATCH) return undefined;
      if (code === 'ABORTED') controller.abort();
      else void api.disconnect();
      return DROP;
    };
    const error = await failure(api.sendInjectedTransaction(hello(), { signal: controller.signal }));
    expect(error).toMatchObject({ code, mayStillRun: true, txHash: expect.stringMatching(/^0x[\da-f]{64}$/) });
  });

  it('still carries the hash when a later wait ends before it could resend', async () => {
    const { api } = await connectThroughProxies(devnet);
    const tx = await api.createInjectedTransaction(hello());
    await tx.send();
    const error = await failure(tx.sendAndVerify({ signal: AbortSignal.abort() }));
    expect(error).toMatchObject({ code: 'ABORTED', txHash: tx.txHash, mayStillRun: true });
  });

  it('gets the reply of a message that waits first', async () => {
    const { api } = await connectThroughProxies(devnet);
    const runs = countRuns(devnet);
    const sending = api.sendInjectedTransaction({ destination, payload: script(step.wait(2), step.reply('late')) });
    await until(() => expect(runs.size).toBe(1));
    await devnet.runToBlock((await api.eth.getBlockNumber()) + 4);
    expect((await sending).reply.payload).toBe(toHex('late'));
  });
});

describe('the forms of @vara-eth/api', () => {
  const clients = () => {
    const config = { chain: foundry, transport: http(devnet.ethRpc) };
    const signer = walletClientToSigner(createWalletClient({ ...config, account: devnet.accounts[2] }));
    return {
      provider: closing(new WsVaraEthProvider(devnet.nodeRpc)),
      publicClient: createPublicClient(config),
      signer,
    };
  };

  it('works through createVaraEthApi', async () => {
    const { provider, publicClient, signer } = clients();
    const api = await createVaraEthApi(provider, publicClient, devnet.network.router, signer);
    expect(api.rpcVersion).toBe('2.0.0');
    const tx = await api.createInjectedTransaction({ ...hello(), value: 0n });
    expect(devnet.validators).toContain(await tx.setSlotValidator());
    const receipt = await tx.sendAndWaitForReceipt();
    expect(() => receipt.validatorAddress).toThrow(/validateSignature/);
    await receipt.validateSignature();
    expect(receipt).toMatchObject({ txHash: tx.messageId, error: null, purgedReason: null });
    expect(receipt.promise).toMatchObject({ payload: toHex('hello'), value: 0n });
    expect(devnet.validators).toContain(receipt.validatorAddress);
    expect((await api.query.injected.getTransaction(tx.txHash)).data).toMatchObject({ salt: tx.salt, value: 0n });
  });

  it('works through the bare constructors, as the public documents have it', async () => {
    const { provider, publicClient, signer } = clients();
    const eth = new EthereumClient(publicClient, devnet.network.router, signer);
    const tx = await new VaraEthApi(provider, eth).createInjectedTransaction(hello());
    const promise = await tx.sendAndWaitForPromise();
    await promise.validateSignature();
    expect([promise.payload, promise.code.isSuccess]).toEqual([toHex('hello'), true]);
    expect(await new InjectedTx(provider, eth, hello()).send()).toBe('Accept');
  });
});

describe('connect', () => {
  it('refuses an Ethereum endpoint of another chain', async () => {
    const error = await failure(connect({ network: { ...devnet.network, chainId: 5 } }));
    expect(error.code).toBe('CHAIN_MISMATCH');
  });

  it('does not quote a key that was given as the account', async () => {
    const key = toHex(0xabcdef, { size: 32 });
    const error = await failure(connect({ network: devnet.network, account: key }));
    expect(error.code).toBe('INVALID_ARGUMENT');
    expect(error.message).not.toContain('abcdef');
  });

  it('does not quote the secrets of a URL that was given in place of its client', async () => {
    const url = 'https://me:hunter2@127.0.0.1/v2/hunter2';
    for (const options of [{ network: url }, { publicClient: url }]) {
      const { code, message } = await failure(connect({ network: devnet.network, ...options }));
      expect([code, message]).toEqual(['INVALID_ARGUMENT', expect.not.stringContaining('hunter2')]);
    }
  });

  it('refuses a policy that could never be met', async () => {
    const network = { ...devnet.network, receipts: { require: 'threshold' } };
    await expect(connect({ network })).rejects.toThrow(/receipts.groupKey must be/);
  });

  it('asks an endpoint that holds the key to send only once, whatever becomes of its answer', async () => {
    const ethereum = await proxyTo(devnet.ethRpc);
    ethereum.onRequest = ({ method }, link) => (method === 'eth_sendTransaction' ? link.cut() && DROP : undefined);
    const network = { ...devnet.network, ethRpc: [ethereum.http, ethereum.http] };
    const api = closing(await connect({ network, account: { type: 'json-rpc', address: devnet.accounts[3].address } }));
    const error = await failure((await api.eth.wvara.transfer(destination, 1n)).send());
    expect([error.code, ethereum.count('eth_sendTransaction')]).toEqual(['SEND_UNCONFIRMED', 1]);
  });

  it('reads without an account, and says what sending lacks', async () => {
    const api = closing(await connect({ network: devnet.network }));
    expect(await api.query.program.getIds()).toContain(destination);
    expect((await failure(api.sendInjectedTransaction(hello()))).code).toBe('SIGNING_FAILED');
  });
});
