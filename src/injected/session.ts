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
  /** The height of the newest Ethereum block that the node has synced. Only for `refresh`. */
  readonly nodeHeight: Cached<bigint>;
  readonly finalizedHeight: Cached<bigint>;
  readonly #followers = new Map<Address, ProgramFollower>();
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
        return chooseReferenceBlock(eth, this.query, previous);
      },
      ({ lifetime }) => lifetime,
    );
    this.nodeHeight = new Cached(
      async () => BigInt((await this.query.block.header()).height),
      () => 0,
    );
    this.finalizedHeight = new Cached(
      async () => (await eth.getBlock('finalized')).number,
      () => eth.blockDuration * 1000,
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

  /** The shared follower of a program. Call its `hold` in the same tick. */
  follower(program: Address): ProgramFollower {
    const forget = () => this.#followers.get(program) === follower && this.#followers.delete(program);
    const follower = this.#followers.get(program) ?? new ProgramFollower(this.node, this.eth, program, forget);
    this.#followers.set(program, follower);
    return follower;
  }

  /** Waits, by default for this many Ethereum blocks and at least a minute, and not past `disconnect()`. */
  wait<T>(options: WaitOptions | undefined, what: string, blocks: number, work: (signal: AbortSignal) => Promise<T>) {
    const defaultTimeout = Math.max(60_000, blocks * this.eth.blockDuration * 1000);
    return withDeadline(options, { what, defaultTimeout, closed: this.node.closed }, work);
  }
}
