// Nodes of other builds, played from recorded vectors. The Router is real, but made to list the vectors' validators.

import { encodeAbiParameters, toFunctionSelector } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import { beforeAll, describe, expect, it } from 'vitest';
import { InjectedTxPromise, InjectedTxReceipt } from '../../src/index.js';
import { parseExactJson, stringifyExactJson } from '../../src/protocol/json.js';
import { readFixture } from '../support/data.js';
import { startTestDevnet } from '../support/devnet.js';
import { connectThroughProxies, failure, firstTime, GET_RECEIPT, SEND, WATCH } from './setup.js';

const vectors = readFixture('injected.json');
const named = (list, name) => vectors[list].find((vector) => vector.name === name);
const UNKNOWN_METHOD = { error: { code: -32601, message: 'Method not found' } };
const BAD_PARAMS = { error: { code: -32602, message: 'Invalid params', data: 'missing field' } };

let devnet;
beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual', receipts: 'ecdsa' });
});

/** `methods` answers by name; any other method is unknown. */
function connectTo(methods, { privateKey }, options = {}) {
  const prepare = ({ node, ethereum }) => {
    node.onRequest = ({ method, params }, link) => methods[method]?.(params, link) ?? UNKNOWN_METHOD;
    ethereum.onRequest = ({ params }) =>
      params?.[0]?.data === toFunctionSelector('validators()')
        ? { result: encodeAbiParameters([{ type: 'address[]' }], [vectors.validators]) }
        : undefined;
  };
  return connectThroughProxies(devnet, { prepare, account: privateKeyToAccount(privateKey), ...options });
}

const fieldsOf = ({ tx, recipient }) => ({ ...tx, value: BigInt(tx.value), recipient });
const watching = (wireParams, receipt) => (params) =>
  stringifyExactJson(params) === wireParams ? { result: 7, items: [parseExactJson(receipt.wire)] } : BAD_PARAMS;

describe('a legacy node', () => {
  const sent = named('transactions', 'legacy/typical');

  it.each([
    ['hashed-reply/manual', {}],
    ['flat-reply/manual', { version: () => ({ result: '0.0.0' }) }],
  ])('gets the old format, and its %s promise is verified', async (name, methods) => {
    const promise = named('legacyPromises', name);
    const { api } = await connectTo({ ...methods, [WATCH]: watching(sent.wireParams, promise) }, sent);
    expect(api.rpcVersion).toBeNull();
    const tx = await api.createInjectedTransaction(fieldsOf(sent));
    expect([tx.txHash, tx.hash]).toEqual([sent.txHash, sent.signingDigest]);
    const result = await tx.sendAndWaitForPromise();
    await result.validateSignature();
    expect(result).toBeInstanceOf(InjectedTxPromise);
    expect(result).toMatchObject({ payload: promise.reply.payload, validatorAddress: promise.address });
  });

  it('is polled by its own method over HTTP', async () => {
    const promise = named('legacyPromises', 'hashed-reply/manual');
    const methods = {
      [SEND]: () => ({ result: 'Accept' }),
      injected_getTransactionPromise: () => ({ result: parseExactJson(promise.wire) }),
    };
    const { api } = await connectTo(methods, sent, { transport: 'http' });
    const { attestation } = await api.sendInjectedTransaction(fieldsOf(sent));
    expect(attestation).toEqual({ kind: 'validator', signer: promise.address });
  });

  it('gives a bare reply to a calculation', async () => {
    const result = { payload: '0x01', value: 2n ** 70n, code: '0x00010000' };
    const { api } = await connectTo({ program_calculateReplyForHandle: () => ({ result }) }, sent);
    const reply = await api.call.program.calculateReplyForHandle(sent.address, sent.tx.destination, '0x');
    expect(reply).toMatchObject({ payload: '0x01', value: 2n ** 70n, messages: null });
  });
});

describe('a build in between', () => {
  const sent = named('transactions', 'current/typical');
  const receipt = named('receipts', 'promise/manual');
  const wrapped = `[{"recipient":"0x${'0'.repeat(40)}","tx":${sent.wireParams.slice(1, -1)}}]`;
  const version = () => ({ result: '2.0.0' });

  it.each([
    ['no version, and the wrapper', {}, wrapped],
    ['no version, and no wrapper', {}, sent.wireParams],
    ['a version, and the wrapper', { version }, wrapped],
  ])('gets the current hash with %s', async (_build, methods, params) => {
    const receipts = { [GET_RECEIPT]: () => ({ result: null }), [WATCH]: watching(params, receipt) };
    const { api } = await connectTo({ ...methods, ...receipts }, sent);
    expect((await api.sendInjectedTransaction(fieldsOf(sent))).txHash).toBe(sent.txHash);
  });

  it('is not taken for legacy when `version` fails', async () => {
    const broken = () => ({ error: { code: -32603, message: 'Internal error' } });
    expect((await failure(connectTo({ version: broken }, sent))).code).toBe('RPC_ERROR');

    const cutOnce = firstTime(
      () => true,
      (_params, link) => link.cut(),
    );
    const { api } = await connectTo({ version: (params, link) => cutOnce(params, link) ?? version() }, sent);
    expect(api.rpcVersion).toBe('2.0.0');
  });
});

it('validateSignature meets every recorded verdict', async () => {
  const { api } = await connectTo({}, vectors.transactions[0]);
  for (const { name, wire, sentTxHash, valid } of vectors.receiptChecks) {
    const receipt = new InjectedTxReceipt(parseExactJson(wire), api.eth, { txHash: sentTxHash });
    const verdict = await receipt.validateSignature().then(
      () => 'valid',
      ({ name }) => name,
    );
    expect(verdict, name).toBe(valid ? 'valid' : 'ReceiptVerificationError');
  }
});
