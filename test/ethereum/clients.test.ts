import { createServer } from 'node:http';
import { inspect } from 'node:util';
import { createPublicClient, http, parseSignature, toEventSelector, zeroHash } from 'viem';
import { mainnet } from 'viem/chains';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { CodeState, EthereumClient, getMirrorClient, getWrappedVaraClient } from '../../src/ethereum/index.js';
import { accountToSigner } from '../../src/signer.js';
import { alice, bob, lower, owner, transition, withTransitions, word } from '../contracts/chain.js';
import { FAR_FUTURE, failureOf, until, useChain } from './setup.js';

const context = useChain();

describe('EthereumClient', () => {
  test('reads the Router and wVARA, with addresses in lower case', async () => {
    const { chain } = context;
    const { router, wvara, chainId } = await context.connect();
    const program = await chain.createProgram();
    const codeId = await router.programCodeId(program);
    const reads = {
      validators: [chain.set.addresses],
      areValidators: [true, chain.set.addresses],
      isValidator: [false, bob.address],
      codeState: [CodeState.Validated, codeId],
      codesStates: [[CodeState.Unknown], [zeroHash]],
      programsCodeIds: [[codeId], [program]],
      owner: [lower(owner.address)],
      wrappedVara: [chain.wrappedVara],
      signingThresholdFraction: [[2n, 3n]],
      validatorsAggregatedPublicKey: [chain.set.groupKey],
      validatorsThreshold: [2n],
      eip712Domain: [{ name: 'Vara.ETH Router', version: '1', chainId: 31_337n, verifyingContract: chain.router }],
    };
    for (const [name, [expected, ...args]] of Object.entries(reads))
      expect([name, await router[name](...args)]).toEqual([name, expected]);
    expect([chainId, await wvara.decimals(), await wvara.name()]).toEqual([31_337, 12, 'Wrapped Vara']);
    expect(await router.read('programsCount', [], { blockNumber: chain.deployBlock })).toBe(0n);
  });

  test('reads blocks without a cache', async () => {
    const eth = await context.connect();
    const before = await eth.getBlockNumber();
    await context.chain.client.mine({ blocks: 1 });
    expect(await eth.getBlockNumber()).toBe(before + 1);
    const block = await eth.getBlock(before + 1);
    expect([(await eth.getBlock(block.hash)).number, await eth.getLatestBlockTimestamp()]).toEqual([
      block.number,
      Number(block.timestamp),
    ]);
  });

  test('refuses another chain, and an address that is not a Router', async () => {
    const { url, router } = context.chain;
    await expect(context.connect({ chainId: 1 })).rejects.toMatchObject({ code: 'CHAIN_MISMATCH' });
    const onMainnet = new EthereumClient(createPublicClient({ chain: mainnet, transport: http(url) }), router);
    await expect(onMainnet.router.validators()).rejects.toMatchObject({ code: 'CHAIN_MISMATCH' });
    await expect(new EthereumClient(context.publicClient(), bob.address).waitForInitialization()).rejects.toMatchObject(
      { code: 'NO_CONTRACT' },
    );
  });

  test('initialises again after a failure, and gives up on silence', async () => {
    let respond = (_forward) => Promise.reject(new Error('down'));
    const start = () =>
      new EthereumClient(
        context.publicClient((_call, forward) => respond(forward)),
        context.chain.router,
      );
    const eth = start();
    await expect(eth.waitForInitialization()).rejects.toMatchObject({ code: 'ETHEREUM_RPC_FAILED' });
    expect(() => eth.wvara).toThrow(/waitForInitialization/);
    respond = (forward) => forward();
    expect(await eth.waitForInitialization()).toBe(true);
    respond = () => new Promise(() => {});
    await expect(start().waitForInitialization({ timeout: 20 })).rejects.toMatchObject({ code: 'TIMEOUT' });
  });

  test("errors do not show the endpoint's key", async () => {
    const server = createServer((_request, response) => response.writeHead(500).end('oops'));
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => void server.close());
    const transport = http(`http://127.0.0.1:${server.address().port}/v2/hunter2?key=hunter2`, { retryCount: 0 });
    const error = await failureOf(
      new EthereumClient(createPublicClient({ transport }), context.chain.router).getBlock(),
    );
    expect(error.code).toBe('ETHEREUM_RPC_FAILED');
    expect(inspect(error, { depth: 10 })).not.toContain('hunter2');
  });

  test('one signer serves the Router, wVARA and Mirrors', async () => {
    const eth = await context.connect();
    const clients = [eth, eth.router, eth.wvara, eth.mirror(bob.address)];
    eth.setSigner(accountToSigner(bob, eth.publicClient));
    for (const client of clients) expect(await client.signer.getAddress()).toBe(lower(bob.address));
    eth.resetSigner();
    for (const client of clients)
      await expect(async () => client.signer.getAddress()).rejects.toMatchObject({ name: 'SigningError' });
  });
});

