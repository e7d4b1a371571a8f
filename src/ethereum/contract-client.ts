import type {
  Abi,
  Address,
  ContractEventName,
  ContractFunctionArgs,
  ContractFunctionName,
  ContractFunctionReturnType,
  Hex,
  PublicClient,
} from 'viem';
import { decodeFunctionResult, encodeFunctionData, numberToHex } from 'viem/utils';
import { InvalidArgumentError, InvalidResponseError } from '../errors.js';
import { argument } from '../protocol/check.js';
import { onAbort } from '../waiting.js';
import { type ChainOptions, checkEndpoint, checkedChainId, type Endpoint, pollingIntervalOf } from './endpoint.js';
import { type DecodedLog, eventsIn, topicsOf } from './events.js';
import { ask, detailOf, lowerAddresses } from './rpc.js';
import { type ITransactionSigner, requireSigner, type TransactionOptions, type TransactionRequest } from './signers.js';
import { noContractAt, TxManager, type Write } from './tx-manager.js';

/** Arguments of `getRouterClient`, `getMirrorClient` and `getWrappedVaraClient`. */
export interface ContractClientParameters extends ChainOptions {
  address: Address;
  publicClient: PublicClient;
  /** Needed for writes. */
  signer?: ITransactionSigner | undefined;
}

type View = 'pure' | 'view';
type Change = 'nonpayable' | 'payable';

export function encodeCall(abi: Abi, functionName: string, args: unknown): Hex {
  try {
    return encodeFunctionData({ abi, functionName, args: args as unknown[] });
  } catch (error) {
    throw new InvalidArgumentError(`The arguments of ${functionName} are wrong: ${detailOf(error)}`);
  }
}

/** What the Router, Mirror and wVARA clients share. */
export abstract class ContractClient<abi extends Abi> {
  readonly address: Address;
  /** @internal */
  protected readonly endpoint: Endpoint;
  readonly #abi: abi;
  #signer: ITransactionSigner | undefined;

  constructor(abi: abi, parameters: ContractClientParameters) {
    this.#abi = abi;
    this.address = argument.address(parameters.address, 'address');
    this.endpoint = checkEndpoint(parameters);
    this.#signer = parameters.signer;
  }

  /** Throws `SigningError` if there is none. */
  get signer(): ITransactionSigner {
    return requireSigner(this.#signer);
  }

  setSigner(signer: ITransactionSigner): this {
    this.#signer = signer;
    return this;
  }

  resetSigner(): this {
    this.#signer = undefined;
    return this;
  }

  /** Calls any getter of the contract, at the latest block or at `blockNumber`. */
  async read<name extends ContractFunctionName<abi, View>>(
    functionName: name,
    args?: ContractFunctionArgs<abi, View, name>,
    { blockNumber }: { blockNumber?: bigint | number | undefined } = {},
  ): Promise<ContractFunctionReturnType<abi, View, name>> {
    const abi: Abi = this.#abi;
    const call = { to: this.address, data: encodeCall(abi, functionName, args) };
    const block = blockNumber === undefined ? 'latest' : numberToHex(argument.uint(blockNumber, 'blockNumber', 64));
    await checkedChainId(this.endpoint);
    const data = await ask(this.endpoint.publicClient.request({ method: 'eth_call', params: [call, block] }));
    if (data === '0x') throw noContractAt(this.address);
    try {
      return lowerAddresses(decodeFunctionResult({ abi, functionName: functionName as string, data })) as never;
    } catch {
      throw new InvalidResponseError(`The answer of ${this.address} to ${functionName}() does not decode.`);
    }
  }

  /** @internal */
  protected write<name extends ContractFunctionName<abi, Change>>(
    functionName: name,
    args: ContractFunctionArgs<abi, Change, name>,
    options: TransactionOptions & Pick<TransactionRequest, 'value'> & Pick<Write<abi>, 'emptyRevertAdvice'> = {},
  ): TxManager<abi> {
    const { gas, nonce, maxFeePerGas, maxPriorityFeePerGas, gasPrice, value, emptyRevertAdvice } = options;
    const given = Object.entries({ gas, nonce, maxFeePerGas, maxPriorityFeePerGas, gasPrice, value });
    const request = {
      to: this.address,
      data: encodeCall(this.#abi, functionName, args),
      ...Object.fromEntries(given.filter(([, field]) => field !== undefined)),
    };
    return new TxManager({
      endpoint: this.endpoint,
      abi: this.#abi,
      request,
      getSigner: () => this.signer,
      emptyRevertAdvice,
    });
  }

  /** @internal Calls `listener` for each such event from now on, until the returned function is called. */
  protected watch<name extends ContractEventName<abi>>(
    eventName: name,
    listener: (event: DecodedLog<abi, name>) => unknown,
    onError?: (error: unknown) => void,
  ): () => void {
    const stopped = new AbortController();
    const { signal } = stopped;
    const stop = () => stopped.abort();
    onAbort(signal, onAbort(this.endpoint.closed?.(), stop));
    const filter = { addresses: [this.address], topics: topicsOf(this.#abi, eventName) };
    const deliver = async (event: DecodedLog<abi, name>) => signal.aborted || listener(event);
    const follow = async () => {
      const { pollLogs } = await import('./log-poller.js');
      const interval = pollingIntervalOf(this.endpoint);
      for await (const { logs } of pollLogs(this.endpoint.publicClient, { ...filter, interval, signal, onError })) {
        for (const event of eventsIn(logs, this.address, this.#abi, eventName)) {
          await deliver(event).catch(onError ?? console.error);
        }
      }
    };
    follow().catch((error) => signal.aborted || console.error(error));
    return stop;
  }
}
