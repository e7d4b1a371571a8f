import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  decodeFunctionData,
  encodeAbiParameters,
  encodeEventTopics,
  encodeFunctionData,
  encodeFunctionResult,
  parseAbi,
  stringToHex,
  toEventSelector,
  zeroAddress,
  zeroHash,
} from 'viem';
import { describe, expect, test } from 'vitest';
import { mirrorAbi, routerAbi, routerV2Abi } from '../../abi/index.js';
import { resolveConfig } from '../../indexer/config.js';
import { createAbiDecoder } from '../../indexer/decode/abi.js';
import { findBatches } from '../../indexer/ethereum/calldata.js';
import { mirrorEvents, routerEvents } from '../../indexer/ethereum/events.js';
import { registerIdl } from '../../indexer/index.js';
import { mirrorMessageId } from '../../src/protocol/ids.js';
import { parseIdl } from '../../src/sails/index.js';
import { temporaryFolder } from '../support/cli.js';
import { readFixture } from '../support/data.js';
import { rpcError } from './faults.js';
import {
  batch,
  CODE,
  create,
  ethereumEvent,
  log,
  ROUTER,
  randomHex,
  reply,
  request,
  send,
  setUp,
  USER,
} from './scripted-chain.js';
import { setUpWithFeed } from './scripted-node.js';
import { eventually, indexAll, rowsOf, start } from './support.js';

const IDL = `constructor { Open : (title: str); };
service Notes { Add : (text: str, weight: u128) -> u64; events { Added: struct { text: str, weight: u128 }; } };`;
const idl = parseIdl(IDL);
const MAX_U128 = 2n ** 128n - 1n;
const PANIC = '0x01000300';
const inOrder = (databaseUrl, relation) => rowsOf(databaseUrl, relation, 'order by position');

/** Mines a call of Add, then a batch with its event and reply. */
function addNote(chain, program, text, weight = 1n) {
  const payload = idl.encodeCall('Notes', 'Add', [text, weight]);
  const sent = request(program, { payload, value: weight });
  const event = send(zeroAddress, idl.encodeEvent('Notes', 'Added', { text, weight }));
  chain.mine(sent);
  return chain.mine(batch([{ program, messages: [event, reply(sent.id, idl.encodeReply(payload, 7n))] }]));
}

