import { concatBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';
import { InvalidArgumentError } from '../errors.js';
import { addressToActorId, blake2b256, byteLength, keccak, toBytes, uintToBytes } from './bytes.js';
import { argument, type Checks } from './check.js';
import { MAX_INJECTED_PAYLOAD_BYTES, MAX_SALT_BYTES } from './limits.js';

/** What an injected transaction's hash and signature cover. The sender is not among them. */
export interface InjectedTransactionFields {
  destination: Address;
  payload: Hex;
  value: bigint;
  /** A recent Ethereum block's hash. It ties the transaction to a chain and to a window of 32 blocks. */
  referenceBlock: Hex;
  /** Up to 32 bytes. Equal fields give one hash and run once, so this should be random. */
  salt: Hex;
}

/** An injected transaction with its sender's `personal_sign` signature. */
export interface SignedInjectedTransaction {
  data: InjectedTransactionFields;
  signature: Hex;
  address: Address;
}

/** `legacy` nodes hash the payload and salt themselves, where `current` ones hash their hashes. */
export type InjectedTransactionFormat = 'current' | 'legacy';

function limitedHex(value: unknown, name: string, limit: number): Hex {
  const hex = argument.hex(value, name);
  if (byteLength(hex) <= limit) return hex;
  throw new InvalidArgumentError(
    `An injected transaction's ${name} can have at most ${limit} bytes; this one has ${byteLength(hex)}. Shorten it.`,
  );
}

export const checkInjectedPayload = (payload: unknown): Hex =>
  limitedHex(payload, 'payload', MAX_INJECTED_PAYLOAD_BYTES);

export const checkInjectedSalt = (salt: unknown): Hex => limitedHex(salt, 'salt', MAX_SALT_BYTES);

function preimage(fields: InjectedTransactionFields, format: InjectedTransactionFormat): Uint8Array {
  const shorten = (bytes: Hex) => toBytes(format === 'legacy' ? bytes : blake2b256(bytes));
  return concatBytes(
    toBytes(addressToActorId(argument.address(fields.destination, 'destination'))),
    shorten(checkInjectedPayload(fields.payload)),
    uintToBytes(argument.uint(fields.value, 'value', 128), 16),
    toBytes(argument.hash(fields.referenceBlock, 'referenceBlock')),
    shorten(checkInjectedSalt(fields.salt)),
  );
}

/** The transaction's hash, which is also the id of its message. */
export function hashInjectedTransaction(
  fields: InjectedTransactionFields,
  format: InjectedTransactionFormat = 'current',
): Hex {
  return blake2b256(preimage(fields, format));
}

/** The 32 bytes that the sender signs with `personal_sign`. */
export function injectedTransactionDigest(
  fields: InjectedTransactionFields,
  format: InjectedTransactionFormat = 'current',
): Hex {
  return keccak(preimage(fields, format));
}

/** The node's `SignedTx`, ready for `stringifyExactJson`. */
export function signedTransactionToWire({ data, signature, address }: SignedInjectedTransaction): object {
  const { destination, payload, value, referenceBlock, salt } = data;
  return { data: { destination, payload, value, reference_block: referenceBlock, salt }, signature, address };
}

/** Reads the node's `SignedTx`. Only the shape is checked: not the limits, nor the signature. */
export function signedTransactionFromWire(wire: unknown, check: Checks): SignedInjectedTransaction {
  const { data, signature, address } = check.object(wire, 'transaction');
  const fields = check.object(data, 'transaction.data');
  return {
    data: {
      destination: check.address(fields.destination, 'destination'),
      payload: check.hex(fields.payload, 'payload'),
      value: check.uint(fields.value, 'value', 128),
      referenceBlock: check.hash(fields.reference_block, 'reference_block'),
      salt: check.hex(fields.salt, 'salt'),
    },
    signature: check.hex(signature, 'signature'),
    address: check.address(address, 'address'),
  };
}
