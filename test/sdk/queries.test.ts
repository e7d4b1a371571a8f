import { keccak256, toHex } from 'viem';
import { beforeAll, describe, expect, it } from 'vitest';
import { generateCodeHash, ReplyCode, VaraEthApi } from '../../src/index.js';
import { readFixture } from '../support/data.js';
import { deployProgram, mineUntilReply, sendThroughMirror, startTestDevnet } from '../support/devnet.js';
import { decodeFacts, probeWasm, script, step } from '../support/probe.js';
import { connectThroughProxies, failure, until } from './setup.js';

const HUGE = 10n ** 21n + 1n;
const BIG_PAYLOAD = toHex(new Uint8Array(2000).fill(7));

let devnet;
let program;
let user;
let mailedIn;

beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual', receipts: 'ecdsa' });
  program = await deployProgram(devnet, { wasm: probeWasm() });
  user = devnet.accounts[1].address.toLowerCase();
  await sendThroughMirror(devnet, program, step.wait(500));
  const mail = script(
    step.send(user, 'small', { value: 3n }),
    step.send(user, BIG_PAYLOAD),
    step.send(user, 'later', { delay: 500 }),
  );
  const id = await sendThroughMirror(devnet, program, mail, { value: HUGE + 3n });
  mailedIn = (await devnet.runToBlock(0)).hash;
  await mineUntilReply(devnet, program, id);
});

describe('queries', () => {
  it("reads every part of a program's state", async () => {
    const { api } = await connectThroughProxies(devnet);
    const read = api.query.program;
    const state = await api.getProgramState(program, { verify: true });
    expect(state).toMatchObject({ balance: HUGE, stateHash: await api.eth.mirror(program).stateHash() });

    const full = await read.readFullState(state.stateHash);
    expect(full).toMatchObject({ canonicalQueue: [], balance: HUGE });
    expect(await read.readWaitlist(state.waitlistHash)).toEqual(full.waitlist);
    expect(await read.readStash(state.stashHash)).toEqual(full.stash);
    expect(await read.readMailbox(state.mailboxHash)).toEqual(full.mailbox);
    expect(Object.values(full.waitlist.inner)[0].value).toMatchObject({
      kind: 'Handle',
      payload: { Direct: step.wait(500) },
      value: 0n,
    });
    expect(Object.values(full.stash)[0].value[1]).toBe(user);

    const region = (await read.readPages(state.program.Active.pagesHash)).find(Boolean);
    const [page] = Object.values(await read.readPageRegion(region));
    expect(await read.readPageData(page)).toHaveLength(2 + 2 * 16_384);
  });

  it('notices a state that is not the committed one, when asked to', async () => {
    const { api, node } = await connectThroughProxies(devnet);
    node.onResult = (state, { method }) =>
      method === 'program_readState' ? { ...state, balance: HUGE + 1n } : undefined;
    expect((await api.getProgramState(program)).balance).toBe(HUGE + 1n);
    expect((await failure(api.getProgramState(program, { verify: true }))).code).toBe('STATE_MISMATCH');
  });

  it("lists a user's mailbox with whole payloads", async () => {
    const { api } = await connectThroughProxies(devnet);
    const mail = await api.getMailbox(program);
    expect(mail.map(({ payload, value }) => [payload, value]).sort()).toEqual([
      [BIG_PAYLOAD, 0n],
      [toHex('small'), 3n],
    ]);
    expect(await api.getMailbox(program, devnet.accounts[2].address)).toEqual([]);
  });

  it('reads blocks, code and the node itself', async () => {
    const { query, eth } = (await connectThroughProxies(devnet)).api;
    const block = await eth.getBlock(mailedIn);
    const header = {
      hash: mailedIn,
      height: Number(block.number),
      timestamp: Number(block.timestamp),
      parentHash: block.parentHash,
    };
    expect(await query.block.header(mailedIn)).toEqual(header);
    const [{ Mirror }] = await query.block.events(mailedIn);
    expect(Mirror).toMatchObject({
      actorId: program,
      event: { MessageQueueingRequested: { value: HUGE + 3n, callReply: false } },
    });

    const codeId = generateCodeHash(probeWasm());
    expect(await query.program.codeId(program)).toBe(codeId);
    expect(await query.code.getOriginal(codeId)).toContain(toHex(probeWasm()).slice(2));
    expect(await query.code.getInstrumented(2, codeId)).toMatch(/^0x../);
    expect(await query.code.readWasmCustomSection(codeId, 'absent')).toBeNull();
    expect(await query.info.routerAddress()).toBe(eth.router.address);
  });

  it('looks up more transactions than fit in one request', async () => {
    const { api } = await connectThroughProxies(devnet);
    const { txHash } = await api.sendInjectedTransaction({ destination: program, payload: '0x' });
    const unknown = Array.from({ length: 150 }, (_, index) => keccak256(toHex(index)));
    const found = await api.query.injected.getTransactions([...unknown, txHash]);
    expect(found.map((tx) => tx?.address ?? null)).toEqual([...unknown.map(() => null), user]);
    expect((await api.query.injected.getTransactionReceipt(txHash)).kind).toBe('promise');
    expect((await failure(api.query.injected.getTransaction(unknown[0]))).code).toBe('NOT_FOUND');
  });

  it("passes on the node's error in the form that apps match", async () => {
    const { api } = await connectThroughProxies(devnet);
    expect(await failure(api.query.program.readState(keccak256('0x')))).toMatchObject({
      code: 'RPC_ERROR',
      rpcCode: 8000,
      message: 'RpcError(8000): Database error :: Failed to read state by hash',
    });
  });

  it.each([null, 7, 'text', [[]], { inner: { nonsense: 1 } }])(
    'refuses %j as the answer to any read',
    async (result) => {
      const { api, node } = await connectThroughProxies(devnet);
      node.onRequest = () => ({ result });
      const { subscribeBestState, codeId, getIds, ...byHash } = api.query.program;
      const reads = [...Object.values(byHash), ...Object.values(api.query.block), api.query.code.getOriginal];
      const calls = [
        ...reads.map((read) => read(mailedIn)),
        getIds(),
        codeId(program),
        api.call.program.calculateReplyForHandle(user, program, '0x'),
      ];
      for (const error of await Promise.all(calls.map(failure))) expect(error.code).toBe('INVALID_RESPONSE');
    },
  );

  it("works over someone else's provider", async () => {
    const { provider } = (await connectThroughProxies(devnet)).api;
    const api = await VaraEthApi.create({ send: (method, params) => provider.send(method, params) });
    expect((await api.query.block.header(mailedIn)).hash).toBe(mailedIn);
    expect(() => api.eth).toThrow(/needs Ethereum/);
  });
});

