import { once } from 'node:events';
import { createServer } from 'node:net';
import { beforeAll, describe, expect, test } from 'vitest';
import { routerAbi, wrappedVaraAbi } from '../../abi/index.js';
import { startDevnet } from '../../devnet/index.js';
import { findPort } from '../../runtime/ports.js';
import { receiptFromWire } from '../../src/protocol/receipt.js';
import { verifyReceipt } from '../../src/protocol/verify-receipt.js';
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
import { rawNode, recordingLogger, until } from './raw-node.js';

const STRANGER = `0x${'5a'.repeat(20)}`;

describe('with manual blocks and a quarantine of 2', () => {
  const logger = recordingLogger();
  let devnet, node, chain, program;

  beforeAll(async () => {
    devnet = await startTestDevnet({ mining: 'manual', quarantine: 2, finalityDepth: 8, logger });
    node = await rawNode(devnet);
    chain = clientsOf(devnet).publicClient;
    program = await deployProgram(devnet, { wasm: probeWasm() });
  });

  const counter = async () => decodeFacts((await node.inject(program, step.facts())).payload).counter;
  const readRouter = (functionName) =>
    chain.readContract({ address: devnet.network.router, abi: routerAbi, functionName });
  const mine = async (blocks) => devnet.runToBlock((await chain.getBlockNumber()) + BigInt(blocks));
  const hasReply = async (id) =>
    (await mirrorLogs(devnet, program, 'Reply')).filter(({ args }) => args.replyTo === id).length;

  async function attestation() {
    const txHash = await node.submit(program, '0x');
    const receipt = receiptFromWire(await until(() => node.receipt(txHash)));
    const threshold = {
      ...devnet.network,
      groupKey: await readRouter('validatorsAggregatedPublicKey'),
      sender: devnet.accounts[1].address,
    };
    return verifyReceipt({ receipt, txHash, validators: await readRouter('validators'), threshold }).kind;
  }

  test('a request in block N runs when the head is N + 3, and lands in the next block', async () => {
    const messageId = await sendThroughMirror(devnet, program, '0x');
    expect((await mine(2)).executions).toEqual([]);
    expect((await devnet.nextBlock()).executions).toMatchObject([
      { program, messageId, entry: 'handle', origin: 'mirror', outcome: 'success' },
    ]);
    expect(await hasReply(messageId)).toBe(0);
    const { number } = await devnet.nextBlock();
    expect(await hasReply(messageId)).toBe(1);
    expect((await chain.getBlock({ blockTag: 'finalized' })).number).toBe(BigInt(number - 8));
  });

  test('a snapshot restores the chain and the executor, more than once', async () => {
    const [before, height] = [await counter(), await chain.getBlockNumber()];
    const snapshot = await devnet.snapshot();
    for (const amount of [5, 7]) {
      const injected = await node.submit(program, step.add(amount));
      await mineUntilReply(devnet, program, await sendThroughMirror(devnet, program, step.add(amount)));
      expect(await counter()).toBe(before + 2 * amount);
      const later = await devnet.snapshot();
      await devnet.revert(snapshot);
      expect([await node.receipt(injected), await counter(), await chain.getBlockNumber()]).toEqual([
        null,
        before,
        height,
      ]);
      await expect(devnet.revert(later)).rejects.toThrow(/no revert has gone back past/);
    }
  });

  test.each([false, true])(
    'a reorg within the quarantine loses a request, unless it is sent again (%s)',
    async (resend) => {
      const before = await counter();
      await sendThroughMirror(devnet, program, step.add(1));
      await mine(2);
      await devnet.reorg(3, { resend });
      await mine(5);
      expect(await counter()).toBe(before + Number(resend));
    },
  );

  test('a batch lost to a reorg is committed again, once', async () => {
    const id = await sendThroughMirror(devnet, program, '0x');
    await mineUntilReply(devnet, program, id);
    await expect(devnet.reorg(5)).rejects.toThrow(/requests that have already run.*quarantine of at least 4/);
    await devnet.reorg(4);
    expect(await hasReply(id)).toBe(0);
    await mine(3);
    expect(await hasReply(id)).toBe(1);
  });

  test('a snapshot outlives a reorg above it, and is refused after one that removes its block', async () => {
    await mine(3);
    const [before, early] = [await counter(), await devnet.snapshot()];
    await node.inject(program, step.add(1));
    await mine(1);
    const late = await devnet.snapshot();
    await devnet.reorg(1);
    await expect(devnet.revert(late)).rejects.toThrow(/a reorg removed its block/);
    await devnet.revert(early);
    expect(await counter()).toBe(before);
  });

  test('the faucet gives wVARA, also when a reorg has stranded a pooled batch', async () => {
    await mine(1);
    await node.inject(program, step.add(1));
    await chain.request({ method: 'evm_mine' });
    await until(async () => Number((await chain.request({ method: 'txpool_status' })).pending) === 1);
    await devnet.reorg(2);
    await devnet.faucet(STRANGER, 123n);
    const address = await readRouter('wrappedVara');
    expect(
      await chain.readContract({ address, abi: wrappedVaraAbi, functionName: 'balanceOf', args: [STRANGER] }),
    ).toBe(123n);
  });

  test('a batch that cannot land is tried again until it can', async () => {
    const id = await sendThroughMirror(devnet, program, '0x', { value: 5n });
    await mineUntilReply(devnet, program, id);
    const setPause = (functionName) =>
      transact(devnet, { address: devnet.network.router, abi: routerAbi, functionName });
    await setPause('pause');
    await node.inject(program, step.send(STRANGER, '0x', { value: 5n }));
    await mine(20);
    expect(logger.lines.at(-1).reason).toContain('EtherTransferToRouterFailed');
    expect(await chain.getBalance({ address: program })).toBe(5n);
    await setPause('unpause');
    await mine(1);
    expect(await chain.getBalance({ address: program })).toBe(0n);
  });

  test('below the threshold nothing is threshold-signed', async () => {
    devnet.setValidatorOnline(0, false);
    expect(await attestation()).toBe('threshold');
    devnet.setValidatorOnline(2, false);
    expect(await attestation()).toBe('validator');
    const batch = await readRouter('latestCommittedBatchHash');
    await mine(2);
    expect(await readRouter('latestCommittedBatchHash')).toBe(batch);
    await expect(devnet.rotateValidators()).rejects.toThrow(/two thirds/);

    devnet.setValidatorOnline(1, false);
    const unanswered = await node.submit(program, '0x');
    await mine(1);
    expect(await node.receipt(unanswered)).toBeNull();
    for (const index of [0, 1, 2]) devnet.setValidatorOnline(index, true);
    await node.replyTo(unanswered);
    await mine(1);
    expect(await readRouter('latestCommittedBatchHash')).not.toBe(batch);
  });

  test('receipts can go without FROST', async () => {
    devnet.setReceipts('ecdsa');
    expect(await attestation()).toBe('validator');
    devnet.setReceipts('frost');
  });

  test('three rotations, each to strangers who then sign receipts and batches', async () => {
    for (const count of [4, 1, 3]) {
      const before = devnet.validators;
      const elected = await devnet.rotateValidators(count);
      expect(elected.filter((address) => !before.includes(address))).toHaveLength(count);
      expect((await readRouter('validators')).map((address) => address.toLowerCase())).toEqual(elected);
      expect(await attestation()).toBe('threshold');
      await expect(devnet.reorg(1)).rejects.toThrow(/rotation/);
      await mineUntilReply(devnet, program, await sendThroughMirror(devnet, program, '0x'));
    }
  });

  test('bad code is refused with its rule', async () => {
    await expect(devnet.registerCode(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0))).rejects.toMatchObject({
      code: 'INVALID_CODE',
    });
  });

  test("anvil's own mining is followed, and an idle network still commits a checkpoint", async () => {
    const checkpoints = async () =>
      (
        await chain.getContractEvents({
          address: devnet.network.router,
          abi: routerAbi,
          eventName: 'EBCommitted',
          fromBlock: 0n,
        })
      ).length;
    await chain.request({ method: 'anvil_mine', params: [80] });
    await mine(1);
    const snapshot = await devnet.snapshot();
    const before = await checkpoints();
    await chain.request({ method: 'anvil_mine', params: [520] });
    await mine(1);
    expect(await checkpoints()).toBe(before + 1);

    await devnet.revert(snapshot);
    await expect(devnet.reorg(2)).rejects.toThrow(/whose state anvil dropped/);
    await mine(3);
    await devnet.reorg(2);
  });

  test('a reorg of requests that have run stalls the anchor, and says so', async () => {
    await mineUntilReply(devnet, program, await sendThroughMirror(devnet, program, '0x'));
    await chain.request({ method: 'anvil_reorg', params: [6, []] });
    await sendThroughMirror(devnet, program, step.add(1));
    expect((await mine(5)).executions).toEqual([]);
    expect(logger.lines.some(({ message }) => message.startsWith('A reorg removed requests'))).toBe(true);
  });
});

