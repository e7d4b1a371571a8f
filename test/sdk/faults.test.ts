import { toHex } from 'viem';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { connect, InjectedTxReceipt } from '../../src/index.js';
import { clientsOf, deployProgram, startTestDevnet } from '../support/devnet.js';
import { decodeFacts, probeWasm, script, step } from '../support/probe.js';
import { DROP, startProxy } from '../support/proxy.js';
import { closing, connectThroughProxies, countRuns, failure, firstTime, GET_RECEIPT, SEND, WATCH } from './setup.js';

let devnet;
let destination;
const hello = () => ({ destination, payload: step.reply('hello') });
const isReceipt = (result) => result?.data?.Promise !== undefined;
const cut = (...args) => {
  args.at(-1).cut();
  return DROP;
};

beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual' });
  destination = await deployProgram(devnet, { wasm: probeWasm() });
});

async function expectOneRun({ api, node, signMessage }) {
  const runs = countRuns(devnet);
  const sent = await api.sendInjectedTransaction(hello());
  expect(sent.reply.payload).toBe(toHex('hello'));
  expect([...runs]).toEqual([[sent.txHash, 1]]);
  expect(signMessage).toHaveBeenCalledTimes(1);
  const copies = node.requests.filter(({ method }) => method === WATCH || method === SEND);
  expect(new Set(copies.map(({ params }) => params[0].signature)).size).toBe(1);
}

describe('a lost connection', () => {
  const isSend = ({ method }) => method === WATCH || method === SEND;
  const cuts = {
    'while the reference block is read': () => ({
      onRequest: firstTime(({ method }) => method === 'block_header', cut),
    }),
    'before the node has the transaction': () => ({ onRequest: firstTime(isSend, cut) }),
    'before it says that it has it': () => ({ onResult: firstTime((_result, about) => isSend(about), cut) }),
    'as the receipt comes': () => ({ onResult: firstTime(isReceipt, cut) }),
    'as the receipt comes, and again as it is fetched': () => ({
      onResult: firstTime(isReceipt, cut),
      onRequest: firstTime(({ method }) => method === GET_RECEIPT, cut),
    }),
  };

  describe.each(['ws', 'http'])('over %s', (transport) => {
    it.each(Object.keys(cuts))('%s', async (moment) => {
      const client = await connectThroughProxies(devnet, { transport });
      Object.assign(client.node, cuts[moment]());
      await expectOneRun(client);
    });
  });

  it('for a while, with new connections refused', async () => {
    const client = await connectThroughProxies(devnet);
    const { node, api } = client;
    node.onRequest = firstTime(isSend, (_request, link) => {
      node.isDown = true;
      return cut(link);
    });
    api.provider.on('error', () => {
      node.isDown = false;
    });
    await expectOneRun(client);
  });

  it('that stays open and says nothing', async () => {
    const client = await connectThroughProxies(devnet, { heartbeatInterval: 200 });
    let deadLink;
    client.node.onRequest = (request, link) => {
      if (isSend(request)) deadLink ??= link;
      return link === deadLink ? DROP : undefined;
    };
    await expectOneRun(client);
  });
});

describe('a slow or mute node', () => {
  it('is asked for a receipt that its watch never sent', async () => {
    const client = await connectThroughProxies(devnet);
    client.node.onResult = (_result, { method, isItem }) => (isItem && method === WATCH ? DROP : undefined);
    await expectOneRun(client);
  });

  it('gets the same bytes again when its answer comes too late', async () => {
    const client = await connectThroughProxies(devnet, { transport: 'http', requestTimeout: 2000 });
    const { node } = client;
    let release;
    const isAskedAgain = new Promise((resolve) => {
      release = resolve;
    });
    node.onRequest = ({ method }) => {
      if (method !== SEND) return undefined;
      return node.count(SEND) === 1 ? isAskedAgain : release();
    };
    await expectOneRun(client);
    expect(node.count(SEND)).toBeGreaterThan(1);
  });

  it('that calls a resend "already sent" is still asked for the receipt', async () => {
    const client = await connectThroughProxies(devnet, { transport: 'http' });
    client.node.onResult = (_result, { method }) =>
      method === SEND ? { Reject: { reason: 'transaction already sent' } } : undefined;
    await expectOneRun(client);
    expect(await (await client.api.createInjectedTransaction(hello())).send()).toBe('Accept');
  });

  it.each([
    ['mempool at capacity', false],
    ['connection reset\u001b[2J', true],
  ])('gives its reason for a refusal: %j', async (reason, mayStillRun) => {
    const { api, node } = await connectThroughProxies(devnet);
    node.onRequest = ({ method }) => {
      if (method === WATCH) return { error: { code: -32603, message: 'Internal error' } };
      return method === SEND ? { result: { Reject: { reason } } } : undefined;
    };
    const error = await failure(api.sendInjectedTransaction(hello()));
    expect(error).toMatchObject({ code: 'TRANSACTION_REJECTED', mayStillRun });
    expect(error.message).toContain(reason.slice(0, 16));
    expect(error.message).not.toContain('\u001b');
  });
});