describe('creating programs', () => {
  test('in all four ways, and by the older methods', async () => {
    const { chain } = context;
    const eth = await context.connect();
    const { router, wvara } = eth;
    const codeId = await chain.validateCode();
    const builder = () => router.createProgramBuilder(codeId);
    const permit = async () => (await wvara.prepareAndSignPermitData(router.address, 7n, FAR_FUTURE)).signature;
    const approved = async () => (await wvara.approve(router.address, 7n)).sendAndWaitForReceipt().then(builder);
    const ways = [
      [() => builder().build(), 80, 0n, alice],
      [() => builder().withAbiInterface(bob.address).withOverrideInitializer(bob.address).build(), 745, 0n, bob],
      [
        async () =>
          builder()
            .withExecutableBalance(7n, FAR_FUTURE, await permit())
            .build(),
        80,
        7n,
        alice,
      ],
      [
        async () =>
          builder()
            .withAbiInterface(bob.address)
            .withExecutableBalance(7n, FAR_FUTURE, parseSignature(await permit()))
            .build(),
        745,
        7n,
        alice,
      ],
      [async () => (await approved()).withExecutableBalance(7n).build(), 80, 7n, alice],
      [() => router.createProgram(codeId, bob.address), 80, 0n, bob],
      [() => router.createProgramWithAbiInterface(codeId, bob.address), 745, 0n, alice],
    ];
    for (const [build, codeSize, cost, initializer] of ways) {
      const before = await wvara.balanceOf(alice.address);
      const tx = await build();
      await tx.send();
      const address = await tx.getProgramId();
      expect((await chain.client.getCode({ address })).length).toBe(2 + 2 * codeSize);
      expect([await eth.mirror(address).initializer(), before - (await wvara.balanceOf(alice.address))]).toEqual([
        lower(initializer.address),
        cost,
      ]);
    }
  });

  test('a revert has its name and arguments, whichever contract raised it', async () => {
    const { router } = await context.connect();
    const send = (builder) => failureOf(builder.build().send());
    expect(await send(router.createProgramBuilder(zeroHash))).toMatchObject({
      code: 'CONTRACT_REVERTED',
      errorName: 'CodeNotValidated',
    });
    const codeId = await context.chain.validateCode();
    expect(await send(router.createProgramBuilder(codeId).withExecutableBalance(9n))).toMatchObject({
      errorName: 'ERC20InsufficientAllowance',
      args: [router.address, 0n, 9n],
    });
    const salted = router.createProgramBuilder(codeId).withSalt(word(1));
    await salted.build().sendAndWaitForReceipt();
    expect(await send(salted)).toMatchObject({ errorName: null, message: expect.stringContaining('another salt') });
  });
});

