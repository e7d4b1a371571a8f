import type { Address, BlockTag, GetBlockReturnType, Hex, PublicClient } from 'viem';
import { VaraEthError } from '../errors.js';
import { argument } from '../protocol/check.js';
import { type WaitOptions, withDeadline } from '../waiting.js';
import {
  blockTimeOf,
  type ChainOptions,
  checkEndpoint,
  checkedChainId,
  type Endpoint,
  pollingIntervalOf,
} from './endpoint.js';
import { MirrorClient } from './mirror.js';
import { RouterClient } from './router.js';
import { ask } from './rpc.js';
import { DynamicSigner, type ITransactionSigner, requireSigner } from './signers.js';
import type { UploadOptions } from './upload.js';
import { WrappedVaraClient } from './wrapped-vara.js';

/** Options of `EthereumClient`. */
export interface EthereumClientOptions extends ChainOptions, UploadOptions {}

const INITIALIZATION_TIMEOUT = 60_000;

/** Vara.eth's contracts on one Ethereum chain, with one signer for all of them. */
export class EthereumClient {
  readonly publicClient: PublicClient;
  readonly router: RouterClient;
  readonly #endpoint: Endpoint;
  #waits = new AbortController();
  #signer: ITransactionSigner | undefined;
  #initializing: Promise<true> | undefined;
  #initialized: { chainId: number; wvara: WrappedVaraClient } | undefined;

  constructor(
    publicClient: PublicClient,
    routerAddress: Address,
    signer?: ITransactionSigner,
    options: EthereumClientOptions = {},
  ) {
    this.#endpoint = checkEndpoint({ ...options, publicClient, closed: () => this.#waits.signal });
    this.publicClient = publicClient;
    this.#signer = signer;
    this.router = new RouterClient({
      ...options,
      ...this.#endpoint,
      signer,
      address: argument.address(routerAddress, 'routerAddress'),
    });
    // A failure is not lost: `waitForInitialization` tries again and reports it.
    this.#initialize().catch(() => {});
  }

  /** Checks that the endpoint serves the configured chain and a Router, and finds wVARA. Default timeout: a minute. */
  waitForInitialization(options?: WaitOptions): Promise<true> {
    const wait = { what: 'the Ethereum endpoint', defaultTimeout: INITIALIZATION_TIMEOUT, closed: this.#waits.signal };
    return withDeadline(options, wait, () => this.#initialize());
  }

  /** Available after `waitForInitialization`. */
  get wvara(): WrappedVaraClient {
    return this.#ready.wvara;
  }

  /** Available after `waitForInitialization`. */
  get chainId(): number {
    return this.#ready.chainId;
  }

  /** Throws `SigningError` if there is none. */
  get signer(): ITransactionSigner {
    return requireSigner(this.#signer);
  }

  get hasSigner(): boolean {
    return this.#signer !== undefined;
  }

  /** The usual time between blocks. */
  get blockTimeMs(): number {
    return blockTimeOf(this.#endpoint);
  }

  /** The same in seconds. */
  get blockDuration(): number {
    return this.blockTimeMs / 1000;
  }

  /** Also sets the signer of `router`, `wvara` and every `mirror`. */
  setSigner(signer: ITransactionSigner): this {
    this.#signer = signer;
    this.router.setSigner(signer);
    this.#initialized?.wvara.setSigner(signer);
    return this;
  }

  resetSigner(): this {
    this.#signer = undefined;
    this.router.resetSigner();
    this.#initialized?.wvara.resetSigner();
    return this;
  }

  /** A client for a program's Mirror, which signs with this client's signer of the moment. */
  mirror(address: Address): MirrorClient {
    return new MirrorClient({ ...this.#endpoint, address, signer: new DynamicSigner(() => this.#signer) });
  }

  async getAccountAddress(): Promise<Address> {
    return this.signer.getAddress();
  }

  /** Never from a cache. */
  async getBlockNumber(): Promise<number> {
    return Number(await ask(this.publicClient.request({ method: 'eth_blockNumber' })));
  }

  /** In Unix seconds. */
  async getLatestBlockTimestamp(): Promise<number> {
    return Number((await this.getBlock()).timestamp);
  }

  /** A mined block, by number, hash or tag. */
  async getBlock(block: number | bigint | Hex | Exclude<BlockTag, 'pending'> = 'latest'): Promise<GetBlockReturnType> {
    if (typeof block !== 'string')
      return ask(this.publicClient.getBlock({ blockNumber: argument.uint(block, 'block', 64) }));
    if (block.startsWith('0x')) return ask(this.publicClient.getBlock({ blockHash: argument.hash(block, 'block') }));
    return ask(this.publicClient.getBlock({ blockTag: block as 'latest' }));
  }

  /** @internal The pause between polls of Ethereum, in milliseconds. */
  pollingInterval(): number {
    return pollingIntervalOf(this.#endpoint);
  }

  /** @internal Ends every wait and watcher of this client and its contracts. Later ones work as usual. */
  endWaits(reason: Error): void {
    const waits = this.#waits;
    this.#waits = new AbortController();
    waits.abort(reason);
  }

  get #ready() {
    if (this.#initialized) return this.#initialized;
    throw new VaraEthError('NOT_INITIALIZED', 'The Ethereum client is not ready. Await waitForInitialization() first.');
  }

  #initialize(): Promise<true> {
    const discover = async (): Promise<true> => {
      const chainId = await checkedChainId(this.#endpoint);
      const address = await this.router.wrappedVara();
      this.#initialized = {
        chainId,
        wvara: new WrappedVaraClient({ ...this.#endpoint, address, signer: this.#signer }),
      };
      return true;
    };
    this.#initializing ??= discover().catch((error) => {
      this.#initializing = undefined;
      throw error;
    });
    return this.#initializing;
  }
}