test('automatic and timed devnets run side by side, unattended, and free their ports', async () => {
  const devnets = await Promise.all([
    startTestDevnet({ blockTime: 3600, quarantine: 3 }),
    startTestDevnet({ mining: 'timed', blockTime: 0.1, host: 'localhost' }),
  ]);
  for (const devnet of devnets) {
    const program = await deployProgram(devnet, { wasm: probeWasm() });
    const id = await sendThroughMirror(devnet, program, script(step.add(1), step.reply('ok')));
    await until(async () => (await mirrorLogs(devnet, program, 'Reply')).some(({ args }) => args.replyTo === id));
    const cutShort = expect(devnet.runToBlock(50_000)).rejects.toMatchObject({ code: 'DEVNET_STOPPED' });
    await clientsOf(devnet).publicClient.getBlockNumber();
    await Promise.all([devnet.stop(), cutShort]);
    for (const url of [devnet.ethRpc, devnet.nodeRpc]) {
      const port = Number(new URL(url).port);
      expect(await findPort({ port, purpose: 'this test' })).toBe(port);
    }
    await expect(devnet.nextBlock()).rejects.toMatchObject({ code: 'DEVNET_STOPPED' });
  }
});

test('a taken port is named', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  for (const option of ['ethPort', 'nodePort']) {
    await expect(startDevnet({ [option]: server.address().port })).rejects.toThrow(/is taken. Stop what is using it/);
  }
  server.close();
});

test.each([
  [{ mining: 'fast' }, 'mining must be one of auto, timed, manual; got "fast".'],
  [null, 'The options must be an object'],
  [{ quarantin: 2 }, 'cannot have "quarantin"'],
  [{ host: 'devnet.test' }, 'host must be an IP address'],
  [{ allowedOrigins: '*' }, 'allowedOrigins must be an array'],
  [{ allowedOrigins: ['app.example'] }, 'must be a scheme and a host'],
  [{ logger: {} }, 'logger must be an object with the methods'],
])('the options %j are refused', async (options, message) => {
  await expect(startDevnet(options)).rejects.toThrow(message);
});
