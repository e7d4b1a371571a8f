import type { Address } from 'viem';
import type { EthereumClient } from '../ethereum/client.js';
import type { NodeProvider } from '../node/provider.js';
import { createQueries, type NodeQueries } from '../node/queries.js';
import { type WaitOptions, withDeadline } from '../waiting.js';
import { Cached } from './cached.js';
import { type Dialect, detectDialect } from './dialect.js';
import { ProgramFollower } from './follower.js';
import { chooseReferenceBlock, type ReferenceBlock } from './reference-block.js';
import { ReceiptVerifier } from './verifier.js';

/** A node can be upgraded under a client that runs for weeks. */
const LEGACY_RECHECK_MS = 600_000;

export const createDialectCache = (node: NodeProvider): Cached<Dialect> =>
  new Cached(
    () => detectDialect(node),
    ({ version }) => (version === null ? LEGACY_RECHECK_MS : Number.POSITIVE_INFINITY),
  );

const sessions = /* @__PURE__ */ new WeakMap<EthereumClient, Session>();

/** What the injected transactions of one client share: caches, subscriptions and the rules for receipts. */
export class Session {
  readonly node: NodeProvider;
  readonly eth: EthereumClient;
  readonly query: NodeQueries;
  readonly verifier: ReceiptVerifier;
  readonly dialect: Cached<Dialect>;
  readonly referenceBlock: Cached<ReferenceBlock>;
  /** Ethereum's height by the node or by the endpoint, whichever is ahead, as either may lag. Only for `refresh`. */
  readonly headHeight: Cached<bigint>;
  readonly finalizedHeight: Cached<bigint>;
  /** A follower lives while its feed runs or a result refers to it, and no longer. */
  readonly #followers = new Map<Address, WeakRef<ProgramFollower>>();
  readonly #collected = new FinalizationRegistry<Address>((program) => {
    if (!this.#followers.get(program)?.deref()) this.#followers.delete(program);
  });
  readonly #running = new Map<string, Promise<unknown>>();

  constructor(node: NodeProvider, eth: EthereumClient, verifier: ReceiptVerifier, dialect = createDialectCache(node)) {
    this.node = node;
    this.eth = eth;
    this.query = createQueries(node);
    this.verifier = verifier;
    this.dialect = dialect;
    this.referenceBlock = new Cached(
      async (previous) => {
        await eth.waitForInitialization();
        return chooseReferenceBlock(eth, node, previous);
      },
      ({ lifetime }) => lifetime,
    );
    this.headHeight = new Cached(
      async () => {
        const [{ height }, number] = await Promise.all([this.query.block.header(), eth.getBlockNumber()]);
        return BigInt(Math.max(height, number));
      },
      () => 0,
    );
    this.finalizedHeight = new Cached(
      async () => (await eth.getBlock('finalized')).number,
      () => eth.blockTimeMs,
    );
    sessions.set(eth, this);
  }

  /** For objects that a user builds by hand: they get the receipt policy of the api that has this Ethereum client. */
  static verifierOf(eth: EthereumClient): ReceiptVerifier {
    return sessions.get(eth)?.verifier ?? new ReceiptVerifier(eth);
  }

  static of(node: NodeProvider, eth: EthereumClient): Session {
    const known = sessions.get(eth);
    return known?.node === node ? known : new Session(node, eth, Session.verifierOf(eth));
  }

  /** Runs `work`, unless work with this key is running already. */
  share<T>(key: string, work: () => Promise<T>): Promise<T> {
    const running = this.#running.get(key) ?? work().finally(() => this.#running.delete(key));
    this.#running.set(key, running);
    return running as Promise<T>;
  }

  /** The shared follower of a program. */
  follower(program: Address): ProgramFollower {
    const known = this.#followers.get(program)?.deref();
    if (known) return known;
    const follower = new ProgramFollower(this.node, this.eth, program);
    this.#followers.set(program, new WeakRef(follower));
    this.#collected.register(follower, program);
    return follower;
  }

  /** Waits, by default for this many Ethereum blocks and at least a minute, and not past `disconnect()`. */
  wait<T>(options: WaitOptions | undefined, what: string, blocks: number, work: (signal: AbortSignal) => Promise<T>) {
    const defaultTimeout = Math.max(60_000, blocks * this.eth.blockTimeMs);
    return withDeadline(options, { what, defaultTimeout, closed: this.node.closed }, work);
  }
}
