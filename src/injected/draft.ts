import { randomBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';
import { InvalidArgumentError } from '../errors.js';
import { SigningError } from '../ethereum/errors.js';
import type { IMessageSigner } from '../ethereum/signers.js';
import { toHex } from '../protocol/bytes.js';
import { argument } from '../protocol/check.js';
import {
  checkInjectedPayload,
  checkInjectedSalt,
  type InjectedTransactionFields,
  type InjectedTransactionFormat,
  injectedTransactionDigest,
  type SignedInjectedTransaction,
} from '../protocol/injected-transaction.js';
import { MAX_SALT_BYTES } from '../protocol/limits.js';

/** What to send to a program as an injected transaction. */
export interface IInjectedTransaction {
  destination: Address;
  /** At most 126 KiB. */
  payload: Hex | Uint8Array;
  /** The network takes only zero. Ether goes through the Mirror. */
  value?: bigint | undefined;
  /** By default a recent Ethereum block that the node has synced. */
  referenceBlock?: Hex | undefined;
  /** Up to 32 bytes; by default random. Transactions with equal fields are one transaction, whoever signs. */
  salt?: Hex | undefined;
  /** The validator to address on a legacy node; by default any. */
  recipient?: Address | undefined;
}

/** A transaction's fields before the reference block is settled. */
export type Draft = Omit<InjectedTransactionFields, 'referenceBlock'> & { referenceBlock: Hex | null };

export function createDraft(fields: IInjectedTransaction): Draft {
  const { destination, payload, value, referenceBlock, salt } = argument.object(fields, 'The transaction');
  return {
    destination: argument.address(destination, 'destination'),
    payload: checkInjectedPayload(payload),
    value: argument.uint(value ?? 0n, 'value', 128),
    referenceBlock: referenceBlock == null ? null : argument.hash(referenceBlock, 'referenceBlock'),
    salt: salt == null ? toHex(randomBytes(MAX_SALT_BYTES)) : checkInjectedSalt(salt),
  };
}

export function checkSendable({ value }: Draft): void {
  if (value === 0n) return;
  throw new InvalidArgumentError('An injected transaction cannot carry value. Send the message through the Mirror.');
}

export async function signFields(
  data: InjectedTransactionFields,
  format: InjectedTransactionFormat,
  signer: IMessageSigner,
): Promise<SignedInjectedTransaction> {
  const address = argument.address(await signer.getAddress(), "The signer's address");
  const signature = await signer.signMessage(injectedTransactionDigest(data, format));
  const parts = /^(0x[\da-f]{128})(00|01|1b|1c)$/.exec(String(signature).toLowerCase());
  if (!parts) {
    throw new SigningError(
      'The signer gave no 65-byte ECDSA signature. Contract wallets must send through the Mirror.',
    );
  }
  // Some wallets end with 0 or 1, which the node refuses.
  return { data, address, signature: `${parts[1] as Hex}${parts[2] === '00' || parts[2] === '1b' ? '1b' : '1c'}` };
}
