import { randomBytes } from 'node:crypto';
import { createPublicClient, createWalletClient, http, parseEventLogs, toHex, zeroAddress } from 'viem';
import { foundry } from 'viem/chains';
import { afterAll, vi } from 'vitest';
import { mirrorAbi, routerAbi, wrappedVaraAbi } from '../../abi/index.js';
import { startDevnet } from '../../devnet/index.js';
import { silentLogger } from '../../runtime/logger.js';

const started = [];
afterAll(() => Promise.all(started.map((devnet) => devnet.stop())));

/** A quiet devnet that is stopped after the file's tests. */
export async function startTestDevnet(options = {}) {
  const devnet = await startDevnet({ logger: silentLogger, ...options });
  started.push(devnet);
  return devnet;
}

/** Plain viem clients, so that a test of the devnet does not lean on the SDK. */
export function clientsOf(devnet, account = devnet.accounts[0]) {
  const config = {
    chain: foundry,
    transport: http(devnet.ethRpc, { timeout: 60_000 }),
    cacheTime: 0,
    pollingInterval: 25,
  };
  return { publicClient: createPublicClient(config), walletClient: createWalletClient({ ...config, account }) };
}

/** Calls a contract and has the call mined, in any mining mode. Gives the receipt; a revert throws. */
export async function transact(devnet, { account = devnet.accounts[0], ...call }) {
  const { publicClient, walletClient } = clientsOf(devnet, account);
  const hash = await walletClient.writeContract(call);
  if (!(await publicClient.request({ method: 'anvil_getAutomine' }))) await devnet.nextBlock();
  const receipt = await vi.waitFor(() => publicClient.getTransactionReceipt({ hash }), {
    timeout: 60_000,
    interval: 10,
  });
  if (receipt.status !== 'success') throw new Error(`${call.functionName} reverted`);
  return receipt;
}

/** Sends a message through a Mirror and has it mined. Gives its id. */
export async function sendThroughMirror(devnet, program, payload, { callReply = false, ...options } = {}) {
  const call = { address: program, abi: mirrorAbi, functionName: 'sendMessage', args: [payload, callReply] };
  const { logs } = await transact(devnet, { ...call, ...options });
  return parseEventLogs({ abi: mirrorAbi, eventName: 'MessageQueueingRequested', logs })[0].args.id;
}

/** The decoded logs of a Mirror's own events, from the start. */
export function mirrorLogs(devnet, address, eventName = undefined) {
  return clientsOf(devnet).publicClient.getContractEvents({ address, abi: mirrorAbi, eventName, fromBlock: 0n });
}

/** Mines until the reply to `messageId` is on Ethereum, and gives its log's arguments. */
export async function mineUntilReply(devnet, program, messageId) {
  for (let block = 0; block < 300; block++) {
    const reply = (await mirrorLogs(devnet, program, 'Reply')).find(({ args }) => args.replyTo === messageId);
    if (reply) return reply.args;
    await devnet.nextBlock();
  }
  throw new Error(`No reply to ${messageId}`);
}

/**
 * Registers, creates and initialises a program with 10,000 wVARA of executable balance, in any mining mode, and
 * gives its lower-case address. With `initPayload: null` it is only created.
 */
export async function deployProgram(
  devnet,
  { wasm, initPayload = '0x', account = devnet.accounts[0], executableBalance = 10n ** 16n, abiInterface = undefined },
) {
  const { router } = devnet.network;
  const codeId = await devnet.registerCode(wasm);
  const token = await clientsOf(devnet).publicClient.readContract({
    address: router,
    abi: routerAbi,
    functionName: 'wrappedVara',
  });
  await transact(devnet, {
    account,
    address: token,
    abi: wrappedVaraAbi,
    functionName: 'approve',
    args: [router, executableBalance],
  });
  const noPermit = [0n, 0, toHex(0, { size: 32 }), toHex(0, { size: 32 })];
  const { logs } = await transact(devnet, {
    account,
    address: router,
    abi: routerAbi,
    functionName: abiInterface
      ? 'createProgramWithAbiInterfaceAndExecutableBalance'
      : 'createProgramWithExecutableBalance',
    args: [
      codeId,
      toHex(randomBytes(32)),
      zeroAddress,
      ...(abiInterface ? [abiInterface] : []),
      executableBalance,
      ...noPermit,
    ],
  });
  const program = parseEventLogs({ abi: routerAbi, eventName: 'ProgramCreated', logs })[0].args.actorId.toLowerCase();
  if (initPayload === null) return program;
  const reply = await mineUntilReply(
    devnet,
    program,
    await sendThroughMirror(devnet, program, initPayload, { account }),
  );
  if (!reply.replyCode.startsWith('0x00')) throw new Error(`Init failed with ${reply.replyCode}`);
  return program;
}
