import { concat, keccak256, pad, parseSignature, size, zeroAddress, zeroHash } from 'viem';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import {
  abi,
  alice,
  bob,
  IMPLEMENTATION_SLOT,
  lower,
  NO_PERMIT,
  owner,
  startChain,
  transition,
  withTransitions,
  word,
} from './chain.js';

let chain: Awaited<ReturnType<typeof startChain>>;
let snapshot: `0x${string}`;
beforeAll(async () => {
  chain = await startChain();
});
afterAll(() => chain?.stop());
beforeEach(async () => {
  snapshot = await chain.client.snapshot();
});
afterEach(() => chain.client.revert({ id: snapshot }));

const send = (name, args = [], options = {}) => chain.send(chain.router, name, args, options);
const outcome = async (name, args = [], options = {}) => (await send(name, args, options)).outcome;
const read = (name, args = []) => chain.read(chain.router, name, args);
const commitOutcome = async (fields) => (await chain.commit(fields)).outcome;

describe('deployment and administration', () => {
  test('starts at the usual addresses with the usual values', async () => {
    const { router, wrappedVara, deployBlock, set, client } = chain;
    expect([router, wrappedVara]).toEqual([
      '0xcf7ed3acca5a467e9e704c703e8d87f634fb0fc9',
      '0xe7f1725e7734ce288f8367e1bb143e90bb3f0512',
    ]);
    const genesis = await client.getBlock({ blockNumber: BigInt(deployBlock) });
    expect(await read('storageView')).toMatchObject({
      genesisBlock: { hash: genesis.hash, number: deployBlock, timestamp: Number(genesis.timestamp) },
      validationSettings: {
        thresholdNumerator: 2n,
        thresholdDenominator: 3n,
        validators0: { aggregatedPublicKey: set.groupKey },
      },
      computeSettings: { threshold: 2_500_000_000n, wvaraPerSecond: 10n ** 13n },
      timelines: { era: 86_400n, election: 7_200n, validationDelay: 300n },
      maxValidators: 3,
      requestCodeValidationBaseFee: 10n ** 15n,
      requestCodeValidationExtraFee: 5n * 10n ** 14n,
      protocolVersion: 0x100n,
    });
    const logs = await client.getLogs({
      address: router,
      fromBlock: 0n,
      events: abi.filter(({ type }) => type === 'event'),
    });
    expect(logs.map((log) => log.eventName)).toEqual([
      'Upgraded',
      'OwnershipTransferred',
      'StorageSlotChanged',
      'Initialized',
    ]);
    expect(await outcome('lookupGenesisHash')).toBe('GenesisHashAlreadySet');
    const again = [
      bob.address,
      zeroAddress,
      zeroAddress,
      zeroAddress,
      100n,
      10n,
      1n,
      set.groupKey,
      '0x',
      [bob.address],
    ];
    expect(await outcome('initialize', again, { from: bob })).toBe('InvalidInitialization');
  });

  test('the token has 12 decimals, and only its owner mints', async () => {
    const token = (name, args = []) => chain.read(chain.wrappedVara, name, args);
    const facts = [token('name'), token('symbol'), token('decimals'), token('balanceOf', [owner.address])];
    expect(await Promise.all(facts)).toEqual(['Wrapped Vara', 'WVARA', 12, 10n ** 18n]);
    const mint = async (from) => (await chain.send(chain.wrappedVara, 'mint', [bob.address, 1n], { from })).outcome;
    expect([await mint(bob), await mint(owner)]).toEqual(['OwnableUnauthorizedAccount', 'ok']);
  });

  test.each([
    ['setMirror', [bob.address], []],
    ['setRequestCodeValidationBaseFee', [1n], []],
    ['setRequestCodeValidationExtraFee', [1n], []],
    ['bumpProtocolVersion', [2], ['ProtocolVersionChanged']],
    ['pause', [], ['Paused']],
    ['reinitialize', [], ['OwnershipTransferred', 'Initialized']],
  ])('%s is for the owner', async (name, args, names) => {
    expect(await outcome(name, args, { from: bob })).toBe('OwnableUnauthorizedAccount');
    expect(await send(name, args)).toMatchObject({ outcome: 'ok', names });
  });

  test('a version bump zeroes the lower parts', async () => {
    const versions = [];
    for (const part of [2, 1, 2, 0])
      versions.push((await send('bumpProtocolVersion', [part])).logs[0].args.newProtocolVersion);
    expect(versions).toEqual([0x000101n, 0x000200n, 0x000201n, 0x010000n]);
    expect(await Promise.all([0, 1, 2].map((part) => read('subProtocolVersion', [part])))).toEqual([1n, 0n, 0n]);
  });

  test('a new genesis restarts the batches, keeps programs, and needs its hash looked up in time', async () => {
    const program = await chain.createProgram();
    const codeId = await read('programCodeId', [program]);
    await send('reinitialize');
    expect([await read('latestCommittedBatchHash'), await read('programsCount')]).toEqual([zeroHash, 1n]);
    expect(await commitOutcome({})).toBe('RouterGenesisHashNotInitialized');
    expect(await outcome('createProgram', [codeId, word(1), zeroAddress])).toBe('RouterGenesisHashNotInitialized');
    await chain.client.mine({ blocks: 256 });
    expect(await outcome('lookupGenesisHash')).toBe('GenesisHashNotFound');
  });

  test('takes ether only from programs', async () => {
    expect(await outcome(null, [], { data: '0x' })).toBe('ZeroValueTransfer');
    expect(await outcome(null, [], { data: '0x', value: 1n })).toBe('UnknownProgram');
  });
});