describe('a bad receipt', () => {
  let replayed;
  beforeAll(async () => {
    const api = await connect({ network: devnet.network, account: devnet.accounts[1] });
    replayed = JSON.parse((await api.sendInjectedTransaction(hello())).receiptJson);
    await api.disconnect();
  });

  const withReply = (receipt, change) => {
    const promise = receipt.data.Promise;
    return { ...receipt, data: { Promise: { ...promise, reply: { ...promise.reply, ...change } } } };
  };
  const forgeries = {
    "another transaction's": [() => replayed, 'RECEIPT_WRONG_TRANSACTION'],
    'with another payload': [(receipt) => withReply(receipt, { payload: '0x01' }), 'RECEIPT_BAD_THRESHOLD_SIGNATURE'],
    'with another value': [(receipt) => withReply(receipt, { value: 2n ** 64n }), 'RECEIPT_BAD_THRESHOLD_SIGNATURE'],
    'stripped of its FROST signature': [({ frost_signature, ...rest }) => rest, 'RECEIPT_THRESHOLD_MISSING'],
    'with a replayed FROST signature': [
      (receipt) => ({ ...receipt, frost_signature: replayed.frost_signature }),
      'RECEIPT_BAD_THRESHOLD_SIGNATURE',
    ],
    'turned into a purge': [
      (receipt) => ({ ...receipt, data: { Purged: { tx_hash: receipt.data.Promise.tx_hash, reason: 'Outdated' } } }),
      'RECEIPT_BAD_SIGNATURE',
    ],
    'with a value in quotes': [(receipt) => withReply(receipt, { value: '0' }), 'INVALID_RESPONSE'],
    'that is no receipt': [() => 42, 'INVALID_RESPONSE'],
  };

  it.each(Object.keys(forgeries))('%s is passed over for the real one', async (kind) => {
    const client = await connectThroughProxies(devnet);
    client.node.onResult = firstTime(isReceipt, forgeries[kind][0]);
    await expectOneRun(client);
    expect(client.node.count(GET_RECEIPT)).toBeGreaterThan(0);
  });

  it.each(Object.keys(forgeries))('%s, and no other, means that the outcome is unknown', async (kind) => {
    const [forge, code] = forgeries[kind];
    const { api, node, signMessage } = await connectThroughProxies(devnet, { network: { blockTimeMs: 20 } });
    node.onResult = (result) => (isReceipt(result) ? forge(result) : undefined);
    const error = await failure(api.sendInjectedTransaction(hello()));
    expect(error).toMatchObject({ code, mayStillRun: true });
    expect(error.message).toContain(error.txHash);
    expect(signMessage).toHaveBeenCalledTimes(1);
  });

  it('fails validateSignature', async () => {
    const { api, node } = await connectThroughProxies(devnet, { network: { receipts: { require: 'validator' } } });
    node.onResult = (result) => (isReceipt(result) ? withReply(result, { payload: '0x01' }) : undefined);
    const receipt = await (await api.createInjectedTransaction(hello())).sendAndWaitForReceipt();
    expect((await failure(receipt.validateSignature())).code).toBe('RECEIPT_BAD_SIGNATURE');
  });

  it('is not saved by a group key other than the pinned one', async () => {
    const { router } = closing(await connect({ network: devnet.network })).eth;
    const { x, y } = await router.validatorsAggregatedPublicKey();
    const send = async (groupKey) => {
      const network = { blockTimeMs: 20, receipts: { require: 'threshold', groupKey } };
      return (await connectThroughProxies(devnet, { network })).api.sendInjectedTransaction(hello());
    };
    expect((await send({ x, y })).attestation.kind).toBe('threshold');
    const negated = { x, y: 2n ** 256n - 2n ** 32n - 977n - y };
    expect((await failure(send(negated))).code).toBe('RECEIPT_BAD_THRESHOLD_SIGNATURE');
  });
});

