import { afterEach, beforeEach, expect, test } from 'vitest';
import { createValidatorSet } from '../../devnet/validators.js';
import { lower, startChain } from './chain.js';

const timelines = { era: 1_000, election: 200, validationDelay: 50 };

let chain: Awaited<ReturnType<typeof startChain>>;
let genesis: number;
beforeEach(async () => {
  chain = await startChain({ timelines });
  genesis = await read('genesisTimestamp');
});
afterEach(() => chain?.stop());

const read = (name, args = []) => chain.read(chain.router, name, args);

async function goTo(era, offset) {
  await chain.client.setNextBlockTimestamp({ timestamp: BigInt(genesis + era * timelines.era + offset) });
  await chain.client.mine({ blocks: 1 });
}

const electing = (set, era, fields = {}) => ({
  validatorsCommitment: [
    {
      hasAggregatedPublicKey: true,
      aggregatedPublicKey: set.groupKey,
      verifiableSecretSharingCommitment: set.vssCommitment,
      validators: set.addresses,
      eraIndex: BigInt(era),
      ...fields,
    },
  ],
});

/** For each set, whether its ECDSA and its FROST signatures commit a batch. */
async function accepted(sets, fields = {}) {
  const verdicts = [];
  for (const signers of sets) {
    const commits = async (frost) => (await chain.commit(fields, { signers, frost })).outcome === 'ok';
    verdicts.push([await commits(false), await commits(true)]);
  }
  return verdicts;
}
const only = (sets, index) => sets.map((_, each) => [each === index, each === index]);

test('through three rotations with disjoint sets, only the sitting set rules', async () => {
  const sets = [chain.set, ...[4, 1, 2].map(createValidatorSet)];
  for (let era = 1; era < sets.length; era++) {
    const [sitting, next] = [sets[era - 1], sets[era]];
    await goTo(era, -timelines.election);
    expect((await chain.commit(electing(next, era), { signers: next })).outcome).toBe('SignatureVerificationFailed');
    const { names } = await chain.commit(electing(next, era), { signers: sitting, frost: era % 2 === 0 });
    expect(names).toEqual(['ValidatorsCommittedForEra', 'BatchCommitted']);
    expect(await accepted(sets)).toEqual(only(sets, era - 1));

    await goTo(era, 0);
    expect((await read('validators')).map(lower)).toEqual(next.addresses);
    expect(await read('validatorsAggregatedPublicKey')).toEqual(next.groupKey);
    expect(await read('validatorsVerifiableSecretSharingCommitment')).toBe(next.vssCommitment);
    expect(await read('validatorsThreshold')).toBe([3n, 1n, 2n][era - 1]);
    expect([await read('areValidators', [next.addresses]), await read('isValidator', [sitting.addresses[0]])]).toEqual([
      true,
      false,
    ]);

    const late = { blockTimestamp: genesis + era * timelines.era - 1 };
    expect(await accepted([sitting, next], late)).toEqual(only([sitting, next], 0));
    await goTo(era, timelines.validationDelay);
    expect(await accepted([sitting, next], late)).toEqual(only([sitting, next], 1));
    expect(await accepted(sets)).toEqual(only(sets, era));
  }
});

test('an election is checked in order', async () => {
  const next = createValidatorSet(2);
  const elect = async (era, fields = {}) => (await chain.commit(electing(next, era, fields))).outcome;
  const badKey = { aggregatedPublicKey: { x: 0n, y: 0n } };
  expect(await elect(2, { validators: [] })).toBe('EmptyValidatorsList');
  expect(await elect(2)).toBe('CommitmentEraNotNext');
  await goTo(1, -timelines.election - 2);
  expect(await elect(1, badKey)).toBe('ElectionNotStarted');
  await chain.client.mine({ blocks: 1 });
  expect(await elect(1, badKey)).toBe('InvalidFROSTAggregatedPublicKey');
  expect(await elect(1)).toBe('ok');
  expect(await elect(1, badKey)).toBe('ValidatorsAlreadyScheduled');
});

test('a set elected without a key gets no earlier key, and stays while nobody is elected', async () => {
  const sets = [chain.set, createValidatorSet(2), createValidatorSet(2)];
  await goTo(1, -10);
  await chain.commit(electing(sets[1], 1));
  await goTo(2, -10);
  await chain.commit(electing(sets[2], 2, { hasAggregatedPublicKey: false }), { signers: sets[1] });
  await goTo(5, 0);
  expect(await read('validatorsAggregatedPublicKey')).toEqual({ x: 0n, y: 0n });
  expect(await accepted(sets)).toEqual([
    [false, false],
    [false, false],
    [true, false],
  ]);
});

test('a late batch may not predate genesis or the previous era', async () => {
  await goTo(2, 0);
  expect((await chain.commit({ blockTimestamp: genesis - 1 })).outcome).toBe('ValidationBeforeGenesis');
  expect((await chain.commit({ blockTimestamp: genesis + 999 })).outcome).toBe('TimestampOlderThanPreviousEra');
  expect((await chain.commit({ blockTimestamp: genesis + 1_000 })).outcome).toBe('ok');
});
