import type { Abi, Address, ContractEventName, Hex, TransactionReceipt } from 'viem';
import { VaraEthError } from '../errors.js';
import { abortable, type WaitOptions } from '../waiting.js';
import { checkedChainId, type Endpoint, MINING_TIMEOUT } from './endpoint.js';
import { ContractRevertError, TransactionError } from './errors.js';
import { type DecodedLog, eventsIn } from './events.js';
import { ask, toRpcCall } from './rpc.js';
import type { SentTransaction } from './sent-transaction.js';
import type { ITransactionSigner, TransactionRequest } from './signers.js';
import { type Watch, watchUntil } from './watch.js';

/** One write to a contract. Nothing is sent until you ask. */
export interface ITxManager<abi extends Abi = Abi> {
  /** The block of the receipt last read; null before that. */
  readonly blockNumber: bigint | null;
  /** Sends the transaction and resolves with its hash. Calling it again never sends a second one. */
  send(options?: WaitOptions): Promise<Hex>;
  /** `send`, then `getReceipt`. */
  sendAndWaitForReceipt(options?: WaitOptions): Promise<TransactionReceipt>;
  /** Waits until the transaction, or a speed-up of it, is mined. A revert rejects. Default timeout: five minutes. */
  getReceipt(options?: WaitOptions): Promise<TransactionReceipt>;
  estimateGas(): Promise<bigint>;
  /** Waits for the receipt, and decodes the first log of this name that the called contract emitted. */
  findEvent<name extends ContractEventName<abi>>(name: name, options?: WaitOptions): Promise<DecodedLog<abi, name>>;
  getTx(): TransactionRequest;
}

/** A write with the extras that belong to it. */
export type TxManagerWithHelpers<Helpers, abi extends Abi = Abi> = ITxManager<abi> & Helpers;

export interface Write<abi extends Abi> {
  endpoint: Endpoint;
  abi: abi;
  request: TransactionRequest;
  getSigner(): ITransactionSigner;
  /** Completes "it reverted with no reason". */
  emptyRevertAdvice?: string;
  /** Slow preparation, which gives a replacement for `signer.sendTransaction`. */
  prepare?(signer: ITransactionSigner): Promise<(request: TransactionRequest) => Promise<Hex>>;
}

export const noContractAt = (address: Address) =>
  new VaraEthError('NO_CONTRACT', `There is no such contract at ${address}. Check the address and the network.`);

/** State can change between the estimate and the block. */
const withMargin = (gas: bigint) => gas + gas / 5n;

/** What the clients' writes return: see `ITxManager`. */
export class TxManager<abi extends Abi = Abi> implements ITxManager<abi> {
  blockNumber: bigint | null = null;
  readonly #write: Write<abi>;
  #sending: Promise<SentTransaction> | undefined;
  #sent: SentTransaction | undefined;
  #isWithSigner = false;

  /** @internal */
  constructor(write: Write<abi>) {
    this.#write = write;
  }

  getTx(): TransactionRequest {
    return { ...this.#write.request };
  }

  async estimateGas(): Promise<bigint> {
    const { endpoint, request, getSigner, emptyRevertAdvice: advice } = this.#write;
    const call = toRpcCall(await getSigner().getAddress(), request);
    try {
      return BigInt(await ask(endpoint.publicClient.request({ method: 'eth_estimateGas', params: [call] })));
    } catch (error) {
      throw advice && error instanceof ContractRevertError && error.data === '0x'
        ? new ContractRevertError(error, { advice })
        : error;
    }
  }

  send(options?: WaitOptions): Promise<Hex> {
    return this.wait(options, 'the transaction to be sent', async ({ signal }) => (await this.#sendOnce(signal)).hash);
  }

  sendAndWaitForReceipt(options?: WaitOptions): Promise<TransactionReceipt> {
    return this.wait(options, 'the transaction to be mined', async (watch) => {
      await this.#sendOnce(watch.signal);
      return this.mined(watch);
    });
  }

  getReceipt(options?: WaitOptions): Promise<TransactionReceipt> {
    return this.wait(options, 'the transaction to be mined', (watch) => this.mined(watch));
  }

  async findEvent<name extends ContractEventName<abi>>(
    name: name,
    options?: WaitOptions,
  ): Promise<DecodedLog<abi, name>> {
    return this.eventOf(await this.getReceipt(options), name);
  }

  /** @internal */
  eventOf<name extends ContractEventName<abi>>(
    { logs, transactionHash }: TransactionReceipt,
    name: name,
  ): DecodedLog<abi, name> {
    const [event] = eventsIn(logs, this.#write.request.to, this.#write.abi, name);
    if (event) return event;
    throw new TransactionError('EVENT_NOT_FOUND', transactionHash, `Transaction ${transactionHash} logged no ${name}.`);
  }

  /** @internal The receipt is read afresh each time, as a reorg can change it. */
  async mined(watch: Watch): Promise<TransactionReceipt> {
    if (!this.#sending) throw new VaraEthError('NOT_SENT', 'The transaction has not been sent. Call send() first.');
    const receipt = await (this.#sent ?? (await this.#sending)).mined(watch);
    this.blockNumber = receipt.blockNumber;
    return receipt;
  }

  /** @internal */
  wait<T>(
    options: WaitOptions | undefined,
    what: string,
    work: (watch: Watch) => Promise<T>,
    defaultTimeout = MINING_TIMEOUT,
  ): Promise<T> {
    const outstanding = () => (this.#isWithSigner ? { txHash: this.#sent?.hash } : undefined);
    return watchUntil(options, { what, defaultTimeout, outstanding, closed: this.#write.endpoint.closed?.() }, work);
  }

  #sendOnce(signal: AbortSignal): Promise<SentTransaction> {
    this.#sending ??= this.#submit(signal).catch((error) => {
      // A transaction that may be out there is kept, so that a retry waits for it instead of doubling it.
      if (this.#sent) this.#sending = Promise.resolve(this.#sent);
      else if (!this.#isWithSigner) this.#sending = undefined;
      throw error;
    });
    return this.#sending;
  }

  async #submit(signal: AbortSignal): Promise<SentTransaction> {
    const { endpoint, request, getSigner, prepare } = this.#write;
    const signer = getSigner();
    const checks = Promise.all([
      import('./sent-transaction.js'),
      checkedChainId(endpoint),
      ask(endpoint.publicClient.getCode({ address: request.to })),
      request.gas ?? this.estimateGas().then(withMargin),
    ]);
    const [{ SentTransaction }, chainId, code, gas] = await abortable(checks, signal);
    // A call to an address without code would succeed, and keep any ether.
    if (!code) throw noContractAt(request.to);
    const send = prepare
      ? await abortable(prepare(signer), signal)
      : (ready: TransactionRequest) => signer.sendTransaction(ready);
    signal.throwIfAborted();
    this.#isWithSigner = true;
    try {
      this.#sent = new SentTransaction(endpoint, await send({ ...request, chainId, gas }));
    } catch (error) {
      if (!(error instanceof TransactionError)) this.#isWithSigner = false;
      else if (error.txHash) this.#sent = new SentTransaction(endpoint, error.txHash);
      throw error;
    }
    // It is sent whether or not this works, and a later poll asks again.
    await ask(this.#sent.lookUp()).catch(() => {});
    return this.#sent;
  }
}