describe('codes', () => {
  const blobHash = concat(['0x01', pad('0x07', { size: 31 })]);
  const withBlob = { blobVersionedHashes: [blobHash] };

  test('an upload is checked in order', async () => {
    const upload = (options = withBlob) => outcome('requestCodeValidation', [word(7), ...NO_PERMIT], options);
    expect(await upload()).toBe('ERC20InsufficientAllowance');
    await send('registerCode', [word(7)]);
    expect(await upload()).toBe('CodeAlreadyOnValidationOrValidated');
    await send('reinitialize');
    expect(await upload()).toBe('RouterGenesisHashNotInitialized');
    expect(await upload({})).toBe('BlobNotFound');
    await send('pause');
    expect(await upload({})).toBe('EnforcedPause');
  });

  test('an upload on behalf is checked in order', async () => {
    const { r, s } = parseSignature(await bob.sign({ hash: word(1) }));
    const upload = (hashes, deadline) =>
      outcome(
        'requestCodeValidationOnBehalf',
        [alice.address, word(7), hashes, deadline, 27, r, s, 0, zeroHash, zeroHash],
        withBlob,
      );
    expect(await upload([], 0n)).toBe('InvalidBlobHashesLength');
    expect(await upload([word(1)], 0n)).toBe('InvalidBlobHash');
    expect(await upload([blobHash], 0n)).toBe('ExpiredSignature');
    expect(await upload([blobHash], 2n ** 40n)).toBe('InvalidSigner');
  });

  test('a rejected code is unknown again, and a verdict needs a request', async () => {
    const codeCommitments = [
      { id: word(7), valid: true },
      { id: word(8), valid: false },
    ];
    for (const { id } of codeCommitments)
      expect((await send('registerCode', [id])).names).toEqual(['CodeValidationRequested']);
    expect(await read('codesStates', [[word(7), word(8)]])).toEqual([1, 1]);
    await chain.commit({ codeCommitments });
    expect([await read('codesStates', [[word(7), word(8)]]), await read('validatedCodesCount')]).toEqual([[2, 0], 1n]);
    expect(await commitOutcome({ codeCommitments })).toBe('CodeValidationNotRequested');
    expect(await outcome('registerCode', [word(8)])).toBe('ok');
  });
});