describe('calldata', () => {
  const { batches } = readFixture('batch-hash.json');

  test('is read in all three layouts, alone or inside other bytes, and only under its own hash', () => {
    expect(new Set(batches.map((vector) => vector.layout)).size).toBe(3);
    for (const { calldata, hash, layout, signatureType } of batches) {
      expect(findBatches(calldata, new Set([hash])).get(hash)).toMatchObject({ layout, signatureType, whole: true });
      const decoy = batches.find((other) => other.hash !== hash).calldata;
      const wrapped = `0x001622441d${decoy.slice(2)}ff${calldata.slice(2)}00`;
      expect([...findBatches(wrapped, new Set([hash]))]).toMatchObject([[hash, { whole: false }]]);
      expect(findBatches(calldata, new Set([zeroHash])).size).toBe(0);
    }
  });

  test('that describes a huge batch through overlapping offsets is given up on', () => {
    const word = (value) => value.toString(16).padStart(64, '0');
    const repeated = (count) => word(count) + word(count * 32).repeat(count);
    const transition = word(0).repeat(6) + word(256) + word(288) + word(0) + repeated(5000) + word(0).repeat(7);
    const chain = word(96) + word(0).repeat(2) + repeated(5000) + transition;
    expect(
      findBatches(
        `0x1622441d${word(32)}${word(0).repeat(4)}${word(256).repeat(4)}${repeated(1)}${chain}`,
        new Set([zeroHash]),
      ).size,
    ).toBe(0);
  });

  test('a Router upgraded twice, with several batches in one transaction and a request in mid-batch', async () => {
    const { chain, program, options } = await setUp();
    const [asked, midway] = [request(program, { callReply: true }), request(program)];
    chain.mine(asked);
    const head = randomHex();
    const made = ['v1', 'v2', 'v3', 'v3'].map((layout, at) =>
      batch([{ program, messages: at === 3 ? [reply(asked.id, '0x09', { call: true })] : [ethereumEvent()] }], {
        layout,
        head,
      }),
    );
    const upgrade = {
      logs: [log(ROUTER, 'Upgraded', { implementation: USER }), { address: ROUTER, topics: [randomHex()], data: '0x' }],
    };
    chain.mine(made[0], upgrade, made[1], upgrade);
    chain.mine({
      to: USER,
      input: `0xdeadbeef${made[3].input.slice(2)}${made[2].input.slice(2)}`,
      logs: [...made[2].logs, ...midway.logs, ...made[3].logs],
    });
    const databaseUrl = await indexAll({ ...options, toBlock: chain.head });
    expect((await inOrder(databaseUrl, 'batches')).map((row) => [row.layout, row.calldata_source, row.head])).toEqual([
      ['v1', 'direct', head],
      ['v2', 'direct', head],
      ['v3', 'embedded', head],
      ['v3', 'embedded', head],
    ]);
    expect((await inOrder(databaseUrl, 'program_events')).map((row) => row.batch_hash)).toEqual(
      made.slice(0, 3).map(({ hash }) => hash),
    );
    expect(await inOrder(databaseUrl, 'messages')).toMatchObject([{ reply_payload: '0x09' }, { id: midway.id }]);
  });

  test('a trace that always brings the gateway down is done without', async () => {
    const { chain, program, options } = await setUp({
      onRequest: ({ method }, response) => method === 'debug_traceTransaction' && response.writeHead(504).end(),
    });
    chain.mine(batch([{ program }], { hidden: true }));
    await (await start(options)).waitForBlock(2, { timeout: 20_000 });
    expect(await rowsOf(options.databaseUrl, 'batches')).toMatchObject([{ has_calldata: false }]);
  });

  test('a trace gives a creation through a contract, even if a node lacks it at first; state gives the first validators', async () => {
    const [child, salt, factory] = [randomHex(20), randomHex(), randomHex(20)];
    const input = encodeFunctionData({
      abi: routerAbi,
      functionName: 'createProgram',
      args: [CODE, salt, zeroAddress],
    });
    const toRouter = { type: 'CALL', from: factory, to: ROUTER };
    const output = encodeAbiParameters([{ type: 'address' }], [child]);
    const calls = [
      toRouter,
      { ...toRouter, from: USER, input, output, error: 'reverted' },
      { ...toRouter, input, output },
    ];
    const state = { validators: [USER], validatorsAggregatedPublicKey: { x: 1n, y: 2n } };
    let traces = 0;
    const { chain, options } = await setUp({
      onCall(call, backend) {
        if (call.method === 'debug_traceTransaction') {
          if (traces++ === 0) throw rpcError(-32000, 'transaction not found');
          return { type: 'CALL', from: USER, to: factory, input: '0x', calls };
        }
        if (call.method !== 'eth_call') return backend(call);
        const { functionName } = decodeFunctionData({ abi: routerAbi, data: call.params[0].data });
        return encodeFunctionResult({ abi: routerAbi, functionName, result: state[functionName] });
      },
    });
    chain.mine({ logs: [log(ROUTER, 'Initialized', { version: 1n })] }, { ...create(child), to: factory });
    const databaseUrl = await indexAll({ ...options, toBlock: 2 });
    expect(await rowsOf(databaseUrl, 'programs', 'where block_number = 2')).toMatchObject([
      { address: child, created_via: 'createProgram', salt, initializer: factory },
    ]);
    expect(await rowsOf(databaseUrl, 'validator_sets')).toMatchObject([
      { era_index: '0', validators: [USER], public_key_x: '1', public_key_y: '2' },
    ]);
  });

  test('when it is missing, an exit is read from the Mirror', async () => {
    const answers = {
      '0x5ce6c327': `0x${'1'.padStart(64, '0')}`,
      '0x36a52a18': `0x${USER.slice(2).padStart(64, '0')}`,
    };
    const { chain, program, options } = await setUp({
      onCall: (call, backend) => (call.method === 'eth_call' ? answers[call.params[0].data] : backend(call)),
    });
    chain.mine(batch([{ program, exited: true }], { hidden: true }));
    expect(await rowsOf(await indexAll({ ...options, toBlock: 2 }), 'programs')).toMatchObject([
      { exited: true, inheritor: USER },
    ]);
  });
});

test('every event of the ABIs is recognised, and not with a topic too many', () => {
  for (const [events, abi] of [
    [routerEvents, [...routerAbi, ...routerV2Abi]],
    [mirrorEvents, mirrorAbi],
  ]) {
    for (const event of abi.filter((item) => item.type === 'event')) {
      const topics = [toEventSelector(event), ...event.inputs.filter((input) => input.indexed).map(() => zeroHash)];
      const data = `0x${'00'.repeat(32 * (event.inputs.length + 1 - topics.length))}`;
      expect(events.nameOf({ topics, data })).toBe(event.name);
      expect(events.nameOf({ topics: [...topics, zeroHash], data })).toBeNull();
    }
  }
});

