import {
  type Address,
  concat,
  createTestClient,
  decodeErrorResult,
  decodeEventLog,
  encodeFunctionData,
  type Hex,
  http,
  isHex,
  numberToHex,
  publicActions,
  walletActions,
  zeroAddress,
  zeroHash,
} from 'viem';
import { mnemonicToAccount } from 'viem/accounts';
import { foundry } from 'viem/chains';
import { mirrorAbi, routerAbi, wrappedVaraAbi } from '../../abi/index.js';
import { startAnvil } from '../../devnet/anvil.js';
import { deployContracts, devnetRouterAbi } from '../../devnet/contracts/deploy.js';
import { createValidatorSet } from '../../devnet/validators.js';
import { batchDigest, hashBatch } from '../../src/protocol/batch.js';

const MNEMONIC = 'test test test test test test test test test test test junk';
export const [owner, alice, bob, relayer] = [0, 1, 2, 3].map((addressIndex) =>
  mnemonicToAccount(MNEMONIC, { addressIndex }),
);

export const abi = [...routerAbi, ...mirrorAbi, ...wrappedVaraAbi, ...devnetRouterAbi];

export const word = (value: number | bigint) => numberToHex(value, { size: 32 });
export const lower = (address: string) => address.toLowerCase() as Address;
export const NO_PERMIT = [0n, 0, zeroHash, zeroHash];

export const IMPLEMENTATION_SLOT = '0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc';
export const REVERTING_CODE = '0x5f5ffd';
/** Logs its calldata, with no topics. */
export const ECHOING_CODE = '0x365f5f37365fa0';

export const message = (fields = {}) => ({
  id: word(0x1d),
  destination: alice.address,
  payload: '0x',
  value: 0n,
  replyDetails: { to: zeroHash, code: '0x00000000' },
  call: false,
  ...fields,
});

export const reply = (to: Hex, { code = '0x00010000', ...fields } = {}) =>
  message({ replyDetails: { to, code }, ...fields });

export const transition = (actorId: Address, fields = {}) => ({
  actorId,
  newStateHash: zeroHash,
  exited: false,
  inheritor: zeroAddress,
  valueToReceive: 0n,
  valueToReceiveNegativeSign: false,
  valueClaims: [],
  messages: [],
  ...fields,
});

export const withTransitions = (...transitions) => ({
  chainCommitment: [{ transitions, head: word(0xead), lastAdvancedEthBlock: zeroHash }],
});

function describeRevert(error) {
  const data = error.walk((cause) => isHex(cause.data))?.data;
  if (data === undefined) throw error;
  return data === '0x' ? 'empty revert' : decodeErrorResult({ abi, data }).errorName;
}

function decodeLog(log) {
  try {
    return { ...log, ...decodeEventLog({ abi, ...log }) };
  } catch {
    return { ...log, eventName: '(program event)' };
  }
}

/** anvil with the contracts and no executor: tests sign the batches themselves. */
export async function startChain({ set = createValidatorSet(3), timelines = undefined, args = [] } = {}) {
  const anvil = await startAnvil({ args });
  const client = createTestClient({
    mode: 'anvil',
    chain: foundry,
    cacheTime: 0,
    transport: http(anvil.url, { retryCount: 0, timeout: 60_000 }),
  })
    .extend(publicActions)
    .extend(walletActions);
  const deployment = await deployContracts({ ...set, rpcUrl: anvil.url, validators: set.addresses, timelines });
  const { router } = deployment;
  let counter = 0;

  /** Mines a call. `outcome` is `ok` or the name of the error; a call that would revert is not sent. */
  async function send(to, functionName, args = [], { from = owner, value = 0n, data = undefined, ...rest } = {}) {
    const input = data ?? encodeFunctionData({ abi, functionName, args });
    const request = {
      from: from.address,
      to,
      data: input,
      value: numberToHex(value),
      gas: numberToHex(5_000_000),
      ...rest,
    };
    try {
      await client.request({ method: 'eth_call', params: [request, 'pending'] });
    } catch (error) {
      return { outcome: describeRevert(error), logs: [], names: [] };
    }
    const receipt = await client.request({ method: 'eth_sendTransactionSync', params: [request] });
    const logs = receipt.logs.map(decodeLog);
    const outcome = receipt.status === '0x1' ? 'ok' : 'reverted when mined';
    return { outcome, logs, names: logs.map((log) => log.eventName), receipt };
  }

  const read = (address, functionName, args = []) => client.readContract({ address, abi, functionName, args });

  async function nextBatch(fields = {}) {
    const { hash, timestamp } = await client.getBlock();
    return {
      blockHash: hash,
      blockTimestamp: Number(timestamp),
      previousCommittedBatchHash: await read(router, 'latestCommittedBatchHash'),
      expiry: 16,
      chainCommitment: [],
      codeCommitments: [],
      rewardsCommitment: [],
      validatorsCommitment: [],
      ...fields,
    };
  }

  /** The arguments of `commitBatch`. */
  async function signBatch(fields = {}, { signers = set, frost = false } = {}) {
    const batch = await nextBatch(fields);
    const single = (list) => list.slice(0, 1);
    // A batch with too many commitments has no hash, and fails before its signatures are read.
    const { chainCommitment, rewardsCommitment, validatorsCommitment } = batch;
    const hashable = {
      ...batch,
      chainCommitment: single(chainCommitment),
      rewardsCommitment: single(rewardsCommitment),
      validatorsCommitment: single(validatorsCommitment),
    };
    const digest = batchDigest(router, hashBatch(hashable));
    const signatures = frost ? [signers.signFrost(digest)] : signers.signEcdsa(digest);
    return [batch, frost ? 0 : 1, signatures];
  }

  const commit = async (fields = {}, signing = {}) => send(router, 'commitBatch', await signBatch(fields, signing));

  async function validateCode(codeId = word(++counter)) {
    await send(router, 'registerCode', [codeId]);
    await commit({ codeCommitments: [{ id: codeId, valid: true }] });
    return codeId;
  }

  /** A program whose initializer is alice. */
  async function createProgram({ abiInterface = undefined, started = true } = {}) {
    const args = [await validateCode(), zeroHash, alice.address];
    const { logs } = await (abiInterface
      ? send(router, 'createProgramWithAbiInterface', [...args, abiInterface])
      : send(router, 'createProgram', args));
    const program = lower(logs[0].args.actorId);
    if (started) await send(program, 'sendMessage', ['0x', false], { from: alice });
    return program;
  }

  async function contractWith(code: Hex) {
    const address = concat(['0xc0de', numberToHex(++counter, { size: 18 })]);
    await client.setCode({ address, bytecode: code });
    return address;
  }

  // Each block is a second after its parent, so that the head's timestamp is always in the past.
  await client.setBlockTimestampInterval({ interval: 1 });
  return {
    ...deployment,
    url: anvil.url,
    stop: anvil.stop,
    client,
    set,
    send,
    read,
    signBatch,
    commit,
    validateCode,
    createProgram,
    contractWith,
  };
}
