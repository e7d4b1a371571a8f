import type { Address, Hex } from 'viem';
import { type Batch, hashBatch, type StateTransition } from '../../src/protocol/batch.js';
import { ZERO_ADDRESS } from '../../src/protocol/bytes.js';
import { AbiReader, ifWellFormed, selectorOf } from './abi-reader.js';

export type Layout = 'v1' | 'v2' | 'v3';

const LAYOUTS: Record<string, Layout> = { b24fcac0: 'v1', '373ac99a': 'v2', '1622441d': 'v3' };
const SELECTORS = new RegExp(`(?=(${Object.keys(LAYOUTS).join('|')}))`, 'g');

/** However many look-alikes an input holds, searching it reads it at most this many times over. */
const SEARCH_EFFORT = 16;

export interface BatchCall {
  batch: Batch;
  layout: Layout;
  signatureType: number;
  /** Whether the input is this call and nothing around it. */
  whole: boolean;
}

const readTransition = (transition: AbiReader): StateTransition => ({
  actorId: transition.address(0),
  newStateHash: transition.hash(1),
  exited: transition.bool(2),
  inheritor: transition.address(3),
  valueToReceive: transition.uint(4),
  valueToReceiveNegativeSign: transition.bool(5),
  valueClaims: transition.array(6, 3, (claim) => ({
    messageId: claim.hash(0),
    destination: claim.address(1),
    value: claim.uint(2),
  })),
  messages: transition.array(7, 'dynamic', (message) => ({
    id: message.hash(0),
    destination: message.address(1),
    payload: message.bytes(2),
    value: message.uint(3),
    replyDetails: { to: message.hash(4), code: message.bytes4(5) },
    call: message.bool(6),
  })),
});

const readBatch = (batch: AbiReader, layout: Layout): Batch => ({
  blockHash: batch.hash(0),
  blockTimestamp: batch.number(1),
  previousCommittedBatchHash: batch.hash(2),
  expiry: batch.number(3),
  chainCommitment: batch.array(4, 'dynamic', (chain) => ({
    transitions: chain.array(0, 'dynamic', readTransition),
    head: chain.hash(1),
    ...(layout === 'v3' && { lastAdvancedEthBlock: chain.hash(2) }),
  })),
  codeCommitments: batch.array(5, 2, (code) => ({ id: code.hash(0), valid: code.bool(1) })),
  rewardsCommitment: batch.array(6, 'dynamic', (rewards) => {
    const stakers = rewards.tuple(2);
    return {
      operators: { amount: rewards.uint(0), root: rewards.hash(1) },
      stakers: {
        distribution: stakers.array(0, 2, (reward) => ({ vault: reward.address(0), amount: reward.uint(1) })),
        totalAmount: stakers.uint(1),
        token: stakers.address(2),
      },
      timestamp: rewards.number(3),
    };
  }),
  validatorsCommitment: batch.array(7, 'dynamic', (set) => {
    const at = layout === 'v1' ? 0 : 1;
    return {
      ...(layout !== 'v1' && { hasAggregatedPublicKey: set.bool(0) }),
      aggregatedPublicKey: { x: set.uint(at), y: set.uint(at + 1) },
      verifiableSecretSharingCommitment: set.bytes(at + 2),
      validators: set.array(at + 3, 1, (validator) => validator.address(0)),
      eraIndex: set.uint(at + 4),
    };
  }),
});

/** The `commitBatch` calls anywhere in `input` whose hash is among `wanted`, by hash. */
export function findBatches(input: Hex, wanted: ReadonlySet<Hex>): Map<Hex, BatchCall> {
  const found = new Map<Hex, BatchCall>();
  const budget = { left: input.length * SEARCH_EFFORT };
  for (const { index, 1: selector = '' } of input.matchAll(SELECTORS)) {
    if (index % 2 === 1) continue;
    ifWellFormed(() => {
      const layout = LAYOUTS[selector] as Layout;
      const call = new AbiReader(input, index + 8, budget);
      const batch = readBatch(call.tuple(0), layout);
      const hash = hashBatch(batch);
      if (wanted.has(hash) && !found.has(hash)) {
        found.set(hash, { batch, layout, signatureType: call.number(1), whole: index === 2 });
      }
    });
    if (found.size === wanted.size || budget.left < 0) break;
  }
  return found;
}

const PERMIT = 'uint128,uint256,uint8,bytes32,bytes32';
const CREATIONS = new Map(
  Object.entries({
    createProgram: 'bytes32,bytes32,address',
    createProgramWithExecutableBalance: `bytes32,bytes32,address,${PERMIT}`,
    createProgramWithAbiInterface: 'bytes32,bytes32,address,address',
    createProgramWithAbiInterfaceAndExecutableBalance: `bytes32,bytes32,address,address,${PERMIT}`,
  }).map(([name, parameters]) => [selectorOf(`${name}(${parameters})`) as string, name]),
);

/** A call that reached the Router. */
export interface RouterCall {
  from: Address;
  input: Hex;
}

export interface Creation {
  created_via: string;
  salt: Hex;
  initializer: Address;
  abi_interface: Address | null;
}

export function readCreation({ from, input }: RouterCall): Creation | undefined {
  const name = CREATIONS.get(input.slice(0, 10));
  if (!name) return undefined;
  const call = new AbiReader(input, 10);
  return ifWellFormed(() => ({
    created_via: name,
    salt: call.hash(1),
    initializer: call.address(2) === ZERO_ADDRESS ? from : call.address(2),
    abi_interface: name.includes('AbiInterface') ? call.address(3) : null,
  }));
}

const ON_BEHALF = selectorOf(
  'requestCodeValidationOnBehalf(address,bytes32,bytes32[],uint256,uint8,bytes32,bytes32,uint8,bytes32,bytes32)',
);

/** Who asked for a code to be validated. */
export function readRequester({ from, input }: RouterCall): Address | undefined {
  return input.startsWith(ON_BEHALF) ? ifWellFormed(() => new AbiReader(input, 10).address(0)) : from;
}
