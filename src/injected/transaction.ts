import type { Address, Hex } from 'viem';
import { InvalidArgumentError } from '../errors.js';
import type { EthereumClient } from '../ethereum/client.js';
import type { IMessageSigner } from '../ethereum/signers.js';
import { toNodeProvider } from '../node/foreign-provider.js';
import type { IVaraEthProvider } from '../node/provider.js';
import type { IVaraEthValidatorPoolProvider } from '../node/validator-pool.js';
import { ZERO_ADDRESS } from '../protocol/bytes.js';
import { argument } from '../protocol/check.js';
import {
  checkInjectedSalt,
  hashInjectedTransaction,
  type InjectedTransactionFields,
  type InjectedTransactionFormat,
  injectedTransactionDigest,
} from '../protocol/injected-transaction.js';
import type { WaitOptions } from '../waiting.js';
import { checkSendable, createDraft, type Draft, type IInjectedTransaction, signFields } from './draft.js';
import type { Preconfirmation } from './preconfirmation.js';
import type { InjectedTxReceipt } from './receipts.js';
import { hasChainJumped, type ReferenceBlock } from './reference-block.js';
import { RECEIPT_BLOCKS, type Sendable, sendAndVerify, sendForReceipt, sendOnly } from './sending.js';
import { Session } from './session.js';
import type { SendResult, Submission } from './submission.js';

/**
 * A message sent straight to the validators, with no gas and a reply within moments. Get one from
 * `api.createInjectedTransaction`. Sending it again is safe; changing a field makes it a new, unsigned transaction.
 */
export class InjectedTx {
  readonly #session: Session;
  #draft: Draft;
  #format: InjectedTransactionFormat;
  #recipient: Address | null;
  /** Set if the reference block was picked for the user. */
  #chosenBlock: ReferenceBlock | undefined;
  /** Whether the user may have noted the hash, which then must not change. */
  #isHashKnown = false;
  #isSaltGiven: boolean;
  #signing: { draft: Draft; submission: Promise<Submission>; done?: Submission } | undefined;

  /** The node is asked which format it takes, so `apiVersion` is not needed. */
  constructor(
    provider: IVaraEthProvider,
    ethClient: EthereumClient,
    fields: IInjectedTransaction,
    apiVersion?: unknown,
  ) {
    this.#draft = createDraft(fields);
    this.#isSaltGiven = fields.salt != null;
    this.#recipient = fields.recipient == null ? null : argument.address(fields.recipient, 'recipient');
    // The api passes its own session in that argument's place.
    this.#session = apiVersion instanceof Session ? apiVersion : Session.of(toNodeProvider(provider), ethClient);
    this.#format = this.#session.dialect.last?.format ?? 'current';
  }

  get destination(): Address {
    return this.#draft.destination;
  }

  get payload(): Hex {
    return this.#draft.payload;
  }

  get value(): bigint {
    return this.#draft.value;
  }

  get salt(): Hex {
    return this.#draft.salt;
  }

  get referenceBlock(): Hex | null {
    this.#isHashKnown = true;
    return this.#draft.referenceBlock;
  }

  get recipient(): Address | null {
    return this.#recipient;
  }

