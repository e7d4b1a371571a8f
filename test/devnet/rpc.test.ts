import { once } from 'node:events';
import { pad, toHex, zeroAddress, zeroHash } from 'viem';
import { beforeAll, describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { loadExample } from '../../devnet/index.js';
import { generateCodeHash, outgoingMessageId, replyId } from '../../src/protocol/ids.js';
import { clientsOf, deployProgram, mineUntilReply, sendThroughMirror, startTestDevnet } from '../support/devnet.js';
import { probeWasm, script, step } from '../support/probe.js';
import { rawNode, recordingLogger, until } from './raw-node.js';

const HASH = expect.stringMatching(/^0x[\da-f]{64}$/);
const UNKNOWN = `0x${'99'.repeat(32)}`;
const NOBODY = `0x${'99'.repeat(20)}`;
const logger = recordingLogger();
let devnet, node, program, user;

beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual', blockTime: 60, allowedOrigins: ['https://App.example/'], logger });
  node = await rawNode(devnet);
  program = await deployProgram(devnet, { wasm: probeWasm() });
  user = devnet.accounts[1].address.toLowerCase();
});

const post = (body, headers = {}) =>
  fetch(devnet.nodeRpc.replace('ws', 'http'), {
    method: 'POST',
    body,
    headers: { 'content-type': 'application/json', ...headers },
  });
const request = (method, ...params) => JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
const head = async () => (await node.call('block_header'))[1].height;

describe('transport', () => {
  test('answers calls and batches over HTTP, but no subscription', async () => {
    const batch = await post(
      `[${request('version')},${request('routerAddress')},{"jsonrpc":"2.0","method":"version"}]`,
    );
    expect((await batch.json()).map(({ result }) => result)).toEqual([
      '2.0.0',
      '0xcf7ed3acca5a467e9e704c703e8d87f634fb0fc9',
    ]);
    expect((await (await post(request('program_subscribeBestState', program))).json()).error).toEqual({
      code: -32603,
      message: 'Internal error',
    });
  });

  test.each([
    ['{', -32700],
    ['[]', -32600],
    ['{"id":1,"method":"version"}', -32600],
    [request('constructor'), -32601],
    [request('block_outcome'), -32601],
    [request('program_codeId', pad(NOBODY)), -32602],
    [request('program_calculateReplyForHandle', null, NOBODY, NOBODY, '0x', '1'), -32602],
    [request('program_calculateReplyForHandle', null, NOBODY, NOBODY, '0x', 1e21), -32602],
    [request('injected_getTransactions', Array(101).fill(UNKNOWN)), -32602],
    [request('version', ' '.repeat(10 * 1024 * 1024)), -32007],
  ])('refuses bad request %#', async (body, code) => {
    expect((await (await post(body)).json()).error.code).toBe(code);
  });

  test('wants JSON, from localhost or an allowed origin', async () => {
    expect((await post(request('version'), { 'content-type': 'text/plain' })).status).toBe(415);
    for (const origin of ['http://localhost:5173', 'https://app.example']) {
      expect((await post(request('version'), { origin })).headers.get('access-control-allow-origin')).toBe(origin);
    }
    expect((await post(request('version'), { origin: 'http://localhost.example' })).status).toBe(403);
    const [error] = await once(new WebSocket(devnet.nodeRpc, { origin: 'https://other.example' }), 'error');
    expect(error.message).toContain('403');
  });

  test('allows 1,024 subscriptions on a connection, and 100 connections', async () => {
    const other = await rawNode(devnet);
    const ids = await Promise.all(Array.from({ length: 1024 }, () => other.call('program_subscribeBestState', NOBODY)));
    expect(ids.every((id) => Number.isSafeInteger(id) && id > 1e6)).toBe(true);
    expect((await other.errorOf('program_subscribeBestState', NOBODY)).code).toBe(-32006);
    expect(await other.call('program_unsubscribeBestState', ids[0])).toBe(true);
    expect(await other.call('program_unsubscribeBestState', ids[0])).toBe(false);

    const crowd = [other, ...(await Promise.all(Array.from({ length: 98 }, () => rawNode(devnet))))];
    expect((await post(request('version'))).status).toBe(429);
    for (const { socket } of crowd) socket.close();
    await until(async () => (await post(request('version'))).status === 200);
  });
});

