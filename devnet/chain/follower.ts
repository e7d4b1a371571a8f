import type { Address, Hex, RpcBlock, RpcLog } from 'viem';
import { BoundedMap } from '../../src/bounded-map.js';
import { VaraEthError } from '../../src/errors.js';
import type { ChainClient } from './client.js';
import { type ChainRequest, createLogReader, EMPTY_LEDGER, type Ledger } from './requests.js';

const KEPT_BLOCKS = 4096;
const SYNC_ATTEMPTS = 5;

export interface EthBlock {
  hash: Hex;
  parentHash: Hex;
  number: number;
  timestamp: number;
  requests: ChainRequest[];
  ledger: Ledger;
}

type Header = RpcBlock<'latest', false>;

/** The executor's view of Ethereum: recent blocks with their requests, kept right across reorgs. */
export class ChainFollower {
  /** Tells a sync that began before some moment from one that began after it. */
  syncsStarted = 0;
  /** Oldest first, without gaps. Replaced, never changed, so a snapshot can hold it. */
  #canonical: readonly EthBlock[] = [];
  readonly #abandoned = new BoundedMap<Hex, EthBlock>(KEPT_BLOCKS);
  readonly #reverted = new WeakSet<EthBlock>();
  #byHash = new Map<Hex, EthBlock>();
  readonly #client: ChainClient;
  readonly #readLogs: ReturnType<typeof createLogReader>;

  constructor(client: ChainClient, router: Address) {
    this.#client = client;
    this.#readLogs = createLogReader(router);
  }

  get head(): EthBlock {
    return this.#canonical.at(-1) as EthBlock;
  }

  get oldest(): EthBlock {
    return this.#canonical[0] as EthBlock;
  }

  at(number: number): EthBlock | undefined {
    return this.#canonical[number - this.oldest.number];
  }

  after(number: number): EthBlock[] {
    return this.#canonical.slice(Math.max(0, number + 1 - this.oldest.number));
  }

  /** Any recent block, on the chain or off it. */
  find(hash: Hex): EthBlock | undefined {
    return this.#byHash.get(hash) ?? this.#abandoned.get(hash);
  }

  isCanonical(block: EthBlock): boolean {
    return this.#byHash.has(block.hash);
  }

  /** Whether a reorg removed `block`. Going back to a snapshot is none: clients may still refer to what came after it. */
  isReorganised(block: EthBlock): boolean {
    return !this.isCanonical(block) && !this.#reverted.has(block);
  }

  /** The height at which `block`'s branch leaves the chain, and the blocks of the branch above it. */
  forkPoint(block: EthBlock): { ancestor: number; dropped: EthBlock[] } {
    const dropped: EthBlock[] = [];
    for (let at: EthBlock | undefined = block; at && !this.isCanonical(at); at = this.find(at.parentHash))
      dropped.push(at);
    return { ancestor: block.number - dropped.length, dropped };
  }

  /** Catches up with anvil, keeping every block from `keepFrom` on. Returns whether the head changed. */
  async sync(keepFrom = 0, attempt = 1): Promise<boolean> {
    this.syncsStarted += 1;
    const headers: Header[] = [];
    let header = await this.#client.anvil<Header | null>('eth_getBlockByNumber', 'latest', false);
    while (header && !this.#byHash.has(header.hash)) {
      headers.push(header);
      if (this.#byHash.has(header.parentHash) || Number(header.number) === 0) break;
      header = await this.#client.anvil<Header | null>('eth_getBlockByHash', header.parentHash, false);
    }
    if (!header) {
      // A reorg may have overtaken the walk.
      if (attempt < SYNC_ATTEMPTS) return this.sync(keepFrom, attempt + 1);
      throw new VaraEthError(
        'DEVNET_CHAIN_BROKEN',
        "anvil's chain lacks a block, as it does after evm_revert to one that a reorg removed. Start another devnet.",
      );
    }
    if (headers.length === 0 && header.hash === this.head.hash) return false;

    const firstNew = Number(header.number) + (headers.length === 0 ? 1 : 0);
    const blocks = this.#canonical.filter((block) => block.number < firstNew);
    for (const { hash, parentHash, number, timestamp, transactions } of headers.reverse()) {
      const logs =
        transactions.length > 0 ? await this.#client.anvil<RpcLog[]>('eth_getLogs', { blockHash: hash }) : [];
      const contents = this.#readLogs(logs, blocks.at(-1)?.ledger ?? EMPTY_LEDGER);
      blocks.push({ hash, parentHash, number: Number(number), timestamp: Number(timestamp), ...contents });
    }
    for (const block of this.#canonical) if (block.number >= firstNew) this.#abandoned.set(block.hash, block);
    const oldestKept = Math.min(keepFrom, (blocks.at(-1) as EthBlock).number) - KEPT_BLOCKS;
    this.#adopt(blocks.filter((block) => block.number > oldestKept));
    return true;
  }

  /** Gives a function that returns to the chain as it is now. */
  save(): () => void {
    const blocks = this.#canonical;
    return () => {
      const before = this.#canonical;
      this.#adopt(blocks);
      for (const block of before.filter((each) => !this.isCanonical(each))) {
        this.#abandoned.set(block.hash, block);
        this.#reverted.add(block);
      }
    };
  }

  #adopt(blocks: readonly EthBlock[]): void {
    this.#canonical = blocks;
    this.#byHash = new Map(blocks.map((block) => [block.hash, block]));
  }
}