  get txHash(): Hex {
    return hashInjectedTransaction(this.#reveal(), this.#format);
  }

  /** The same as `txHash`. */
  get messageId(): Hex {
    return this.txHash;
  }

  /** The digest that the sender signs. It is not the transaction's hash. */
  get hash(): Hex {
    return injectedTransactionDigest(this.#reveal(), this.#format);
  }

  setValue(value: bigint): this {
    return this.#change({ value: argument.uint(value, 'value', 128) });
  }

  setSalt(salt: Hex): this {
    this.#isSaltGiven = true;
    return this.#change({ salt: checkInjectedSalt(salt) });
  }

  /** Refers to this Ethereum block, or else to a recent one. */
  async setReferenceBlock(hash?: Hex, options?: WaitOptions): Promise<void> {
    const session = this.#session;
    if (hash == null)
      return this.#choose(await session.wait(options, 'a block', 0, () => session.referenceBlock.get()));
    this.#change({ referenceBlock: argument.hash(hash, 'referenceBlock') });
    this.#chosenBlock = undefined;
  }

  /** @deprecated Only legacy nodes take a recipient. Without `address`, it is the validator two slots from now. */
  async setRecipient(address?: Address): Promise<Address> {
    const { eth, node } = this.#session;
    const [validators, now] = await Promise.all([eth.router.validators(), eth.getLatestBlockTimestamp()]);
    const slot = Math.floor(now / eth.blockDuration) + 2;
    const recipient = argument.address(address ?? validators[slot % validators.length], 'recipient');
    if (recipient !== ZERO_ADDRESS && !validators.includes(recipient))
      argument.fail('recipient', 'a validator', address);
    const pool = node as Partial<IVaraEthValidatorPoolProvider>;
    if (pool.hasValidator?.(recipient)) pool.setActiveValidator?.(recipient);
    this.#recipient = recipient;
    return recipient;
  }

  /** @deprecated The same as `setRecipient()`. */
  setSlotValidator(): Promise<Address> {
    return this.setRecipient();
  }

  /** @deprecated The same as `setRecipient()`. */
  setNextValidator(): Promise<Address> {
    return this.setRecipient();
  }

  /** @deprecated Lets a legacy node pick the validator, as it does by default. */
  setDefaultValidator(): Address {
    this.#recipient = ZERO_ADDRESS;
    return ZERO_ADDRESS;
  }

  /** @internal Settles the format and the reference block, after which the hash is known. */
  async prepare(): Promise<void> {
    const { dialect, referenceBlock } = this.#session;
    const [{ format }, chosen] = await Promise.all([
      dialect.get(),
      this.#draft.referenceBlock ? undefined : referenceBlock.get(),
    ]);
    if (this.#signing?.draft !== this.#draft) this.#format = format;
    if (chosen && !this.#draft.referenceBlock) this.#choose(chosen);
  }

  /** Signs, by default with the Ethereum client's signer. The senders do this themselves if need be. */
  async sign(signer?: IMessageSigner, options?: WaitOptions): Promise<Hex> {
    this.#isHashKnown = true;
    const sign = () => this.#sign(signer);
    return (await this.#session.wait(options, 'the signature', RECEIPT_BLOCKS, sign)).signed.signature;
  }

  /** Hands the transaction to the node, and does not wait for it to run. */
  async send(options?: WaitOptions): Promise<SendResult> {
    return sendOnly(this.#sendable(), options);
  }

  /** Resolves to this transaction's receipt, a Purged one too. It proves nothing until it has been validated. */
  async sendAndWaitForReceipt(options?: WaitOptions): Promise<InjectedTxReceipt> {
    return sendForReceipt(this.#sendable(), options);
  }

  /** @deprecated The same as `sendAndWaitForReceipt`. */
  sendAndWaitForPromise(options?: WaitOptions): Promise<InjectedTxReceipt> {
    return this.sendAndWaitForReceipt(options);
  }

  /** Resolves to the verified reply. Once it has been signed, a failure is an `InjectedTransactionError`. */
  async sendAndVerify(options?: WaitOptions): Promise<Preconfirmation> {
    return sendAndVerify(this.#sendable(), options);
  }

  get #sent(): Submission | undefined {
    const done = this.#signing?.draft === this.#draft ? this.#signing.done : undefined;
    return done?.mayBePooled ? done : undefined;
  }

  #sendable(): Sendable {
    checkSendable(this.#draft);
    return {
      session: this.#session,
      transaction: this,
      sent: this.#sent,
      sign: () => this.#sign(),
      renewReference: async () => {
        const chosen = this.#chosenBlock;
        if (this.#isHashKnown || !chosen || !(await hasChainJumped(this.#session.eth, chosen))) return false;
        this.#choose(await this.#session.referenceBlock.refresh());
        return true;
      },
    };
  }

  async #sign(signer?: IMessageSigner): Promise<Submission> {
    await this.prepare();
    const draft = this.#draft;
    if (signer || this.#signing?.draft !== draft) {
      this.#signing = { draft, submission: this.#createSubmission(signer ?? this.#session.eth.signer) };
    }
    const signing = this.#signing;
    const submission = await signing.submission.catch((error: unknown) => {
      if (this.#signing === signing) this.#signing = undefined;
      throw error;
    });
    if (this.#draft !== draft) {
      throw new InvalidArgumentError('The transaction was changed while it was being signed. Nothing was sent.');
    }
    signing.done = submission;
    submission.recipient = this.#recipient ?? ZERO_ADDRESS;
    return submission;
  }

  async #createSubmission(signer: IMessageSigner): Promise<Submission> {
    checkSendable(this.#draft);
    const fields = this.#fields();
    const format = this.#format;
    const chosenBlock = this.#chosenBlock;
    // A new signature leaves the hash as it was, and so does not call back a copy that was sent.
    const mayBePooled = this.#sent !== undefined;
    const txHash = hashInjectedTransaction(fields, format);
    const [signed, dialect] = await Promise.all([signFields(fields, format, signer), this.#session.dialect.get()]);
    const isReproducible = this.#isSaltGiven;
    return { signed, txHash, dialect, chosenBlock, isReproducible, recipient: ZERO_ADDRESS, mayBePooled, senders: 0 };
  }

  /** A new draft is what makes a signature stale. */
  #change(fields: Partial<Draft>): this {
    const isSame = Object.entries(fields).every(([name, value]) => this.#draft[name as keyof Draft] === value);
    if (!isSame) this.#draft = { ...this.#draft, ...fields };
    return this;
  }

  #choose(block: ReferenceBlock): void {
    this.#change({ referenceBlock: block.hash });
    this.#chosenBlock = block;
  }

  #fields(): InjectedTransactionFields {
    const { referenceBlock } = this.#draft;
    if (referenceBlock) return { ...this.#draft, referenceBlock };
    throw new InvalidArgumentError('The transaction has no reference block yet. Call setReferenceBlock() first.');
  }

  #reveal(): InjectedTransactionFields {
    const fields = this.#fields();
    this.#isHashKnown = true;
    return fields;
  }
}
