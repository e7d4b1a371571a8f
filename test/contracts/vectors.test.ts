import {
  bytesToHex,
  concat,
  encodeDeployData,
  encodeFunctionData,
  hexToBytes,
  keccak256,
  pad,
  zeroAddress,
  zeroHash,
} from 'viem';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { readArtifact } from '../../devnet/contracts/deploy.js';
import { compileContracts } from '../../scripts/build-contracts.mjs';
import { hashBatch } from '../../src/protocol/batch.js';
import { readFixture } from '../support/data.js';
import { abi, IMPLEMENTATION_SLOT, owner, reply, startChain, transition, withTransitions, word } from './chain.js';

const frost = readFixture('frost.json');
const pointOf = ({ x, y }) => ({ x: BigInt(x), y: BigInt(y) });

let chain: Awaited<ReturnType<typeof startChain>>;
let harness: { address: `0x${string}`; abi: unknown[] };

beforeAll(async () => {
  chain = await startChain();
  const { Harness } = await compileContracts({ Harness: 'test/contracts/Harness.sol' });
  const { receipt } = await chain.send(undefined, null, [], { data: Harness.bytecode });
  harness = { address: receipt.contractAddress, abi: Harness.abi };
});
afterAll(() => chain?.stop());

const [BLOCKHASH, SLOAD, PUSH0, PUSH32] = [0x40, 0x54, 0x5f, 0x7f];

/**
 * A chain that takes recorded batches as they are. They name blocks of another chain, so its Router is patched to
 * read block hashes from storage, where `submit` puts them.
 */
async function startReplay(addresses, publicKey) {
  const replay = await startChain({
    set: { addresses, groupKey: pointOf(publicKey), vssCommitment: '0x' },
    timelines: { era: 1_000, election: 400, validationDelay: 10 },
    args: ['--timestamp', '1780000000'],
  });
  onTestFinished(replay.stop);
  const { client, router } = replay;
  const address = `0x${(await client.getStorageAt({ address: router, slot: IMPLEMENTATION_SLOT })).slice(-40)}`;
  const code = hexToBytes(await client.getCode({ address }));
  for (let at = 0; at < code.length; at++) {
    if (code[at] === BLOCKHASH) code[at] = SLOAD;
    else if (code[at] > PUSH0 && code[at] <= PUSH32) at += code[at] - PUSH0;
  }
  await client.setCode({ address, bytecode: bytesToHex(code) });
  // Block numbers must lie beyond the Router's own slots, and the time in the first election.
  await client.mine({ blocks: 40 });
  await client.setNextBlockTimestamp({ timestamp: 1_780_000_800n });
  await client.mine({ blocks: 1 });

  async function submit(batch, data) {
    await client.setStorageAt({ address: router, index: word(await client.getBlockNumber()), value: batch.blockHash });
    return replay.send(router, null, [], { data });
  }
  return { ...replay, submit };
}

describe('FROST', () => {
  test.each(frost.signatures)('signature: $name', async ({ publicKey, message, signature, valid }) => {
    const args = [pointOf(publicKey), message, signature];
    expect(await chain.client.readContract({ ...harness, functionName: 'verify', args })).toBe(valid);
  });

  test.each(frost.keys)('key: $name', async (key) => {
    const { router, wrappedVara, client } = chain;
    const logic = await client.getStorageAt({ address: router, slot: IMPLEMENTATION_SLOT });
    const args = [
      owner.address,
      zeroAddress,
      wrappedVara,
      zeroAddress,
      100n,
      10n,
      1n,
      pointOf(key),
      '0x',
      [owner.address],
    ];
    const initialize = encodeFunctionData({ abi, functionName: 'initialize', args });
    const data = encodeDeployData({ ...readArtifact('ERC1967Proxy'), args: [`0x${logic.slice(-40)}`, initialize] });
    expect((await chain.send(undefined, null, [], { data })).outcome).toBe(
      key.valid ? 'ok' : 'InvalidFROSTAggregatedPublicKey',
    );
  });
});

test('the Router judges every recorded set of signatures as the reference did', async () => {
  const { validators, group, batch, batchHash, cases } = frost.router;
  const { client, submit } = await startReplay(validators, group.publicKey);
  for (const { name, signatureType, signatures, result } of cases) {
    const id = await client.snapshot();
    const data = encodeFunctionData({ abi, functionName: 'commitBatch', args: [batch, signatureType, signatures] });
    const { outcome, logs } = await submit(batch, data);
    expect([name, outcome, logs[0]?.args.hash]).toEqual([name, result, result === 'ok' ? batchHash : undefined]);
    await client.revert({ id });
  }
});

test('recorded batches give the recorded hashes and logs', async () => {
  const batches = readFixture('batch-hash.json').batches.filter(({ layout }) => layout === 'v3');
  const { signers } = batches.find((each) => each.signers);
  const { client, router, send, submit } = await startReplay(signers, batches.find((each) => each.publicKey).publicKey);

  // The recorded programs have other addresses than ours would, so they are put in place.
  const model = await chain.createProgram({ started: false });
  const entryOf = (program, slot) => keccak256(concat([pad(program), word(slot)]));
  let slot = 0;
  while ((await chain.client.getStorageAt({ address: router, slot: entryOf(model, slot) })) === zeroHash) slot++;
  for (const { actorId } of batches.flatMap(({ batch }) => batch.chainCommitment[0]?.transitions ?? [])) {
    await client.setCode({ address: actorId, bytecode: await chain.client.getCode({ address: model }) });
    await client.setStorageAt({ address: router, index: entryOf(actorId, slot), value: word(1) });
  }
  await client.setBalance({ address: router, value: 1_000n });

  expect(batches).toHaveLength(9);
  for (const { name, batch, calldata, hash, logs } of batches) {
    const id = await client.snapshot();
    for (const code of batch.codeCommitments) await send(router, 'registerCode', [code.id]);
    const result = await submit(batch, calldata);
    expect([name, result.outcome, result.names, result.logs.at(-1)?.args.hash]).toEqual([name, 'ok', logs, hash]);
    // The two elections are alternatives.
    if (batch.validatorsCommitment.length > 0) await client.revert({ id });
  }
});

describe('batches sent by a contract', () => {
  const callAll = (...batches) => {
    const inputs = batches.map((args) => encodeFunctionData({ abi, functionName: 'commitBatch', args }));
    return encodeFunctionData({ ...harness, functionName: 'callAll', args: [chain.router, inputs] });
  };

  test('an ECDSA signer counts once in a transaction', async () => {
    const first = await chain.signBatch();
    const next = { previousCommittedBatchHash: hashBatch(first[0]) };
    const sendAfterFirst = async (signing) =>
      (await chain.send(harness.address, null, [], { data: callAll(first, await chain.signBatch(next, signing)) }))
        .outcome;
    expect(await sendAfterFirst({ frost: false })).toBe('SignatureVerificationFailed');
    expect(await sendAfterFirst({ frost: true })).toBe('ok');
  });

  test('a callback cannot commit a batch inside a batch', async () => {
    const program = await chain.createProgram();
    const payload = callAll(await chain.signBatch({}, { frost: true }));
    const messages = [reply(word(1), { destination: harness.address, call: true, payload })];
    const { names } = await chain.commit(withTransitions(transition(program, { messages })));
    expect(names).toEqual(['ReplyCallFailed', 'MBCommitted', 'BatchCommitted']);
  });
});