describe('calculateReplyForHandle', () => {
  it('keeps u128 exact both ways, and lists the other messages', async () => {
    const { api } = await connectThroughProxies(devnet, { transport: 'http' });
    const calculate = (payload, value) => api.call.program.calculateReplyForHandle(user, program, payload, value);
    expect(decodeFacts((await calculate(step.facts(), 2n ** 100n + 1n)).payload).value).toBe(2n ** 100n + 1n);
    const reply = await calculate(script(step.send(user, 'note'), step.reply('0x', HUGE)));
    expect(reply).toMatchObject({ value: HUGE, messages: [{ destination: user, payload: toHex('note') }] });
    await expect(calculate('0x', 1e21)).rejects.toThrow(/value must be an exact integer/);
  });

  it('can pretend a top-up', async () => {
    const { api, node } = await connectThroughProxies(devnet);
    const reply = await api.call.program.calculateReplyForHandle(user, program, '0x', 0n, null, { topUp: HUGE });
    expect(reply.code.isSuccess).toBe(true);
    expect(node.requests.at(-1).params[5]).toBe(HUGE);
  });
});

it('subscribeBestState shares a subscription, and goes on after telling of a gap', async () => {
  const { api, node } = await connectThroughProxies(devnet);
  const seen = [];
  const stops = await Promise.all([
    api.query.program.subscribeBestState(
      program,
      ({ messages }) => seen.push(messages[0].replyDetails.code.name),
      ({ code }) => seen.push(code),
    ),
    api.query.program.subscribeBestState(program, () => {}),
  ]);
  expect(node.count('program_subscribeBestState')).toBe(1);
  node.cut();
  await until(() => expect(seen).toEqual(['SUBSCRIPTION_GAP']));
  await sendThroughMirror(devnet, program, step.reply('0x01'));
  await devnet.nextBlock();
  await until(() => expect(seen).toEqual(['SUBSCRIPTION_GAP', 'Manual']));
  for (const stop of stops) stop();
  await until(() => expect(node.count('program_unsubscribeBestState')).toBe(1));
});

it.each(readFixture('reply-codes.json').codes)(
  'ReplyCode $code has the flags of @vara-eth/api',
  ({ code, officialSdk }) => {
    const trueFlags = (level, prefix) =>
      [...new Set([...Object.keys(level), 'isSuccess', 'isError'])]
        .filter((name) => name.startsWith('is') && level[name])
        .flatMap((name) => {
          const inner = name.replace('is', 'as');
          return [prefix + name, ...(inner in level ? trueFlags(level[inner], `${prefix}${inner}.`) : [])];
        });
    const replyCode = ReplyCode.fromBytes(code);
    expect(trueFlags(replyCode, '')).toEqual(officialSdk.trueFlags ?? []);
    expect(toHex(replyCode.toBytes())).toBe(code);
    expect(() => (replyCode.isSuccess ? replyCode.asError : replyCode.asSuccess)).toThrow(/Check is/);
  },
);
