import type { Address, Hex, PublicClient } from 'viem';
import { InvalidArgumentError } from './errors.js';
import { EthereumClient, type EthereumClientOptions } from './ethereum/client.js';
import type { ITransactionSigner } from './ethereum/signers.js';
import type { Cached } from './injected/cached.js';
import type { Dialect } from './injected/dialect.js';
import type { IInjectedTransaction } from './injected/draft.js';
import type { Preconfirmation } from './injected/preconfirmation.js';
import { createDialectCache, Session } from './injected/session.js';
import { InjectedTx } from './injected/transaction.js';
import { ReceiptVerifier } from './injected/verifier.js';
import { type MailboxMessage, readMailbox } from './mailbox.js';
import { type MirrorMessage, type SentMirrorMessage, sendMirrorMessage } from './mirror-message.js';
import type { ReceiptPolicy } from './networks.js';
import { toNodeProvider } from './node/foreign-provider.js';
import type { IVaraEthProvider, NodeProvider } from './node/provider.js';
import { createCalls, createQueries, type NodeCalls, type NodeQueries, type ReadStateOptions } from './node/queries.js';
import { argument } from './protocol/check.js';
import type { ProgramState } from './protocol/state.js';
import { type WaitOptions, withDeadline } from './waiting.js';

/** Options of `VaraEthApi`. */
export interface VaraEthApiOptions {
  /** What a receipt must prove. By default one validator's signature will do. */
  receipts?: ReceiptPolicy | undefined;
}

const START_TIMEOUT_MS = 60_000;

/** A Vara.eth node and its Ethereum contracts, together. */
export class VaraEthApi {
  readonly provider: IVaraEthProvider;
  /** What the node knows: blocks, code, program state and pooled transactions. */
  readonly query: NodeQueries;
  /** Dry runs on the node. */
  readonly call: NodeCalls;
  /** @internal The provider, with its plumbing. */
  readonly node: NodeProvider;
  readonly #dialect: Cached<Dialect>;
  readonly #sessionIfAny: Session | undefined;

  /** Without `ethClient`, only `query` and `call` work. The node is asked for its version when that matters. */
  constructor(provider: IVaraEthProvider, ethClient?: EthereumClient, { receipts }: VaraEthApiOptions = {}) {
    this.provider = provider;
    this.node = toNodeProvider(provider);
    this.query = createQueries(this.node);
    this.call = createCalls(this.node);
    this.#dialect = createDialectCache(this.node);
    this.#sessionIfAny =
      ethClient && new Session(this.node, ethClient, new ReceiptVerifier(ethClient, receipts), this.#dialect);
  }

  /** As the constructor, and waits until the node and Ethereum have both answered. */
  static async create(
    provider: IVaraEthProvider,
    ethClient?: EthereumClient,
    options?: VaraEthApiOptions & WaitOptions,
  ): Promise<VaraEthApi> {
    return new VaraEthApi(provider, ethClient, options).start(options);
  }

  /** The Ethereum side. Throws if the api was made without it. */
  get eth(): EthereumClient {
    return this.#session.eth;
  }

  /** The node's RPC version. Null for a legacy node, and before the node has been asked. */
  get rpcVersion(): string | null {
    return this.#dialect.last?.version ?? null;
  }

  /** Checks the fields and picks a salt and a reference block. Nothing is signed yet. */
  async createInjectedTransaction(fields: IInjectedTransaction, options?: WaitOptions): Promise<InjectedTx> {
    const transaction = new InjectedTx(this.node, this.eth, fields, this.#session);
    await this.#session.wait(options, 'a reference block', 0, () => transaction.prepare());
    return transaction;
  }

  /**
   * Signs and sends an injected transaction, and resolves to its verified reply. The default timeout is 34 Ethereum
   * blocks, and at least a minute. Once it has been signed, a failure is an `InjectedTransactionError`.
   */
  async sendInjectedTransaction(fields: IInjectedTransaction, options?: WaitOptions): Promise<Preconfirmation> {
    return new InjectedTx(this.node, this.eth, fields, this.#session).sendAndVerify(options);
  }

  /** Sends a message in an Ethereum transaction, which costs gas and can carry ether. Resolves once that is mined. */
  async sendMirrorMessage(message: MirrorMessage, options?: WaitOptions): Promise<SentMirrorMessage> {
    return sendMirrorMessage(this.#session, message, options);
  }

  /** A program's committed state: the node's answer for `Mirror.stateHash()`. With `verify`, the node is not trusted. */
  async getProgramState(program: Address, options?: ReadStateOptions): Promise<ProgramState & { stateHash: Hex }> {
    return this.#session.wait(options, `the state of ${program}`, 0, async (signal) => {
      const stateHash = await this.eth.mirror(program).stateHash();
      const { queueHash, ...state } = await this.query.program.readState(stateHash, {
        signal,
        verify: options?.verify,
      });
      return { ...state, stateHash };
    });
  }

  /** What a program has mailed to `user`, by default the signer, as of its committed state. */
  async getMailbox(program: Address, user?: Address, options?: WaitOptions): Promise<MailboxMessage[]> {
    return this.#session.wait(options, `the mailbox of ${program}`, 0, async (signal) => {
      const owner = argument.address(user ?? (await this.eth.getAccountAddress()), 'user');
      return readMailbox(this.query, await this.eth.mirror(program).stateHash(), owner, signal);
    });
  }

  /** Closes the provider and ends all waits and subscriptions, those of `eth` too, so that the process can exit. */
  disconnect(): Promise<void> {
    const closing = this.node.disconnect();
    this.#sessionIfAny?.eth.endWaits(this.node.closed.reason);
    return closing;
  }

  /** @internal Waits until the node and Ethereum have both answered. */
  async start(options: WaitOptions | undefined): Promise<this> {
    const wait = { what: 'the node and the Ethereum endpoint', defaultTimeout: START_TIMEOUT_MS };
    await withDeadline(options, wait, (signal) =>
      Promise.all([this.#dialect.get(), this.#sessionIfAny?.eth.waitForInitialization({ signal })]),
    );
    return this;
  }

  get #session(): Session {
    if (this.#sessionIfAny) return this.#sessionIfAny;
    throw new InvalidArgumentError('This needs Ethereum. Give the api an EthereumClient, or use createVaraEthApi.');
  }
}

/** An api over your own provider and viem client, ready to use. `connect` makes those for you. */
export async function createVaraEthApi(
  provider: IVaraEthProvider,
  publicClient: PublicClient,
  routerAddress: Address,
  signer?: ITransactionSigner,
  options?: VaraEthApiOptions & EthereumClientOptions & WaitOptions,
): Promise<VaraEthApi> {
  return VaraEthApi.create(provider, new EthereumClient(publicClient, routerAddress, signer, options), options);
}