describe('reads', () => {
  test('blocks hold requests, with exact amounts', async () => {
    const id = await sendThroughMirror(devnet, program, step.add(0), {
      account: devnet.accounts[1],
      value: 10n ** 18n + 1n,
    });
    const block = await clientsOf(devnet).publicClient.getBlock();
    expect(await node.call('block_header', null)).toEqual([
      block.hash,
      { height: Number(block.number), timestamp: Number(block.timestamp), parent_hash: block.parentHash },
    ]);
    const payload = [8, ...Array(11).fill(0)];
    expect(await node.call('block_events', block.hash)).toEqual([
      {
        Mirror: {
          actor_id: program,
          event: { MessageQueueingRequested: { id, source: user, payload, value: 10n ** 18n + 1n, call_reply: false } },
        },
      },
    ]);
    await mineUntilReply(devnet, program, id);
    expect(await node.call('block_events')).toEqual([]);
    expect((await node.committedState(program)).balance).toBe(10n ** 18n + 1n);
  });

  test('code comes with its SCALE length, and a custom section without', async () => {
    const { wasm } = loadExample('token');
    const codeId = await devnet.registerCode(wasm);
    const prefix =
      wasm.length < 2 ** 14
        ? Buffer.from(Uint16Array.of(wasm.length * 4 + 1).buffer)
        : Buffer.from(Uint32Array.of(wasm.length * 4 + 2).buffer);
    expect(await node.call('code_getOriginal', codeId)).toBe(toHex(Buffer.concat([prefix, wasm])));
    expect((await node.call('code_getInstrumented', 2, codeId)).length).toBeGreaterThan(wasm.length * 2);
    expect(await node.call('code_readWasmCustomSection', codeId, 'sails:idl')).toMatch(/^0x0101/);
    expect(await node.call('code_readWasmCustomSection', codeId, 'other')).toBeNull();
    expect(await node.call('program_codeId', program)).toBe(generateCodeHash(probeWasm()));
    expect(await node.call('program_ids')).toEqual([program]);
  });

  test('the zero hash is a blank state', async () => {
    const queue = { hash: null, cached_queue_size: 0 };
    const active = { Active: { allocations_hash: null, pages_hash: null, memory_infix: 0, initialized: false } };
    expect(await node.call('program_readState', zeroHash)).toEqual({
      program: active,
      canonical_queue: queue,
      injected_queue: queue,
      waitlist_hash: null,
      stash_hash: null,
      mailbox_hash: null,
      balance: 0,
      executable_balance: 0,
    });
    const empty = { inner: {}, changed: false };
    expect(await node.call('program_readFullState', zeroHash)).toEqual({
      program: active,
      canonical_queue: [],
      injected_queue: [],
      waitlist: empty,
      stash: {},
      mailbox: empty,
      balance: 0,
      executable_balance: 0,
    });
  });

  test('every part of a state is found by its hash', async () => {
    const long = toHex(new Uint8Array(1024).fill(7));
    const anchor = (await head()) - 1;
    const payload = script(
      step.add(1),
      step.send(NOBODY, long),
      step.send(NOBODY, '0x01', { delay: 500 }),
      step.wait(600),
    );
    const id = await node.submit(program, payload);
    await devnet.nextBlock();
    const state = await node.committedState(program);

    const waiting = {
      id,
      kind: 'Handle',
      source: user,
      payload: { Stored: HASH },
      value: 0,
      details: null,
      message_type: 'Injected',
      call: false,
    };
    const context = { initialized: [], reservation_nonce: 0, system_reservation: null, local_nonce: 2 };
    expect(await node.call('program_readWaitlist', state.waitlist_hash)).toEqual({
      inner: { [id]: { value: { ...waiting, context }, expiry: anchor + 600 } },
      changed: false,
    });
    const delayed = {
      ...waiting,
      id: outgoingMessageId(id, 1),
      source: program,
      payload: { Direct: [1] },
      context: null,
    };
    expect(await node.call('program_readStash', state.stash_hash)).toEqual({
      [delayed.id]: { value: [delayed, NOBODY], expiry: anchor + 500 },
    });

    const mailbox = await node.call('program_readMailbox', state.mailbox_hash);
    const entry = (await node.call('program_readUserMailbox', mailbox.inner[NOBODY]))[outgoingMessageId(id, 0)];
    expect(entry).toEqual({
      value: { payload: { Stored: HASH }, value: 0, message_type: 'Injected' },
      expiry: anchor + 75,
    });
    expect(await node.call('program_readPayload', entry.value.payload.Stored)).toBe(long);

    const regions = await node.call('program_readPages', state.program.Active.pages_hash);
    expect(regions).toEqual([HASH, ...Array(15).fill(null)]);
    const [page] = Object.values(await node.call('program_readPageRegion', regions[0]));
    expect(await node.call('program_readPageData', page)).toHaveLength(2 + 2 * 16_384);
  });

  test.each([
    ['block_header', UNKNOWN, 'Requested block is not synced'],
    ['code_getOriginal', UNKNOWN, 'Failed to get code by supplied id'],
    ['program_codeId', NOBODY, 'Failed to get code id'],
    ['program_readState', UNKNOWN, 'Failed to read state by hash'],
    ['program_readQueue', UNKNOWN, 'Failed to read queue by hash'],
    ['program_readUserMailbox', UNKNOWN, 'Failed to read user mailbox by hash'],
    ['program_readPageData', UNKNOWN, 'Failed to read page data by hash'],
  ])('%s of something unknown', async (method, key, data) => {
    expect(await node.errorOf(method, key)).toEqual({ code: 8000, message: 'Database error', data });
  });

  test('a reply calculation lists other messages, keeps nothing, and fails as the node does', async () => {
    const calculate = (target, payload, ...rest) =>
      node.ask('program_calculateReplyForHandle', null, user, target, payload, 2n ** 100n, ...rest);
    expect(
      (await calculate(program, script(step.send(zeroAddress, '0x05'), step.reply('0x06', 2n ** 100n)))).result,
    ).toEqual({
      reply: { payload: '0x06', value: 2n ** 100n, code: '0x00010000' },
      messages: [
        {
          id: outgoingMessageId(zeroHash, 0),
          destination: zeroAddress,
          payload: [5],
          value: 0,
          reply_details: null,
          call: false,
        },
      ],
    });
    const before = await calculate(program, script(step.add(1), step.facts()));
    expect((await calculate(program, script(step.add(1), step.facts()))).result).toEqual(before.result);

    expect((await calculate(program, step.wait(5))).error).toEqual({
      code: 8000,
      message: 'Runtime error',
      data: "reply wasn't found",
    });
    expect((await calculate(NOBODY, '0x')).error.data).toBe(`not found state hash for program (${pad(NOBODY)})`);
    const fresh = await deployProgram(devnet, { wasm: probeWasm(), initPayload: null, executableBalance: 10n ** 12n });
    await devnet.nextBlock();
    expect((await calculate(fresh, '0x')).error.data).toBe(`program ${pad(fresh)} isn't yet initialized`);
    for (const payload of ['0x', step.loop()])
      await mineUntilReply(devnet, fresh, await sendThroughMirror(devnet, fresh, payload));
    expect((await calculate(fresh, '0x')).result.reply.code).toBe('0x01000000');
    expect((await calculate(fresh, '0x', 10n ** 12n)).result.reply.code).toBe('0x00000000');
  });
});

