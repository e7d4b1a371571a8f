import type { Address, Hex } from 'viem';
import { InvalidArgumentError, VaraEthError } from '../errors.js';
import type { EthereumClient } from '../ethereum/client.js';
import { snakeCaseKeys } from '../node/json-rpc.js';
import { type ReplyInfo, withReplyCode } from '../node/program-data.js';
import type { Reply } from '../protocol/message.js';
import {
  hashReply,
  legacyPromiseDigests,
  PURGE_REASONS,
  type Receipt,
  receiptDigest,
  receiptFromWire,
} from '../protocol/receipt.js';
import type { Attestation } from '../protocol/verify-receipt.js';
import type { ReplyCode } from '../reply-code.js';
import { type WaitOptions, withDeadline } from '../waiting.js';
import { Session } from './session.js';
import type { ReceiptVerifier } from './verifier.js';

/** Why a validator dropped a transaction from its pool. */
export enum TransactionPurgedReason {
  Outdated = 1,
  UnknownReferenceBlock = 2,
  NonZeroValue = 255,
}

/** The transaction that a receipt has to be for. */
export interface ExpectedTransaction {
  txHash: Hex;
  /** Needed to check a threshold signature. */
  sender?: Address | undefined;
}

/** The reply to an injected transaction, as either kind of receipt has it. */
export interface IInjectedTransactionPromise extends ReplyInfo {
  readonly txHash: Hex;
  readonly signature: Hex;
  validateSignature(options?: WaitOptions): Promise<void>;
}

/** A validator's word on an injected transaction. It proves nothing until `validateSignature()` has resolved. */
export class InjectedTxReceipt implements IInjectedTransactionPromise {
  readonly txHash: Hex;
  readonly signature: Hex;
  /** Who claims to have signed. */
  readonly address: Address;
  readonly #receipt: Receipt;
  readonly #sent: ExpectedTransaction;
  readonly #verifier: ReceiptVerifier;
  #attestation: Attestation | null = null;

  /**
   * `wire` is the node's JSON, with keys in either case. Without `sent`, validation cannot tell whether the receipt
   * is for your transaction: compare `txHash` yourself.
   */
  constructor(wire: unknown, ethClient: EthereumClient, sent?: ExpectedTransaction);
  /** @internal */
  constructor(wire: unknown, ethClient: EthereumClient, sent: ExpectedTransaction, verifier: ReceiptVerifier);
  constructor(wire: unknown, ethClient: EthereumClient, sent?: ExpectedTransaction, verifier?: ReceiptVerifier) {
    this.#receipt = receiptFromWire(snakeCaseKeys(wire));
    this.txHash = this.#receipt.txHash;
    this.signature = this.#receipt.signature;
    this.address = this.#receipt.address;
    this.#sent = sent ?? { txHash: this.txHash };
    this.#verifier = verifier ?? Session.verifierOf(ethClient);
  }

  /** The digest that was signed. */
  get hash(): Hex {
    const receipt = this.#receipt;
    return receipt.legacy ? legacyPromiseDigests(this.txHash, this.#reply).hashedReply : receiptDigest(receipt);
  }

  /** Says why, if the transaction was purged. Null for any reply, an error reply too. */
  get error(): string | null {
    return this.#receipt.kind === 'purged' ? `The transaction was purged: ${this.#receipt.reason}.` : null;
  }

  get purgedReason(): TransactionPurgedReason | null {
    return this.#receipt.kind === 'purged' ? PURGE_REASONS[this.#receipt.reason] : null;
  }

  /** The reply. This and its shortcuts below throw if the transaction was purged. */
  get promise(): ReplyInfo {
    return withReplyCode(this.#reply);
  }

  get payload(): Hex {
    return this.#reply.payload;
  }

  get value(): bigint {
    return this.#reply.value;
  }

  get code(): ReplyCode {
    return this.promise.code;
  }

  get replyHash(): Hex {
    return hashReply(this.#reply);
  }

  /** What `validateSignature()` proved; null before that. */
  get attestation(): Attestation | null {
    return this.#attestation;
  }

  /** The validator whose signature `validateSignature()` checked. Throws if there is none. */
  get validatorAddress(): Address {
    if (this.#attestation?.kind === 'validator') return this.#attestation.signer;
    throw new InvalidArgumentError(
      this.#attestation
        ? 'The group key vouches for this receipt, not one validator.'
        : 'Call validateSignature() first.',
    );
  }

  /** Rejects unless the receipt is for the transaction sent, and is signed as the receipt policy requires. */
  async validateSignature(options?: WaitOptions): Promise<void> {
    const { txHash, sender } = this.#sent;
    this.#attestation = await withDeadline(options, { what: "the Router's validators", defaultTimeout: 60_000 }, () =>
      this.#verifier.verify(this.#receipt, txHash, sender),
    );
  }

  get #reply(): Reply {
    if (this.#receipt.kind === 'promise') return this.#receipt.reply;
    throw new VaraEthError('TRANSACTION_PURGED', `${this.error} It has no reply; check \`error\` first.`);
  }
}

/** The receipt that a legacy node gives. */
export class InjectedTxPromise extends InjectedTxReceipt {}
