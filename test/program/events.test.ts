import { zeroAddress } from 'viem';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { connect } from '../../src/index.js';
import { toEventFrame } from '../../src/protocol/message.js';
import { parseIdl } from '../../src/sails/index.js';
import { rawNode } from '../devnet/raw-node.js';
import { deployProgram, mineUntilReply, sendThroughMirror, startTestDevnet } from '../support/devnet.js';
import { probeWasm, script, step } from '../support/probe.js';
import { DROP, startProxy } from '../support/proxy.js';

const idl = parseIdl('service Bell { events { Rang: struct { times: u32 }; Fence: struct { id: u32 }; } };');
const scale = (times, name = 'Rang') =>
  step.send(zeroAddress, idl.encodeEvent('Bell', name, name === 'Rang' ? { times } : { id: times }));
const ethereum = (times) => step.send(`0x${'ff'.repeat(20)}`, toEventFrame(idl.encodeLog('Bell', 'Rang', { times })));
const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 10 });
let devnet, node, proxy, address, api, fences, errors;

beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual', blockTime: 0.1, quarantine: 1, receipts: 'ecdsa' });
  node = await rawNode(devnet);
  proxy = await startProxy(devnet.nodeRpc);
  address = await deployProgram(devnet, { wasm: probeWasm() });
});
afterAll(() => proxy.stop());

beforeEach(async () => {
  proxy.onResult = undefined;
  api = await connect({ network: { ...devnet.network, nodeRpc: [proxy.ws] } });
  [fences, errors] = [[], []];
  await api.program(address, idl).on('Fence', (event) => fences.push(event), { onError() {} }).ready;
});
afterEach(() => api.disconnect());

function listen(options = {}) {
  const heard = [];
  const record = ({ args, source, encoding }) => heard.push(`${args.times} ${encoding} ${source}`);
  const stop = api.program(address, idl).on('Rang', record, { onError: (error) => errors.push(error), ...options });
  return { heard, stop };
}

const viaMirror = async (...steps) =>
  mineUntilReply(devnet, address, await sendThroughMirror(devnet, address, script(...steps)));
const loseFeed = () => {
  proxy.onResult = (_, { isItem }) => (isItem ? DROP : undefined);
};

/** Waits until both sources have been read up to now, by an event that only the one can show, and then the other. */
async function settle() {
  const before = fences.length;
  const hook = proxy.onResult;
  proxy.onResult = async (result, about) =>
    about.isItem && JSON.stringify(result).includes('70,101,110,99,101,2,') ? DROP : hook?.(result, about);
  await viaMirror(scale(2, 'Fence'));
  await until(() => fences.length === before + 1);
  proxy.onResult = undefined;
  await node.inject(address, scale(1, 'Fence'));
  await until(() => fences.length === before + 2);
  expect(fences.slice(before).map(({ source }) => source)).toEqual(['ethereum', 'node']);
}

test('an event from both sources comes once, and equal events each come', async () => {
  const [inScale, inEthereum] = [listen({ encoding: 'scale' }), listen({ encoding: 'ethereum' })];
  await viaMirror(scale(1), ethereum(1), ethereum(1), scale(1));
  await node.inject(address, script(scale(1), ethereum(1)));
  await settle();
  expect(inScale.heard).toEqual(Array(3).fill('1 scale node'));
  expect(inEthereum.heard).toEqual(Array(3).fill('1 ethereum node'));
});

test('Ethereum makes up for the feed, even after an equal injected event', async () => {
  const { heard } = listen({ encoding: 'ethereum' });
  await node.inject(address, ethereum(2));
  await until(() => heard.length === 1);
  loseFeed();
  await viaMirror(ethereum(2), ethereum(2));
  await settle();
  expect(heard).toEqual(['2 ethereum node', '2 ethereum ethereum', '2 ethereum ethereum']);
});

test('a feed that is behind Ethereum repeats nothing', async () => {
  const [inScale, inEthereum] = [listen({ encoding: 'scale' }), listen({ encoding: 'ethereum' })];
  proxy.onResult = (_, { isItem }) =>
    isItem ? until(() => inEthereum.heard.length === 2).then(() => undefined) : undefined;
  await viaMirror(scale(3), ethereum(3), ethereum(3));
  await settle();
  expect([...inScale.heard, ...inEthereum.heard]).toEqual([
    '3 scale ethereum',
    '3 ethereum ethereum',
    '3 ethereum ethereum',
  ]);
});

test('a batch that lands again after a reorg repeats nothing', async () => {
  const [inScale, inEthereum] = [listen({ encoding: 'scale' }), listen({ encoding: 'ethereum' })];
  loseFeed();
  await viaMirror(scale(4), ethereum(4));
  await until(() => inEthereum.heard.length === 1);
  await devnet.reorg(2);
  await settle();
  expect([...inScale.heard, ...inEthereum.heard]).toEqual(['4 scale ethereum', '4 ethereum ethereum']);
});

test('by default a listener keeps to the first encoding it sees, until it is stopped', async () => {
  const { heard, stop } = listen();
  await node.inject(address, script(ethereum(5), scale(5)));
  await node.inject(address, script(scale(6), ethereum(6)));
  await until(() => heard.length === 2);
  stop();
  await node.inject(address, ethereum(7));
  await settle();
  expect(heard).toEqual(['5 ethereum node', '6 ethereum node']);
});

test('gaps and undecodable events are reported, and listening goes on', async () => {
  const { heard } = listen();
  proxy.cut();
  await until(() => errors.length === 1);
  const truncated = idl.encodeEvent('Bell', 'Rang', { times: 8 }).slice(0, -2);
  await node.inject(address, script(step.send(zeroAddress, truncated), step.send(zeroAddress, 'junk'), scale(8)));
  await until(() => heard.length === 1);
  expect(errors.map(({ code }) => code)).toEqual(['SUBSCRIPTION_GAP', 'INVALID_PAYLOAD']);
});

test('over HTTP it says what it will miss, and still follows Ethereum', async () => {
  await api.disconnect();
  api = await connect({ network: { ...devnet.network, nodeRpc: [proxy.http] } });
  const { heard, stop } = listen();
  await stop.ready;
  await listen().stop.ready;
  const warning = { code: 'UNSUPPORTED', message: expect.stringMatching(/injected transactions will be missed/) };
  expect(errors).toMatchObject([warning, warning]);
  await viaMirror(scale(9));
  await until(() => heard.length === 1);
  expect(heard).toEqual(['9 scale ethereum']);
});

test('an unknown event or encoding is refused', () => {
  expect(() => api.program(address, idl).on('Rung', () => {})).toThrow(
    'The IDL has no event "Rung". It has: Rang, Fence.',
  );
  expect(() => listen({ encoding: 'abi' })).toThrow(/"scale" or "ethereum"/);
});
