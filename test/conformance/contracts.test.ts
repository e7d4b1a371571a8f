import { describe, expect, test } from 'vitest';
import { mirrorAbi, routerAbi, wrappedVaraAbi } from '../../abi/index.js';
import { readArtifact } from '../../devnet/contracts/deploy.js';
import { conformanceDir, readConformance } from '../support/data.js';

const typesOf = (parameters = []) =>
  parameters
    .map(
      ({ type, components, indexed }) =>
        `${components ? `(${typesOf(components)})${type.slice(5)}` : type}${indexed ? ' indexed' : ''}`,
    )
    .join();

/** All that decides how an item is encoded. `pure` and `view` are called alike. */
function signatureOf({ type, name = '', inputs, outputs, stateMutability }) {
  const returns = outputs?.length ? ` returns (${typesOf(outputs)})` : '';
  const mutability = { payable: ' payable', view: ' view', pure: ' view' }[stateMutability] ?? '';
  return `${type} ${name}(${typesOf(inputs)})${mutability}${returns}`;
}

const signaturesOf = (abi) => [...new Set(abi.filter(({ type }) => type !== 'constructor').map(signatureOf))].sort();
const without = (all, some) => all.filter((each) => !some.includes(each));
const errorNames = (signatures) => signatures.map((each) => each.replace(/^error (\w+).*/, '$1'));

const CONTRACTS = [
  {
    file: 'router',
    abi: routerAbi,
    artifact: 'Router',
    // Those of rewards, and of states that ours cannot reach.
    lacks: [
      'ApproveERC20Failed',
      'ErasTimestampMustNotBeEqual',
      'InvalidTimestamp',
      'RewardsCommitmentEraNotPrevious',
      'RewardsCommitmentPredatesGenesis',
      'RewardsCommitmentTimestampNotInPast',
      'SafeCastOverflowedUintDowncast',
      'TimestampInFuture',
      'ValidatorsNotFoundForTimestamp',
    ],
    adds: ['InvalidShortString', 'RewardsNotSupported', 'StringTooLong', 'function registerCode(bytes32)'],
  },
  {
    file: 'mirror',
    abi: mirrorAbi,
    artifact: 'Mirror',
    lacks: ['AbiInterfaceAlreadySet', 'IsSmallAlreadySet'],
    adds: [],
  },
  {
    file: 'wvara',
    abi: wrappedVaraAbi,
    artifact: 'WrappedVara',
    lacks: [],
    adds: ['InvalidShortString', 'StringTooLong'],
  },
];

describe.skipIf(!conformanceDir).each(CONTRACTS)('$artifact', ({ file, abi, artifact, lacks, adds }) => {
  const reference = () => signaturesOf(readConformance(`vectors/abi/${file}.json`));

  test('the published ABI is that of the reference', () => {
    expect(signaturesOf(abi)).toEqual(reference());
  });

  test("the devnet's contract has every function and event of the reference, and only the known differences", () => {
    const ours = signaturesOf(readArtifact(artifact).abi);
    expect(errorNames(without(reference(), ours))).toEqual(lacks);
    expect(errorNames(without(ours, reference()))).toEqual(adds);
  });
});