describe('creating programs', () => {
  const FUNDED = ['ProgramCreated', 'Transfer', 'ExecutableBalanceTopUpRequested'];

  test.each([
    ['createProgram', [], ['ProgramCreated'], 80],
    ['createProgramWithExecutableBalance', [5n, ...NO_PERMIT], FUNDED, 80],
    ['createProgramWithExecutableBalance', [0n, ...NO_PERMIT], ['ProgramCreated', 'Transfer'], 80],
    ['createProgramWithAbiInterface', [bob.address], ['ProgramCreated'], 745],
    ['createProgramWithAbiInterfaceAndExecutableBalance', [bob.address, 5n, ...NO_PERMIT], FUNDED, 745],
  ])('%s', async (name, rest, names, codeSize) => {
    const { client, router, wrappedVara } = chain;
    await chain.send(wrappedVara, 'approve', [router, 5n]);
    const args = [word(0xc0de), word(1), zeroAddress, ...rest];
    expect(await outcome(name, args)).toBe('CodeNotValidated');
    await chain.validateCode(word(0xc0de));

    const created = await send(name, args);
    const address = created.logs[0].args.actorId;
    expect(created.names).toEqual(names);
    expect(size(await client.getCode({ address }))).toBe(codeSize);
    expect(await chain.read(address, 'initializer')).toBe(owner.address);
    expect(await read('programsCodeIds', [[address, bob.address]])).toEqual([word(0xc0de), zeroHash]);
    const shown = codeSize === 80 ? await read('mirrorImpl') : bob.address;
    expect(await client.getStorageAt({ address, slot: IMPLEMENTATION_SLOT })).toBe(pad(lower(shown)));

    expect(await outcome(name, args, { from: bob })).toBe('empty revert');
    await send('pause');
    expect(await outcome(name, args)).toBe('EnforcedPause');
  });

  test('setMirror changes the logic of existing programs', async () => {
    const program = await chain.createProgram();
    const answers42 = '0x602a5f5260205ff3';
    await send('setMirror', [await chain.contractWith(answers42)]);
    expect(await chain.read(program, 'nonce')).toBe(42n);
  });
});

describe('commitBatch', () => {
  test('the block must be among the last `expiry`', async () => {
    const { hash, timestamp } = await chain.client.getBlock();
    const block = { blockHash: hash, blockTimestamp: Number(timestamp) };
    expect(await commitOutcome({ ...block, expiry: 0 })).toBe('PredecessorBlockNotFound');
    await chain.client.mine({ blocks: 2 });
    expect(await commitOutcome({ ...block, expiry: 2 })).toBe('PredecessorBlockNotFound');
    expect(await commitOutcome({ blockHash: zeroHash, expiry: 255 })).toBe('PredecessorBlockNotFound');
    expect(await commitOutcome({ ...block, expiry: 3 })).toBe('ok');
  });

  test('faults are reported in order', async () => {
    await chain.commit();
    const chainCommitment = withTransitions(transition(bob.address)).chainCommitment;
    const rewards = {
      operators: { amount: 0n, root: zeroHash },
      stakers: { distribution: [], totalAmount: 0n, token: zeroAddress },
      timestamp: 0,
    };
    const election = {
      hasAggregatedPublicKey: false,
      aggregatedPublicKey: { x: 0n, y: 0n },
      verifiableSecretSharingCommitment: '0x',
      validators: [],
      eraIndex: 0n,
    };
    // Each adds an earlier fault to those before it.
    const faults = [
      ['EmptyValidatorsList', { validatorsCommitment: [election] }],
      ['TooManyValidatorsCommitments', { validatorsCommitment: [election, election] }],
      ['RewardsNotSupported', { rewardsCommitment: [rewards] }],
      ['TooManyRewardsCommitments', { rewardsCommitment: [rewards, rewards] }],
      ['CodeValidationNotRequested', { codeCommitments: [{ id: word(9), valid: true }] }],
      ['UnknownProgram', { chainCommitment }],
      ['TooManyChainCommitments', { chainCommitment: [...chainCommitment, ...chainCommitment] }],
      ['BatchTimestampTooEarly', { blockTimestamp: (await read('latestCommittedBatchTimestamp')) - 1 }],
      ['InvalidPreviousCommittedBatchHash', { previousCommittedBatchHash: zeroHash }],
      ['BatchTimestampNotInPast', { blockTimestamp: 2 ** 40 }],
      ['PredecessorBlockNotFound', { blockHash: keccak256('0x') }],
    ];
    const fields = {};
    for (const [error, fault] of faults) expect(await commitOutcome(Object.assign(fields, fault))).toBe(error);
  });

  test('an unknown signature type reverts without data', async () => {
    const [batch, , signatures] = await chain.signBatch();
    expect(await outcome('commitBatch', [batch, 2, signatures])).toBe('empty revert');
  });

  test('works while paused, unless ether returns to the Router', async () => {
    const program = await chain.createProgram();
    await chain.client.setBalance({ address: program, value: 1n });
    await send('pause');
    expect(await commitOutcome(withTransitions(transition(program)))).toBe('ok');
    const returning = withTransitions(transition(program, { valueToReceive: 1n, valueToReceiveNegativeSign: true }));
    expect(await commitOutcome(returning)).toBe('EtherTransferToRouterFailed');
    await send('unpause');
    expect(await commitOutcome(returning)).toBe('ok');
  });
});