describe('injected transactions', () => {
  test('a watch gets one receipt, the feed one item, and a resend runs nothing', async () => {
    const feed = await node.call('program_subscribeBestState', program);
    const { hash, wire } = await node.sign(program, step.reply('0x2a'));
    const watch = await node.call('injected_sendTransactionAndWatch', wire);
    const receipt = await until(() => node.itemsOf(watch)[0]);
    expect(receipt).toEqual({
      data: { Promise: { tx_hash: hash, reply: { payload: '0x2a', value: 0, code: '0x00010000' } } },
      signature: expect.stringMatching(/^0x[\da-f]{128}1[bc]$/),
      address: expect.toBeOneOf(devnet.validators),
      frost_signature: expect.stringMatching(/^0x[\da-f]{192}$/),
    });
    expect(await node.receipt(hash)).toEqual(receipt);
    expect(await node.call('injected_sendTransactionAndWatchUnsubscribe', watch)).toBe(false);
    expect(await node.call('injected_getTransactions', [UNKNOWN, hash])).toEqual([
      null,
      { ...wire, data: { ...wire.data, value: 0 }, address: user },
    ]);

    expect(await node.call('injected_sendTransaction', wire)).toBe('Accept');
    const second = await node.call('injected_sendTransactionAndWatch', wire);
    expect((await node.errorOf('injected_sendTransactionAndWatch', wire)).code).toBe(-32603);
    await devnet.nextBlock();
    await node.call('version');
    expect(node.itemsOf(second)).toEqual([]);
    const reply = {
      id: replyId(hash),
      destination: user,
      payload: [42],
      value: 0,
      reply_details: { to: hash, code: { Success: 'Manual' } },
      call: false,
    };
    expect(node.itemsOf(feed)).toEqual([{ mb_hash: HASH, new_state_hash: HASH, messages: [reply] }]);
  });

  test('malformed ones are refused in the words of the node', async () => {
    const { wire } = await node.sign(program, '0x');
    for (const [change, data] of [
      [{ address: NOBODY }, 'Address mismatch'],
      [{ signature: `0x${'00'.repeat(64)}1b` }, 'Invalid signature or attached data'],
      [{ signature: `${wire.signature.slice(0, -2)}00` }, 'Invalid bytes'],
      [{ signature: wire.signature.slice(0, -2) }, 'Invalid signature size'],
      [{ data: { ...wire.data, salt: `0x${'00'.repeat(33)}` } }, 'LimitedVec deserialization overflow'],
    ]) {
      expect(await node.errorOf('injected_sendTransaction', { ...wire, ...change })).toEqual({
        code: -32602,
        message: 'Invalid params',
        data,
      });
    }
    const paid = await node.sign(program, '0x', { value: 1n });
    expect(await node.errorOf('injected_sendTransaction', paid.wire)).toMatchObject({
      code: 8000,
      message: 'Bad request',
    });
    expect(await node.errorOf('injected_sendTransactionAndWatch', paid.wire)).toEqual({
      code: -32603,
      message: 'Internal error',
    });
  });

  test('one that cannot run is silent on the wire, explained in the log, and purged in the end', async () => {
    const uninitialised = await deployProgram(devnet, { wasm: probeWasm(), initPayload: null });
    const poor = await deployProgram(devnet, { wasm: probeWasm(), executableBalance: 2n * 10n ** 11n });
    const start = await head();
    const stuck = [await node.sign(NOBODY, '0x'), await node.sign(uninitialised, '0x'), await node.sign(poor, '0x')];
    const lost = await node.sign(program, '0x', { referenceBlock: UNKNOWN });
    for (const { wire } of [...stuck, lost]) expect(await node.call('injected_sendTransaction', wire)).toBe('Accept');

    await devnet.nextBlock();
    expect((await node.receipt(lost.hash)).data).toEqual({
      Purged: { tx_hash: lost.hash, reason: 'UnknownReferenceBlock' },
    });
    const reasons = stuck.map(({ hash }) => logger.lines.find((line) => line.txHash === hash).reason);
    expect(reasons).toEqual(
      [/no such program/, /no init message/, /executable balance/].map((pattern) => expect.stringMatching(pattern)),
    );

    await mineUntilReply(devnet, uninitialised, await sendThroughMirror(devnet, uninitialised, '0x'));
    expect((await node.replyTo(stuck[1].hash)).code).toBe('0x00000000');

    await devnet.runToBlock(start + 31);
    expect(await node.receipt(stuck[0].hash)).toBeNull();
    await devnet.nextBlock();
    expect((await node.receipt(stuck[0].hash)).data.Purged.reason).toBe('Outdated');
    expect(await node.call('injected_sendTransaction', stuck[0].wire)).toEqual({
      Reject: { reason: 'reference_block past validity window' },
    });
  });
});