describe('by IDL', () => {
  test("no program's bytes stop it, and odd text stays distinct", async () => {
    const { chain, program, options } = await setUp();
    chain.mine(
      request(program, { id: mirrorMessageId(program, 0n), payload: idl.encodeConstructor('Open', ['Mine']) }),
    );
    const texts = ['a\0b', 'ab', 'é€😀', "\t\n\r\\N\\.'; drop table x; --", randomHex(20_000)];
    for (const text of texts) addNote(chain, program, text, MAX_U128);
    const failed = [request(program, { payload: '0x' }), request(program, { payload: '0xffffffffff' })];
    chain.mine(...failed);
    const endless = `${idl.encodeEvent('Notes', 'Added', { text: '', weight: 0n }).slice(0, 26)}03ffffffff`;
    const panics = [stringToHex("panicked with 'x\0y'"), '0xff00'].map((text, at) =>
      reply(failed[at].id, text, { code: PANIC }),
    );
    chain.mine(batch([{ program, messages: [send(zeroAddress, endless), ethereumEvent(), ...panics] }]));
    const databaseUrl = await indexAll({
      ...options,
      toBlock: chain.head,
      config: { programs: [{ codeId: CODE, idl: IDL }] },
    });

    const stored = texts.map((text) => ({
      text: text.includes('\0') ? { $utf8: stringToHex(text) } : text,
      weight: `${MAX_U128}`,
    }));
    const undecoded = { args: null, decode_error: expect.any(String) };
    expect(await inOrder(databaseUrl, 'messages')).toMatchObject([
      { service: null, method: 'Open', args: { title: 'Mine' } },
      ...stored.map((args) => ({
        service: 'Notes',
        method: 'Add',
        args,
        value: `${MAX_U128}`,
        result: '7',
        error: null,
      })),
      { ...undecoded, payload: '0x', error: 'x␀y' },
      { ...undecoded, reply_payload: '0xff00', error: 'The program panicked.' },
    ]);
    expect(await inOrder(databaseUrl, 'program_events')).toMatchObject([
      ...stored.map((args) => ({ service: 'Notes', name: 'Added', args })),
      { ...undecoded, payload: endless },
      undecoded,
    ]);
  });

  test('long names cannot blow a payload up past what Postgres takes', async () => {
    const fields = Array.from({ length: 6 }, (_, at) => `${'n'.repeat(254)}${at}: null`);
    const bloated = `type Item = struct { flag: bool, ${fields} }; service Notes { Add : (items: vec Item) -> null; };`;
    const { chain, program, options } = await setUp();
    const count = Buffer.from(Uint32Array.of(200_000 * 4 + 2).buffer).toString('hex');
    const empty = parseIdl(bloated).encodeCall('Notes', 'Add', [[]]);
    const payloads = [empty, `${empty.slice(0, -2)}${count}${'00'.repeat(200_000)}`];
    chain.mine(...payloads.map((payload) => request(program, { payload })));
    await indexAll({ ...options, toBlock: 2, config: { programs: [{ codeId: CODE, idl: bloated }] } });
    expect(await inOrder(options.databaseUrl, 'messages')).toMatchObject([
      { args: { items: [] } },
      { args: null, payload: payloads[1], decode_error: expect.stringMatching(/too large/) },
    ]);
  });

  test('one registered later decodes history without the chain, page by page', async () => {
    const { chain, program, endpoint, databaseUrl, options } = await setUp();
    addNote(chain, program, 'old');
    const { logs } = request(program, { payload: idl.encodeCall('Notes', 'Add', ['bulk', 1n]) });
    const withId = (id) => ({ ...logs[0], data: id + logs[0].data.slice(66) });
    chain.mine({ logs: Array.from({ length: 4500 }, () => withId(randomHex())) });
    const indexer = await start(options);
    await indexer.waitForBlock(chain.head);
    endpoint.calls.length = 0;
    await registerIdl({ databaseUrl, address: program.toUpperCase().replace('X', 'x'), idl });
    await eventually(async () =>
      expect(await rowsOf(databaseUrl, 'messages', 'where method is null limit 1')).toEqual([]),
    );
    expect(await rowsOf(databaseUrl, 'messages', "where args ->> 'text' = 'old'")).toMatchObject([{ result: '7' }]);
    expect(endpoint.calls.filter(({ method }) => method !== 'eth_getBlockByNumber')).toEqual([]);
    await indexer.waitForBlock(addNote(chain, program, 'new'));
    expect((await inOrder(databaseUrl, 'program_events')).map((event) => event.args.text)).toEqual(['old', 'new']);
  });

  test('a damaged one inside the code leaves the bytes raw', async () => {
    const { databaseUrl } = await setUpWithFeed(({ chain, program, node }) => {
      node.idlSection = '0x0101ffff';
      addNote(chain, program, 'inside');
    });
    expect(await inOrder(databaseUrl, 'program_events')).toMatchObject([{ name: null, payload: expect.any(String) }]);
  });

  test('the one inside the code is fetched from the node', async () => {
    const { databaseUrl } = await setUpWithFeed(({ chain, program, node }) => {
      node.idlSection = `0x0100${stringToHex(IDL).slice(2)}`;
      addNote(chain, program, 'inside');
    });
    await eventually(async () =>
      expect(await inOrder(databaseUrl, 'program_events')).toMatchObject([{ args: { text: 'inside' } }]),
    );
  });
});

