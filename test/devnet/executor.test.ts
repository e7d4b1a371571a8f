import fc from 'fast-check';
import { maxUint128, pad, stringToHex, toHex, zeroAddress } from 'viem';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { mirrorAbi, routerAbi, wrappedVaraAbi } from '../../abi/index.js';
import { outgoingMessageId } from '../../src/protocol/ids.js';
import {
  clientsOf,
  deployProgram,
  mineUntilReply,
  mirrorLogs,
  sendThroughMirror,
  startTestDevnet,
  transact,
} from '../support/devnet.js';
import { decodeFacts, probeWasm, script, step } from '../support/probe.js';
import { rawNode, recordingLogger } from './raw-node.js';

const ETHEREUM_EVENTS = `0x${'ff'.repeat(20)}`;
const STRANGER = `0x${'5a'.repeat(20)}`;
const logger = recordingLogger();
let devnet, node, chain, a, b, user, clean;

beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual', receipts: 'ecdsa', logger });
  node = await rawNode(devnet);
  chain = clientsOf(devnet).publicClient;
  a = await deploy();
  b = await deploy();
  user = devnet.accounts[1];
  clean = await devnet.snapshot();
});
beforeEach(() => devnet.revert(clean));

const deploy = (options) => deployProgram(devnet, { wasm: probeWasm(), ...options });
const ask = async (program, payload, options) =>
  mineUntilReply(devnet, program, await sendThroughMirror(devnet, program, payload, options));
const facts = async (program) =>
  decodeFacts(
    (await node.call('program_calculateReplyForHandle', null, STRANGER, program, step.facts(), 0)).reply.payload,
  );
const mine = async (blocks) => devnet.runToBlock((await chain.getBlockNumber()) + BigInt(blocks));
const etherOf = (address) => chain.getBalance({ address });
const callMirror = (address, functionName, args, options) =>
  transact(devnet, { address, abi: mirrorAbi, functionName, args, ...options });

/** The names of the logs that `action` and the next blocks add to a Mirror. */
async function logsAddedBy(program, action) {
  const fromBlock = (await chain.getBlockNumber()) + 1n;
  await action();
  await mine(3);
  const named = await mirrorLogs(devnet, program);
  const logs = await chain.getLogs({ address: program, fromBlock });
  const nameOf = (log) =>
    named.find((each) => each.blockHash === log.blockHash && each.logIndex === log.logIndex)?.eventName;
  return logs.map((log) => nameOf(log) ?? 'own log');
}

describe('what reaches Ethereum', () => {
  const frame = `0x01${'77'.repeat(32)}beef`;
  const chatter = script(
    step.send(zeroAddress, 'scale'),
    step.send(ETHEREUM_EVENTS, frame),
    step.send(STRANGER, 'mail'),
    step.reply('done'),
  );

  test('all that a Mirror message causes, messages before claims before the state', async () => {
    expect(await logsAddedBy(a, () => sendThroughMirror(devnet, a, chatter))).toEqual([
      'MessageQueueingRequested',
      'Message',
      'own log',
      'Message',
      'Reply',
      'ValueClaimed',
      'ValueClaimed',
      'StateChanged',
    ]);
  });

  test('of an injected transaction only the state, though the feed shows it all and mail expires in the open', async () => {
    const items = [];
    const stop = devnet.on('feed', (item) => items.push(item));
    expect(await logsAddedBy(a, () => node.inject(a, chatter))).toEqual(['StateChanged']);
    stop();
    expect(items[0].messages.map((message) => message.payload)).toEqual([
      stringToHex('scale'),
      frame,
      stringToHex('mail'),
      stringToHex('done'),
    ]);
    expect(await logsAddedBy(a, () => mine(75))).toEqual(['ValueClaimed', 'StateChanged']);
  });

  test('and whatever carries value', async () => {
    await ask(a, '0x', { value: 10n });
    const hash = await node.submit(a, script(step.send(STRANGER, 'paid', { value: 3n }), step.reply('0x', 4n)));
    await node.replyTo(hash);
    expect(await mineUntilReply(devnet, a, hash)).toMatchObject({ value: 4n });
    expect((await mirrorLogs(devnet, a, 'Message'))[0].args).toMatchObject({
      id: outgoingMessageId(hash, 0),
      value: 3n,
    });
  });

  test('a call-reply leaves no Reply log', async () => {
    const send = () => sendThroughMirror(devnet, a, step.reply('x'), { callReply: true });
    expect(await logsAddedBy(a, send)).toEqual(['MessageQueueingRequested', 'StateChanged']);
  });

  test('a free panic leaves nothing', async () => {
    const before = await node.committedState(a);
    const panic = async () =>
      expect(await node.inject(a, step.panic('no'))).toEqual({
        code: '0x01000300',
        payload: stringToHex('no'),
        value: 0,
      });
    expect(await logsAddedBy(a, panic)).toEqual([]);
    expect(await node.committedState(a)).toEqual(before);
  });

  test('MBs merge into one transition with the last state', async () => {
    const hashes = [];
    const stop = devnet.on('feed', (item) => hashes.push(item.newStateHash));
    const names = await logsAddedBy(a, async () => {
      for (const amount of [1, 2, 3]) await node.inject(a, step.add(amount));
    });
    stop();
    expect([names, new Set(hashes).size]).toEqual([['StateChanged'], 3]);
    expect((await mirrorLogs(devnet, a, 'StateChanged')).at(-1).args.stateHash).toBe(hashes[2]);
  });
});

