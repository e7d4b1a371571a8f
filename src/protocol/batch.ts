import type { Address, Hex } from 'viem';
import { addressToActorId, keccak, uintToBytes } from './bytes.js';
import type { Point } from './curve.js';

/** A message as `commitBatch` carries it. It is a reply exactly when `replyDetails.to` is not zero. */
export interface BatchMessage {
  id: Hex;
  destination: Address;
  payload: Hex;
  value: bigint;
  replyDetails: { to: Hex; code: Hex };
  call: boolean;
}

export interface ValueClaim {
  messageId: Hex;
  destination: Address;
  value: bigint;
}

export interface StateTransition {
  actorId: Address;
  newStateHash: Hex;
  exited: boolean;
  inheritor: Address;
  valueToReceive: bigint;
  valueToReceiveNegativeSign: boolean;
  valueClaims: readonly ValueClaim[];
  messages: readonly BatchMessage[];
}

export interface ChainCommitment {
  transitions: readonly StateTransition[];
  head: Hex;
  /** Absent before layout v3. */
  lastAdvancedEthBlock?: Hex;
}

export interface CodeCommitment {
  id: Hex;
  valid: boolean;
}

export interface RewardsCommitment {
  operators: { amount: bigint; root: Hex };
  stakers: { distribution: readonly { vault: Address; amount: bigint }[]; totalAmount: bigint; token: Address };
  timestamp: number;
}

export interface ValidatorsCommitment {
  /** Absent in layout v1. */
  hasAggregatedPublicKey?: boolean;
  aggregatedPublicKey: Point;
  verifiableSecretSharingCommitment: Hex;
  validators: readonly Address[];
  eraIndex: bigint;
}

/** The argument of `commitBatch` in any of its three layouts, as viem encodes and decodes it. */
export interface Batch {
  blockHash: Hex;
  blockTimestamp: number;
  previousCommittedBatchHash: Hex;
  expiry: number;
  chainCommitment: readonly ChainCommitment[];
  codeCommitments: readonly CodeCommitment[];
  rewardsCommitment: readonly RewardsCommitment[];
  validatorsCommitment: readonly ValidatorsCommitment[];
}

/** The `signatureType` argument of `commitBatch`. */
export const SIGNATURE_TYPES = { frost: 0, ecdsa: 1 } as const;

/** A field that a layout lacks adds no bytes. */
const flag = (value: boolean | undefined): Hex => (value === undefined ? '0x' : value ? '0x01' : '0x00');
const join = (parts: readonly Hex[]): Hex => `0x${parts.map((part) => part.slice(2)).join('')}`;
const hashList = <Item>(items: readonly Item[], hash: (item: Item) => Hex): Hex => keccak(join(items.map(hash)));

function hashOptional<Item>(items: readonly Item[], hash: (item: Item) => Hex): Hex {
  if (items.length > 1) throw new RangeError('A batch holds at most one commitment of each kind but codes');
  return items[0] ? hash(items[0]) : keccak();
}

const hashMessage = ({ id, destination, payload, value, replyDetails, call }: BatchMessage): Hex =>
  keccak(id, destination, payload, uintToBytes(value, 16), replyDetails.to, replyDetails.code, flag(call));

const hashClaim = ({ messageId, destination, value }: ValueClaim): Hex =>
  keccak(messageId, destination, uintToBytes(value, 16));

const hashTransition = (transition: StateTransition): Hex =>
  keccak(
    transition.actorId,
    transition.newStateHash,
    flag(transition.exited),
    transition.inheritor,
    uintToBytes(transition.valueToReceive, 16),
    flag(transition.valueToReceiveNegativeSign),
    hashList(transition.valueClaims, hashClaim),
    hashList(transition.messages, hashMessage),
  );

const hashChain = ({ transitions, head, lastAdvancedEthBlock }: ChainCommitment): Hex =>
  keccak(hashList(transitions, hashTransition), head, lastAdvancedEthBlock ?? '0x');

const hashRewards = ({ operators, stakers, timestamp }: RewardsCommitment): Hex =>
  keccak(
    keccak(uintToBytes(operators.amount, 32), operators.root),
    keccak(
      ...stakers.distribution.flatMap(({ vault, amount }) => [vault, uintToBytes(amount, 32)]),
      uintToBytes(stakers.totalAmount, 32),
      stakers.token,
    ),
    uintToBytes(timestamp, 6),
  );

const hashValidators = (commitment: ValidatorsCommitment): Hex =>
  keccak(
    flag(commitment.hasAggregatedPublicKey),
    uintToBytes(commitment.aggregatedPublicKey.x, 32),
    uintToBytes(commitment.aggregatedPublicKey.y, 32),
    join(commitment.validators.map(addressToActorId)),
    uintToBytes(commitment.eraIndex, 32),
  );

/** The hash that `BatchCommitted` logs. Throws a `RangeError` for a batch that no Router would take. */
export function hashBatch(batch: Batch): Hex {
  return keccak(
    batch.blockHash,
    uintToBytes(batch.blockTimestamp, 6),
    batch.previousCommittedBatchHash,
    uintToBytes(batch.expiry, 1),
    hashOptional(batch.chainCommitment, hashChain),
    hashList(batch.codeCommitments, ({ id, valid }) => keccak(id, flag(valid))),
    hashOptional(batch.rewardsCommitment, hashRewards),
    hashOptional(batch.validatorsCommitment, hashValidators),
  );
}

/** What validators sign for a batch (EIP-191 version 0), with either signature type. */
export const batchDigest = (router: Address, batchHash: Hex): Hex => keccak('0x1900', router, batchHash);

/** How many of `validatorCount` validators must sign: two thirds, rounded up. */
export const signingThreshold = (validatorCount: number): number => Math.ceil((2 * validatorCount) / 3);