describe('several nodes', () => {
  const faults = {
    'is down': (node) => {
      node.isDown = true;
      node.cut();
    },
    'is silent': (node) => {
      node.onRequest = () => DROP;
    },
    'forges every receipt': (node) => {
      node.onResult = (result) => (isReceipt(result) ? { ...result, frost_signature: '0x00' } : undefined);
    },
    'has a full pool': (node) => {
      node.onRequest = ({ method }) => {
        if (method === WATCH) return { error: { code: -32603, message: 'Internal error' } };
        return method === SEND ? { result: { Reject: { reason: 'mempool at capacity' } } } : undefined;
      };
    },
    'accepts the transaction and drops it': (node) => {
      node.onRequest = ({ method }) => ({ [WATCH]: { result: 1 }, [SEND]: { result: 'Accept' } })[method];
    },
  };

  it.concurrent.for(Object.keys(faults))(
    'get a transaction through when the first %s',
    async (fault, { expect, onTestFinished }) => {
      const [first, second] = await Promise.all([startProxy(devnet.nodeRpc), startProxy(devnet.nodeRpc)]);
      const network = { ...devnet.network, nodeRpc: [first.ws, second.http] };
      const api = await connect({ network, account: devnet.accounts[2], requestTimeout: 2000 });
      onTestFinished(() => Promise.all([api.disconnect(), first.stop(), second.stop()]));
      faults[fault](first);
      expect((await api.sendInjectedTransaction(hello())).reply.payload).toBe(toHex('hello'));
      expect(second.requests.length).toBeGreaterThan(0);
    },
  );
});

it('runs each of 1,000 concurrent transactions once, with the socket cut again and again', async () => {
  devnet.setReceipts('ecdsa');
  onTestFinished(() => devnet.setReceipts('frost'));
  const network = { receipts: { require: 'validator' }, blockTimeMs: 12_000 };
  const { api, node, signMessage } = await connectThroughProxies(devnet, { network });
  const counter = async () =>
    decodeFacts((await api.call.program.calculateReplyForHandle(destination, destination, step.facts())).payload)
      .counter;
  const before = await counter();
  const runs = countRuns(devnet);
  let cuts = 0;
  let messages = 0;
  node.onRequest = node.onResult = (...args) => {
    if (++messages % 211 !== 0 || cuts === 15) return undefined;
    cuts++;
    return cut(...args);
  };

  const tag = (index) => toHex(index, { size: 4 });
  const { signal } = new AbortController();
  const sent = await Promise.all(
    Array.from({ length: 1000 }, (_, index) =>
      api.sendInjectedTransaction({ destination, payload: script(step.add(1), step.reply(tag(index))) }, { signal }),
    ),
  );
  expect(cuts).toBeGreaterThanOrEqual(10);
  expect(sent.map(({ reply }) => reply.payload)).toEqual(sent.map((_, index) => tag(index)));
  expect(sent.map(({ txHash }) => runs.get(txHash))).toEqual(sent.map(() => 1));
  expect(await counter()).toBe(before + 1000);
  expect(signMessage).toHaveBeenCalledTimes(1000);
});

describe('after a rotation of validators', () => {
  it.each(['threshold', 'validator'])('reads the new set at its first %s receipt', async (require) => {
    const receipts = require === 'threshold' ? devnet.network.receipts : { require };
    const { api } = await connectThroughProxies(devnet, { network: { receipts, blockTimeMs: 600_000 } });
    await api.sendInjectedTransaction(hello());
    await devnet.rotateValidators();
    expect((await api.sendInjectedTransaction(hello())).attestation.kind).toBe(require);
  });

  it('takes the previous set for one era, and the previous key for the validation delay', async () => {
    const sender = await connectThroughProxies(devnet);
    const tx = await sender.api.createInjectedTransaction(hello());
    const sent = await tx.sendAndVerify();
    const validate = async (receipts) => {
      const { api } = await connectThroughProxies(devnet, { network: { receipts } });
      const receipt = new InjectedTxReceipt(JSON.parse(sent.receiptJson), api.eth, sent);
      return receipt.validateSignature().then(
        () => receipt.attestation.kind,
        ({ code }) => code,
      );
    };
    await devnet.rotateValidators();
    expect(await validate(devnet.network.receipts)).toBe('threshold');

    await clientsOf(devnet).publicClient.request({ method: 'evm_increaseTime', params: [30] });
    await devnet.nextBlock();
    expect(await validate(devnet.network.receipts)).toBe('RECEIPT_BAD_THRESHOLD_SIGNATURE');
    expect(await validate({ require: 'validator' })).toBe('validator');

    await devnet.rotateValidators();
    expect(await validate({ require: 'validator' })).toBe('RECEIPT_UNKNOWN_SIGNER');
  });
});