describe('messages', () => {
  test('an automatic reply comes before the sends, a manual one after', async () => {
    const names = await logsAddedBy(a, () => sendThroughMirror(devnet, a, step.send(STRANGER)));
    expect(names.slice(1, 3)).toEqual(['Reply', 'Message']);
  });

  test('a trap undoes the execution, returns the value and still costs gas', async () => {
    const before = await node.committedState(a);
    const reply = await ask(a, script(step.add(5), step.send(STRANGER), step.panic('oh')), { value: 7n });
    expect(reply).toMatchObject({ replyCode: '0x01000300', value: 7n });
    expect([(await facts(a)).counter, await etherOf(a)]).toEqual([0, 0n]);
    expect((await node.committedState(a)).executable_balance).toBeLessThan(before.executable_balance);
  });

  test('an endless loop burns the executable balance and ends', async () => {
    const poor = await deploy({ executableBalance: 10n ** 12n });
    expect((await ask(poor, step.loop())).replyCode).toBe('0x01000000');
    expect((await node.committedState(poor)).executable_balance).toBeLessThan(100);
  });

  test('an executable balance and a deadline stop at the largest number that a state holds', async () => {
    const token = await chain.readContract({
      address: devnet.network.router,
      abi: routerAbi,
      functionName: 'wrappedVara',
    });
    await devnet.faucet(devnet.accounts[0].address, maxUint128);
    await transact(devnet, { address: token, abi: wrappedVaraAbi, functionName: 'approve', args: [a, maxUint128] });
    await callMirror(a, 'executableBalanceTopUp', [maxUint128]);
    await mine(2);
    expect((await node.committedState(a)).executable_balance).toBe(maxUint128);

    const hash = await node.submit(a, step.wait(2 ** 32 - 1));
    await mine(1);
    const { inner } = await node.call('program_readWaitlist', (await node.committedState(a)).waitlist_hash);
    expect(inner[hash].expiry).toBe(2 ** 32 - 1);
  });

  test("a program's reply wakes the injected message that waits for it, in one MB", async () => {
    const reply = await node.inject(
      a,
      script(step.send(b, script(step.add(2), step.reply('pong'))), step.wait(50), step.facts()),
    );
    expect(decodeFacts(reply.payload).lastReply).toMatchObject({ code: '0x00010000', payload: stringToHex('pong') });
    expect((await facts(b)).counter).toBe(2);
  });

  test("a wait ends at its height, counted from the anchor's", async () => {
    const anchor = decodeFacts((await node.inject(a, step.facts())).payload).blockHeight;
    expect(anchor).toBe(Number(await chain.getBlockNumber()) - 1);
    const hash = await node.submit(a, script(step.wait(3), step.facts()));
    await mine(2);
    expect(await node.receipt(hash)).toBeNull();
    await mine(1);
    expect(decodeFacts((await node.replyTo(hash)).payload).blockHeight).toBe(anchor + 3);
  });

  test('a message that fails after a wait returns no value', async () => {
    expect(await ask(a, script(step.wait(1), step.panic('late')), { value: 9n })).toMatchObject({ value: 0n });
    expect(await etherOf(a)).toBe(9n);
  });

  test('delayed sends arrive at their height', async () => {
    await node.inject(a, script(step.send(b, step.add(4), { delay: 2 }), step.send(STRANGER, 'later', { delay: 3 })));
    await mine(1);
    expect((await facts(b)).counter).toBe(0);
    await mine(1);
    expect((await facts(b)).counter).toBe(4);
    expect(await node.committedState(a)).toMatchObject({ mailbox_hash: null, stash_hash: expect.any(String) });
    await mine(2);
    expect(await node.committedState(a)).toMatchObject({ mailbox_hash: expect.any(String), stash_hash: null });
  });

  test('an MB stops after 32 KiB to users, and the rest waits for the next', async () => {
    const big = step.reply(new Uint8Array(20_000));
    const { walletClient } = clientsOf(devnet);
    for (let sent = 0; sent < 3; sent++)
      await walletClient.writeContract({ address: a, abi: mirrorAbi, functionName: 'sendMessage', args: [big, false] });
    await mine(1);
    expect((await mine(1)).executions).toHaveLength(2);
    expect((await mine(1)).executions).toHaveLength(1);
    expect((await node.committedState(a)).canonical_queue.cached_queue_size).toBe(1);
  });

  test('gr_debug text is logged', async () => {
    await node.inject(a, step.debug('hello'));
    expect(logger.lines.at(-1)).toMatchObject({ program: a, text: 'hello' });
  });
});

