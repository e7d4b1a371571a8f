import { concat, encodeFunctionData, keccak256, numberToHex, toEventSelector, zeroAddress } from 'viem';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { errorReplyCallbackAbi, mirrorAbi } from '../../abi/index.js';
import {
  alice,
  bob,
  ECHOING_CODE,
  lower,
  message,
  NO_PERMIT,
  REVERTING_CODE,
  reply,
  startChain,
  transition,
  withTransitions,
  word,
} from './chain.js';

let chain: Awaited<ReturnType<typeof startChain>>;
beforeAll(async () => {
  chain = await startChain();
});
afterAll(() => chain?.stop());

const balanceOf = (address) => chain.client.getBalance({ address });

/** Commits one transition, and leaves out the Router's own logs. */
async function apply(program, fields) {
  const { outcome, logs } = await chain.commit(withTransitions(transition(program, fields)));
  const own = logs.filter((log) => log.address !== chain.router);
  return { outcome, logs: own, names: own.map((log) => log.eventName) };
}

async function fundedProgram() {
  const address = await chain.createProgram();
  await chain.client.setBalance({ address, value: 100n });
  return address;
}

describe('user calls', () => {
  const CALLS = {
    sendMessage: ['0x', false],
    sendReply: [word(1), '0x'],
    claimValue: [word(1)],
    executableBalanceTopUp: [0n],
    executableBalanceTopUpWithPermit: [0n, ...NO_PERMIT],
    transferLockedValueToInheritor: [],
  };

  /** What each of the calls, and then plain ether, gives a stranger: its logs or its error. */
  async function resultsOf(program) {
    const results = [];
    for (const [name, args] of Object.entries(CALLS))
      results.push(await chain.send(program, name, args, { from: bob }));
    results.push(await chain.send(program, null, [], { data: '0x', value: 1n }));
    return results.map(({ outcome, names }) => (outcome === 'ok' ? names.join() : outcome));
  }

  test("are guarded at each stage of a program's life", async () => {
    const program = await chain.createProgram({ started: false });
    const always = [
      'ExecutableBalanceTopUpRequested',
      'ExecutableBalanceTopUpRequested',
      'ProgramNotExited',
      'OwnedBalanceTopUpRequested',
    ];
    expect(await resultsOf(program)).toEqual([
      'InitMessageNotCreatedAndCallerNotInitializer',
      'InitMessageNotCreated',
      'InitMessageNotCreated',
      ...always,
    ]);
    await chain.send(program, 'sendMessage', ['0x', false], { from: alice });
    expect(await resultsOf(program)).toEqual([
      'MessageQueueingRequested',
      'ReplyQueueingRequested',
      'ValueClaimingRequested',
      ...always,
    ]);
    expect(await chain.read(program, 'nonce')).toBe(2n);

    await apply(program, { exited: true, inheritor: bob.address });
    expect(await resultsOf(program)).toEqual([...Array(5).fill('ProgramExited'), '', 'OwnedBalanceTopUpRequested']);
    await chain.send(chain.router, 'pause');
    onTestFinished(() => chain.send(chain.router, 'unpause'));
    expect(await resultsOf(program)).toEqual(Array(7).fill('EnforcedPause'));
  });

  test('attached ether and wVARA go to the Router, and plain ether stays', async () => {
    const { router, wrappedVara } = chain;
    const program = await chain.createProgram();
    const before = await balanceOf(router);
    const { logs } = await chain.send(program, 'sendMessage', ['0xabcd', true], { from: bob, value: 5n });
    const id = keccak256(concat([program, word(1)]));
    expect(logs[0].args).toEqual({ id, source: bob.address, payload: '0xabcd', value: 5n, callReply: true });
    await chain.send(program, 'sendReply', [word(1), '0x'], { value: 20n });
    await chain.send(program, null, [], { data: '0x', value: 300n });
    expect([(await balanceOf(router)) - before, await balanceOf(program)]).toEqual([25n, 300n]);

    await chain.send(wrappedVara, 'approve', [router, 7n]);
    expect((await chain.send(program, 'executableBalanceTopUp', [7n])).outcome).toBe('ERC20InsufficientAllowance');
    await chain.send(wrappedVara, 'approve', [program, 7n]);
    expect((await chain.send(program, 'executableBalanceTopUp', [7n])).names).toEqual([
      'Transfer',
      'ExecutableBalanceTopUpRequested',
    ]);
    expect(await chain.read(wrappedVara, 'balanceOf', [router])).toBe(7n);
  });

  test('only a Mirror with an ABI interface turns unknown calls into messages', async () => {
    const [small, full] = [await chain.createProgram(), await chain.createProgram({ abiInterface: bob.address })];
    const call = (program, data, value = 0n) => chain.send(program, null, [], { data, value });
    const data = concat(['0x12345678', word(256)]);
    for (const [program, input] of [
      [small, data],
      [small, '0x'],
      [full, '0x'],
      [full, data.slice(0, -2)],
    ]) {
      expect((await call(program, input)).outcome).toBe('InvalidFallbackCall');
    }
    const { data: id } = await chain.client.call({ to: full, data });
    expect((await call(full, data, 3n)).logs[0].args).toMatchObject({ id, payload: data, value: 3n, callReply: true });
    expect((await call(full, concat(['0x12345678', word(0), '0x01']))).logs[0].args.callReply).toBe(false);
  });

  test("the Router's calls are closed to others", async () => {
    const program = await chain.createProgram();
    expect((await chain.send(program, 'initialize', [bob.address, zeroAddress, true, 0n])).outcome).toBe(
      'CallerNotRouter',
    );
    expect((await chain.send(program, 'performStateTransition', [transition(program)])).outcome).toBe(
      'CallerNotRouter',
    );
  });
});

