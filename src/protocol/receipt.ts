import { utf8ToBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';
import { InvalidResponseError, messageOf } from '../errors.js';
import { escapeControls } from '../text.js';
import { blake2b256, keccak, uintToBytes } from './bytes.js';
import { argument, response } from './check.js';
import { parseExactJson } from './json.js';
import { MAX_RPC_MESSAGE_BYTES } from './limits.js';
import { type Reply, replyFromWire } from './message.js';

/** The byte that stands for each reason in a Purged receipt's digest. */
export const PURGE_REASONS = { Outdated: 1, UnknownReferenceBlock: 2, NonZeroValue: 255 } as const;

/** Why a validator dropped a transaction from its pool. */
export type PurgeReason = keyof typeof PURGE_REASONS;

/** What a receipt says: a validator ran the transaction and got this reply, or dropped it. */
export type ReceiptData =
  { kind: 'promise'; txHash: Hex; reply: Reply } | { kind: 'purged'; txHash: Hex; reason: PurgeReason };

/** A validator's signed word on an injected transaction. It means nothing until `verifyReceipt` accepts it. */
export type Receipt = ReceiptData & {
  signature: Hex;
  /** Who claims to have signed. */
  address: Address;
  /** The threshold signature, on networks that add one. */
  frostSignature?: Hex;
  /** Set on a promise in the form that legacy nodes use. */
  legacy?: true;
};

function dataFromWire(data: Record<string, unknown>): ReceiptData & { legacy?: true } {
  const isPurged = 'Purged' in data;
  const isLegacy = !isPurged && !('Promise' in data);
  if (!isLegacy && Object.keys(data).length !== 1) response.fail('receipt.data', 'either Promise or Purged', data);
  const fields = isLegacy ? data : response.object(data.Purged ?? data.Promise, 'receipt.data');
  const txHash = response.hash(fields.tx_hash, 'receipt tx_hash');
  if (!isPurged) {
    return { kind: 'promise', txHash, reply: replyFromWire(fields.reply, response), ...(isLegacy && { legacy: true }) };
  }
  const { reason } = fields;
  if (typeof reason !== 'string' || !Object.hasOwn(PURGE_REASONS, reason)) {
    response.fail('purge reason', `one of ${Object.keys(PURGE_REASONS).join(', ')}`, reason);
  }
  return { kind: 'purged', txHash, reason: reason as PurgeReason };
}

/** Reads a receipt, or a legacy promise, from the node's JSON as `parseExactJson` gives it. */
export function receiptFromWire(wire: unknown): Receipt {
  const fields = response.object(wire, 'receipt');
  return {
    ...dataFromWire(response.object(fields.data, 'receipt.data')),
    signature: response.hex(fields.signature, 'receipt.signature'),
    address: response.address(fields.address, 'receipt.address'),
    ...(fields.frost_signature != null && {
      frostSignature: response.hex(fields.frost_signature, 'receipt.frost_signature'),
    }),
  };
}

/** The node's JSON form, ready for `stringifyExactJson`. */
export function receiptToWire(receipt: Receipt): object {
  const { txHash: tx_hash, signature, address, frostSignature } = receipt;
  const signed = { signature, address, ...(frostSignature && { frost_signature: frostSignature }) };
  if (receipt.kind === 'purged') return { data: { Purged: { tx_hash, reason: receipt.reason } }, ...signed };
  const { payload, value, code } = receipt.reply;
  const promise = { tx_hash, reply: { payload, value, code } };
  return { data: receipt.legacy ? promise : { Promise: promise }, ...signed };
}

/** Reads a receipt from the node's JSON text, keeping integers exact. It checks the shape, not the signatures. */
export function parseReceipt(jsonText: string): Receipt {
  if (typeof jsonText !== 'string' || jsonText.length > MAX_RPC_MESSAGE_BYTES) {
    argument.fail('The receipt', 'JSON text of at most 10 MiB, as the node wrote it', jsonText);
  }
  let wire: unknown;
  try {
    wire = parseExactJson(jsonText.trim());
  } catch (cause) {
    throw new InvalidResponseError(`The receipt is not JSON: ${escapeControls(messageOf(cause))}`, { cause });
  }
  return receiptFromWire(wire);
}

export const hashReply = ({ payload, value, code }: Reply): Hex => blake2b256(payload, uintToBytes(value, 16), code);

/** What a validator signs with `personal_sign`. */
export function receiptDigest(data: ReceiptData): Hex {
  return data.kind === 'promise'
    ? keccak('0x00', data.txHash, hashReply(data.reply))
    : keccak('0x01', data.txHash, uintToBytes(PURGE_REASONS[data.reason], 1));
}

/** The two digests that legacy nodes have signed. Their promises do not say which applies. */
export function legacyPromiseDigests(txHash: Hex, reply: Reply): { hashedReply: Hex; flatReply: Hex } {
  return {
    hashedReply: keccak(txHash, hashReply(reply)),
    flatReply: keccak(txHash, reply.payload, reply.code, uintToBytes(reply.value, 16)),
  };
}

/** What ties a threshold receipt to one network and one sender. */
export interface ThresholdScope {
  chainId: number | bigint;
  router: Address;
  sender: Address;
}

/** The message that the validators' group key signs for a receipt with this digest. */
export function thresholdMessage(digest: Hex, { chainId, router, sender }: ThresholdScope): Hex {
  return keccak(
    utf8ToBytes('vara.eth/preconfirmation/v1'),
    uintToBytes(argument.uint(chainId, 'threshold.chainId', 256), 32),
    argument.address(router, 'threshold.router'),
    argument.address(sender, 'threshold.sender'),
    digest,
  );
}