describe('the mailbox', () => {
  const mail = async (to) => {
    const id = await sendThroughMirror(devnet, a, step.send(to, 'hi', { value: 50n }), { value: 50n });
    await mineUntilReply(devnet, a, id);
    return outgoingMessageId(id, 0);
  };

  test('a reply claims the value and reaches the program; a stranger is ignored', async () => {
    const id = await mail(user.address);
    expect(await logsAddedBy(a, () => callMirror(a, 'claimValue', [id]))).toEqual(['ValueClaimingRequested']);
    await callMirror(a, 'sendReply', [id, '0xabcd'], { account: user, value: 2n });
    await mine(2);
    expect((await mirrorLogs(devnet, a, 'ValueClaimed'))[0].args).toEqual({ claimedId: id, value: 50n });
    expect((await facts(a)).lastReply).toEqual({ code: '0x00010000', value: 2n, to: id, payload: '0xabcd' });
    expect(await etherOf(a)).toBe(2n);
  });

  test("expiry after 75 blocks pays the user from the Router, not from the program's other funds", async () => {
    await mail(STRANGER);
    await mine(74);
    expect(await etherOf(STRANGER)).toBe(0n);
    await mine(1);
    expect([await etherOf(STRANGER), await etherOf(devnet.network.router)]).toEqual([50n, 0n]);
    expect((await facts(a)).lastReply.code).toBe('0x00000000');
  });
});

describe('the life of a program', () => {
  test.each([
    ['a panic', { payload: step.panic('bad'), executableBalance: 10n ** 13n }, '0x01000300', '0x01020100'],
    ['no executable balance', { payload: '0x', executableBalance: 0n }, '0x01000000', '0x01000000'],
  ])('an init that fails by %s is final', async (_, { payload, executableBalance }, first, later) => {
    const program = await deploy({ initPayload: null, executableBalance });
    expect((await ask(program, payload)).replyCode).toBe(first);
    expect(await ask(program, '0x', { value: 3n })).toMatchObject({ replyCode: later, value: 3n });
    expect((await node.committedState(program)).program).toEqual({
      Terminated: devnet.accounts[0].address.toLowerCase(),
    });
  });

  test('while init waits, other messages are refused', async () => {
    const program = await deploy({ initPayload: null });
    const init = await sendThroughMirror(devnet, program, step.wait(3));
    await mine(1);
    expect((await node.inject(program, '0x')).code).toBe('0x01020200');
    await mineUntilReply(devnet, program, init);
    expect((await node.inject(program, '0x')).code).toBe('0x00000000');
  });

  test('an exit passes the ether on, to a user or a program', async () => {
    await ask(a, step.exit(b), { value: 30n });
    await mine(2);
    expect([await etherOf(a), await etherOf(b), (await node.committedState(b)).balance]).toEqual([0n, 30n, 30]);
    expect(await node.inject(a, '0x')).toMatchObject({ code: '0x01020000', payload: pad(b) });
    await ask(b, step.exit(STRANGER));
    expect(await etherOf(STRANGER)).toBe(30n);
    expect(await chain.readContract({ address: b, abi: mirrorAbi, functionName: 'exited' })).toBe(true);
  });
});

test('ether is conserved under any mix of transfers', async () => {
  const value = fc.bigInt({ min: 0n, max: 40n });
  const delay = fc.constantFrom(0, 0, 2);
  const ending = fc.oneof(
    fc.constant('0x'),
    fc.constant(step.panic('no')),
    value.map((amount) => step.reply('0x', amount)),
  );
  const send = fc
    .tuple(fc.constantFrom(a, b, STRANGER, zeroAddress, ETHEREUM_EVENTS), ending, value, delay)
    .map(([to, payload, amount, blocks]) => step.send(to, payload, { value: amount, delay: blocks }));
  const action = fc.tuple(
    fc.constantFrom(a, b),
    fc.array(send, { maxLength: 3 }),
    ending,
    fc.option(fc.bigInt({ min: 0n, max: 120n }), { freq: 3 }),
  );

  await clientsOf(devnet).walletClient.sendTransaction({ to: a, value: 100n });
  for (const [program, sends, end, attached] of fc.sample(action, { seed: 7, numRuns: 40 })) {
    const payload = script(...sends, end);
    await (attached === null
      ? node.inject(program, payload)
      : sendThroughMirror(devnet, program, payload, { value: attached }));
  }
  await mine(85);

  expect(await etherOf(devnet.network.router)).toBe(0n);
  expect(await etherOf(STRANGER)).toBeGreaterThan(0n);
  for (const program of [a, b]) {
    expect(toHex(await etherOf(program))).toBe(toHex((await node.committedState(program)).balance));
    expect((await mirrorLogs(devnet, program)).filter(({ eventName }) => eventName.endsWith('Failed'))).toEqual([]);
  }
});