describe('a Mirror', () => {
  test('takes messages, replies, claims and top-ups', async () => {
    const eth = await context.connect();
    const mirror = eth.mirror(await context.chain.createProgram());
    const source = lower(alice.address);
    const sent = async (building) => {
      const tx = await building;
      await tx.send();
      return tx;
    };
    const value = 2n ** 64n + 1n;
    expect(await (await sent(mirror.sendMessage('0xABCD', value))).getMessage()).toMatchObject({
      source,
      payload: '0xabcd',
      value,
      callReply: false,
    });
    expect((await (await sent(mirror.sendReply(word(1), Uint8Array.of(1), 2n))).getEvent()).args).toEqual({
      repliedTo: word(1),
      source,
      payload: '0x01',
      value: 2n,
    });
    expect(await (await sent(mirror.claimValue(word(2)))).getValueClaimingRequestedEvent()).toEqual({
      claimedId: word(2),
      source,
    });

    const toppedUp = async (building) =>
      (await (await sent(building)).findEvent('ExecutableBalanceTopUpRequested')).args.value;
    await expect(mirror.executableBalanceTopUp(3n)).rejects.toMatchObject({ errorName: 'ERC20InsufficientAllowance' });
    expect(await (await sent(eth.wvara.approve(mirror.address, 3n))).getApprovalLog()).toEqual({
      owner: source,
      spender: mirror.address,
      value: 3n,
    });
    expect(await toppedUp(mirror.executableBalanceTopUp(3n))).toBe(3n);
    const { signature } = await eth.wvara.prepareAndSignPermitData(mirror.address, 4n, FAR_FUTURE);
    expect(await toppedUp(mirror.executableBalanceTopUpWithPermit(4n, FAR_FUTURE, signature))).toBe(4n);
  });

  test('refuses bad input, and ether for an address that is not a Mirror', async () => {
    const { publicClient, signer } = await context.connect();
    const at = (address) => getMirrorClient({ address, publicClient, signer });
    const real = at(await context.chain.createProgram());
    for (const call of [['abcd'], ['0xabc'], ['0x', -1n], ['0x', 2n ** 128n], ['0x', 1e18]]) {
      await expect(real.sendMessage(...call)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
    for (const address of [bob.address, context.chain.router, await context.chain.contractWith('0x00')]) {
      await expect(at(address).sendMessage('0x', 1n)).rejects.toMatchObject({ code: 'NO_CONTRACT' });
    }
    const noToken = await getWrappedVaraClient({ address: bob.address, publicClient, signer }).transfer(
      bob.address,
      1n,
    );
    await expect(noToken.send()).rejects.toMatchObject({ code: 'NO_CONTRACT' });
  });

  test('reports state changes until stopped, past a listener that throws', async () => {
    const program = await context.chain.createProgram();
    let hasPolled = false;
    const intercept = (call, forward) =>
      forward().finally(() => (hasPolled ||= call.method === 'eth_getBlockByNumber'));
    const [hashes, errors] = [[], []];
    const listener = (hash) => {
      if (hashes.push(hash) === 1) throw new Error('mine');
    };
    const stop = (await context.connect({ intercept }))
      .mirror(program)
      .watchStateChangedEvent(listener, (error) => errors.push(error.message));
    onTestFinished(stop);
    await until(() => expect(hasPolled).toBe(true));
    await context.chain.commit(
      withTransitions(...[1, 2, 3].map((state) => transition(program, { newStateHash: word(state) }))),
    );
    await until(() => expect(hashes).toEqual([1, 2, 3].map(word)));
    expect(errors).toEqual(['mine']);
  });
});

test('a change of the EIP-712 domain is reported', async () => {
  const topic = toEventSelector('EIP712DomainChanged()');
  const log = { address: context.chain.router, topics: [topic], data: '0x', blockNumber: '0x1', logIndex: '0x0' };
  const intercept = async (call, forward) => {
    if (call.method === 'eth_getBlockByNumber') await context.chain.client.mine({ blocks: 1 });
    return call.method === 'eth_getLogs' && call.params[0].topics[0].includes(topic) ? [log] : forward();
  };
  const { router } = await context.connect({ intercept });
  const listener = vi.fn();
  onTestFinished(router.watchEIP712DomainChangedEvent(listener));
  await until(() => expect(listener).toHaveBeenCalledWith());
});

test("wVARA transfers, and takes someone else's permit", async () => {
  const [{ wvara }, relay] = [await context.connect(), await context.connect({ account: bob })];
  const transfer = await wvara.transfer(bob.address, 5n);
  await transfer.send();
  expect(await transfer.getTransferLog()).toEqual({ from: lower(alice.address), to: lower(bob.address), value: 5n });
  const { owner, spender, value, deadline, signature } = await wvara.prepareAndSignPermitData(
    bob.address,
    6n,
    FAR_FUTURE,
  );
  await relay.wvara.permit(owner, spender, value, deadline, signature).sendAndWaitForReceipt();
  expect(await wvara.allowance(alice.address, bob.address)).toBe(6n);
});