test('an ABI decodes calls, results and events, telling events apart by their topic count', async () => {
  const abi = parseAbi([
    'function pay(bool callReply, (address to, uint48 when)[] plan) returns (uint256)',
    'event Transfer(address indexed from, address indexed to, uint256 value)',
  ]);
  const { chain, program, options } = await setUp();
  const to = `0x${'ab'.repeat(20)}`;
  const sent = request(program, {
    payload: encodeFunctionData({ abi, functionName: 'pay', args: [false, [{ to, when: 5 }]] }),
  });
  const topics = encodeEventTopics({ abi, eventName: 'Transfer', args: { from: USER, to } });
  const data = encodeAbiParameters([{ type: 'uint256' }], [2n ** 256n - 1n]);
  chain.mine(sent, batch([{ program, messages: [reply(sent.id, data)] }]));
  chain.mine({ logs: [topics, [...topics, zeroHash]].map((each) => ({ address: program, topics: each, data })) });
  const databaseUrl = await indexAll({ ...options, toBlock: 3, config: { programs: [{ address: program, abi }] } });
  const value = `${2n ** 256n - 1n}`;
  expect(await inOrder(databaseUrl, 'messages')).toMatchObject([
    { method: 'pay', args: { plan: [{ to, when: '5' }] }, result: value },
  ]);
  expect(await inOrder(databaseUrl, 'program_events')).toMatchObject([
    { name: 'Transfer', args: { from: USER, to, value } },
    { name: null, data, decode_error: expect.stringMatching(/4 topics/) },
  ]);
});

test('an ABI refuses offsets that all point at the same bytes', () => {
  const abi = parseAbi(['function post((uint8[2] a, bool b) fixedSize, (bytes[] parts, string name)[1][] lists)']);
  const { message } = createAbiDecoder(JSON.stringify(abi));
  const withParts = (parts) => [{ a: [1, 2], b: true }, [[{ name: 'x', parts }]]];
  const parts = [randomHex(1000), ...Array(99).fill('0x')];
  const honest = encodeFunctionData({ abi, args: withParts(parts) });
  expect(message(honest, false).args).toMatchObject({ lists: [[{ name: 'x', parts }]] });
  const first = (100 * 32).toString(16).padStart(64, '0');
  const at = honest.indexOf(first);
  const overlapping = honest.slice(0, at) + first.repeat(100) + honest.slice(at + 6400);
  expect(() => message(overlapping, false)).toThrow(/same bytes/);
});

describe('the config', () => {
  const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');

  test.each([
    ['config.json', `{\n"programs": [{ "codeId": "${CODE}", "idl": "notes.idl" }]\n}`],
    ['config.ts', `const idl: string = './notes.idl';\nexport default { programs: [{ codeId: '${CODE}', idl }] };`],
  ])('is read from %s, with paths relative to it, however it was saved', async (name, text) => {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'notes.idl'), utf16(IDL));
    writeFileSync(join(folder, name), utf16(text));
    expect((await resolveConfig(join(folder, name))).idls).toEqual([{ target: CODE, idl: idl.source, abi: null }]);
  });

  test.each([
    [{ program: [] }, /unknown field, "program"/],
    [{ programs: [{ idl: IDL }] }, /programs\[0\] needs either an address or a codeId/],
    [{ programs: [{ address: '0x12', idl: IDL }] }, /programs\[0\].address must be/],
    [{ programs: [{ address: USER, idl: 'missing.idl' }] }, /no such file/],
    [{ programs: [{ address: USER, idl: 'service {{' }] }, /programs\[0\].idl/],
    [{ programs: [{ address: USER, abi: [{ type: 'event' }] }] }, /not a valid ABI/],
    [{ programs: [USER, USER].map((address) => ({ address, idl: IDL })) }, /twice/],
  ])('%j is refused with its cause', (config, message) => expect(resolveConfig(config)).rejects.toThrow(message));
});