describe('transitions', () => {
  test('log messages, claims, a failed exit payment and the state, in that order', async () => {
    const [program, refuser] = [await fundedProgram(), await chain.contractWith(REVERTING_CODE)];
    const payee = await chain.contractWith('0x');
    const { names } = await apply(program, {
      newStateHash: word(1),
      exited: true,
      inheritor: refuser,
      messages: [
        message({ value: 50n }),
        reply(word(1), { destination: payee, value: 1n }),
        reply(word(2), { destination: refuser, value: 2n }),
        reply(word(3), { destination: refuser }),
      ],
      valueClaims: [
        { messageId: word(4), destination: payee, value: 4n },
        { messageId: word(5), destination: payee, value: 1_000n },
      ],
    });
    expect(names).toEqual([
      'Message',
      'Reply',
      'ReplyTransferFailed',
      'Reply',
      'Reply',
      'ValueClaimed',
      'ValueClaimFailed',
      'TransferLockedValueToInheritorFailed',
      'StateChanged',
    ]);
    expect([await balanceOf(payee), await balanceOf(program)]).toEqual([5n, 95n]);

    const sweep = async () => (await chain.send(program, 'transferLockedValueToInheritor')).outcome;
    expect(await sweep()).toBe('TransferLockedValueToInheritorExternalFailed');
    await chain.client.setCode({ address: refuser, bytecode: '0x00' });
    expect([await sweep(), await balanceOf(refuser)]).toEqual(['ok', 95n]);
  });

  test('an exit happens once, is not undone, and can pay another program', async () => {
    const [program, heir] = [await fundedProgram(), await chain.createProgram()];
    expect((await apply(program, { inheritor: heir })).outcome).toBe('InheritorMustBeZero');
    expect((await apply(program, { exited: true, inheritor: heir })).names).toEqual(['OwnedBalanceTopUpRequested']);
    expect((await apply(program, { exited: true, inheritor: heir })).outcome).toBe('ProgramExited');
    expect((await apply(program, { newStateHash: word(1) })).names).toEqual(['StateChanged']);
    expect((await apply(program, { newStateHash: word(1) })).names).toEqual([]);
    expect([
      await chain.read(program, 'exited'),
      lower(await chain.read(program, 'inheritor')),
      await balanceOf(heir),
    ]).toEqual([true, heir, 100n]);
  });

  test('value must be there to move', async () => {
    const program = await fundedProgram();
    expect((await apply(program, { valueToReceive: 2n ** 100n })).outcome).toBe('empty revert');
    const back = (valueToReceive) => apply(program, { valueToReceive, valueToReceiveNegativeSign: true });
    expect((await back(101n)).outcome).toBe('EtherTransferToRouterFailed');
    await back(60n);
    await apply(program, { valueToReceive: 10n });
    expect(await balanceOf(program)).toBe(50n);
  });

  test('a payment has too little gas to store anything', async () => {
    const storing = await chain.contractWith('0x60015f55');
    const { names } = await apply(await fundedProgram(), {
      messages: [reply(word(1), { destination: storing, value: 1n })],
    });
    expect(names).toEqual(['ReplyTransferFailed', 'Reply']);
  });

  test('callbacks get the payload, or onErrorReply, and leave no log of their own', async () => {
    const [program, destination] = [await fundedProgram(), await chain.contractWith(ECHOING_CODE)];
    const call = { id: word(0xaa), destination, call: true, payload: '0xc0ffee', value: 3n };
    const { logs } = await apply(program, {
      messages: [reply(word(1), call), reply(word(1), { ...call, code: '0x01000300' }), message(call)],
    });
    const onError = encodeFunctionData({ abi: errorReplyCallbackAbi, args: [word(0xaa), '0xc0ffee', '0x01000300'] });
    expect(logs.map((log) => (log.address === program ? log.eventName : log.data))).toEqual([
      '0xc0ffee',
      onError,
      '0xc0ffee',
      'Message',
    ]);
    expect(await balanceOf(destination)).toBe(6n);
  });

  test('failed callbacks are logged, an endless one too', async () => {
    const call = { destination: await chain.contractWith('0x5b5f56'), call: true };
    const messages = [reply(word(1), call), reply(word(1), { ...call, value: 1n }), message(call)];
    expect((await apply(await fundedProgram(), { messages })).names).toEqual([
      'ReplyCallFailed',
      'ReplyTransferFailed',
      'ReplyCallFailed',
      'MessageCallFailed',
    ]);
  });

  describe('program events', () => {
    const frame = (count, topics, data = '0x') =>
      message({
        destination: `0x${'ff'.repeat(20)}`,
        payload: concat([numberToHex(count, { size: 1 }), ...topics, data]),
      });
    const topics = [1, 2, 3, 4, 5].map(word);

    test('become logs with one to four topics', async () => {
      const events = [1, 2, 3, 4].map((count) => ({
        topics: topics.slice(0, count),
        data: `0x${'ab'.repeat(count - 1)}`,
      }));
      const messages = events.map((event) => frame(event.topics.length, event.topics, event.data));
      expect((await apply(await chain.createProgram(), { messages })).logs).toMatchObject(events);
    });

    test('stay messages if malformed, or if they imitate the Mirror', async () => {
      const reserved = mirrorAbi.filter(({ type }) => type === 'event').map(toEventSelector);
      const messages = [
        frame(0, []),
        frame(5, topics),
        frame(2, [word(1)], `0x${'00'.repeat(31)}`),
        { ...frame(1, [word(1)]), payload: '0x' },
        { ...frame(1, [word(1)]), value: 1n },
        { ...frame(1, [word(1)]), destination: zeroAddress },
        ...reserved.map((topic) => frame(1, [topic])),
      ];
      expect((await apply(await chain.createProgram(), { messages })).names).toEqual(Array(6 + 14).fill('Message'));
    });
  });
});
