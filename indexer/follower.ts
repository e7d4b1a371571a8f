import type { Address, Hex } from 'viem';
import { onAbort } from '../src/waiting.js';
import { FinalityViolatedError } from './errors.js';
import { type Chain, fetchHeaders } from './ethereum/chain.js';
import { finalChunks, linkedChunk } from './ethereum/chunks.js';
import type { Head } from './ethereum/heads.js';
import { toHeader } from './ethereum/wire.js';
import type { Feed } from './feed/feed.js';
import type { Chunk } from './rows.js';
import { type Call, quantity } from './rpc/endpoint.js';
import { RpcFailure } from './rpc/failure.js';
import { finalize, storeChunk } from './store/chunk.js';
import { buildDeferredIndexes } from './store/indexes.js';
import { rollBack } from './store/rollback.js';
import type { State } from './store/write.js';
import type { Term } from './term.js';

/** How many blocks near the head are read and stored together. */
const WINDOW = 100;
/** One node on a dead fork must not stop the indexer, so a breach of finality has to be seen this often in a row. */
const BREACHES_TO_BELIEVE = 3;

interface StoredBlock {
  number: number;
  hash: Hex;
}

/**
 * Keeps the database at the head of Ethereum. Final blocks are read by range; the rest one by one by hash, each linked
 * to its parent. Both become chunks, and are stored alike.
 */
export class Follower {
  #programs = new Set<Address>();
  #breaches = 0;
  #indexesBuilt = false;
  #caughtUpOnce = false;
  #attempts = 0;

  constructor(
    private readonly term: Term,
    private readonly feed: Feed | undefined,
  ) {}

  get #state(): State {
    return this.term.progress.state as State;
  }

  /** Reads again what is kept in memory, as after any failure or reorg. */
  async loadPrograms(): Promise<void> {
    const { store, decoders, progress } = this.term;
    progress.databaseAnswered(await store.readState());
    const programs = await store.query<{ address: Address; code_id: Hex }>(
      `select address, code_id from ${store.s}.stored_programs`,
    );
    decoders.learnPrograms(programs);
    this.#programs = new Set(programs.map((program) => program.address));
    this.feed?.watch(this.#programs);
  }

  async buildIndexes(): Promise<void> {
    if (this.#indexesBuilt) return;
    const { store, progress, logger, signal } = this.term;
    const { phase } = progress;
    await buildDeferredIndexes(store, signal, () => {
      progress.phase = 'indexing';
      logger.info({}, 'Building indexes');
    });
    progress.phase = phase;
    this.#indexesBuilt = true;
  }

  /** Returns once `toBlock` is stored. After a failure it can be called again. */
  async follow(): Promise<void> {
    const { endpoints, heads, settings, signal, store } = this.term;
    const attempt = new AbortController();
    const forget = onAbort(signal, () => attempt.abort(signal.reason));
    const chain = { endpoints, router: settings.router, signal: attempt.signal };
    try {
      if (this.#attempts++ > 0) {
        // A write takes the cursor's lock, and so waits out a commit whose answer was lost.
        await store.write(async () => {});
        await this.loadPrograms();
        await heads.poll(signal);
      }
      await this.#checkStored(chain);
      for (;;) {
        await store.resumeHooks(signal);
        const head = heads.current;
        if (await this.#step(chain, head)) continue;
        await this.#atHead(head);
        if (this.#state.indexed_block >= settings.toBlock) return;
        await heads.fresh(signal, head.askedAt);
      }
    } catch (error) {
      // What fails after each answer has passed its own checks is a contradiction, which another endpoint may not have.
      if (error instanceof RpcFailure) endpoints.rotate();
      throw error;
    } finally {
      forget();
      attempt.abort();
    }
  }

  /** Does the next thing that this head calls for. Returns false if there is none. */
  async #step(chain: Chain, head: Head): Promise<boolean> {
    const { latest, finalized } = head;
    const { indexed_block: cursor, finalized_block: finalCursor } = this.#state;
    const target = Math.min(latest.number, this.term.settings.toBlock);
    const stored = await this.#storedHashes([latest.number, finalized.number, cursor]);
    const contradicted = [latest, finalized].find(({ number, hash }) => (stored.get(number) ?? hash) !== hash);
    if (contradicted) await this.#undoFork(chain, contradicted.number);
    else if (cursor < target && finalized.number > cursor + (cursor === finalCursor ? 0 : WINDOW)) {
      if (cursor === finalCursor || (await this.#checkStored(chain, head))) await this.#readFinal(chain, head);
    } else if (cursor < target) await this.#readLinked(chain, head, Math.min(target, cursor + WINDOW), stored);
    else if (finalized.number > finalCursor && stored.has(finalized.number)) {
      await this.term.store.write((write) => finalize(write, finalized.number));
    } else return false;
    return true;
  }

  async #readFinal(chain: Chain, { finalized }: Head): Promise<void> {
    const range = { from: this.#state.indexed_block + 1, to: Math.min(finalized.number, this.term.settings.toBlock) };
    if (range.to - range.from > WINDOW) this.term.progress.phase = 'backfill';
    for await (const chunk of finalChunks(chain, { ...range, finalized }, this.#programs)) await this.#store(chunk);
  }

  async #readLinked(chain: Chain, { latest, finalized }: Head, to: number, stored: Map<number, Hex>): Promise<void> {
    const { indexed_block: cursor, finalized_block: finalCursor } = this.#state;
    const numbers = Array.from({ length: to - cursor }, (_, at) => cursor + 1 + at);
    const headers = await fetchHeaders(chain, to === latest.number ? numbers.slice(0, -1) : numbers);
    if (to === latest.number) headers.push(latest);
    if (headers.some((header, at) => at > 0 && header.parentHash !== headers[at - 1]?.hash)) {
      throw new RpcFailure('lagging', 'The chain changed while its headers were being read.');
    }
    if (stored.has(cursor) && headers[0]?.parentHash !== stored.get(cursor)) return this.#undoFork(chain, cursor);
    // A block is final only as an ancestor of the very block that the chain calls final.
    const hashAtFinal = stored.get(finalized.number) ?? headers.find(({ number }) => number === finalized.number)?.hash;
    const chunk = await linkedChunk(chain, headers, this.#programs);
    await this.#store({ ...chunk, finalized: hashAtFinal === finalized.hash ? finalized.number : finalCursor });
  }

  async #store(chunk: Chunk): Promise<void> {
    const { store, decoders, progress, endpoints, identity, settings, signal } = this.term;
    const created = chunk.programs.map((program) => program.address);
    signal.throwIfAborted();
    this.feed?.watch(created);
    await this.feed?.fetchIdls(chunk.programs.map((program) => program.code_id));
    // What the feed has shown goes first, so that the batch that commits it finds it.
    await this.feed?.drain();
    await decoders.refresh();
    await store.write((write) => storeChunk(write, chunk, decoders, this.feed !== undefined));
    for (const address of created) this.#programs.add(address);
    progress.stored(chunk.to - chunk.from + 1, chunk.logs.length);
    this.#breaches = 0;
    await store.resumeHooks(signal);
    if (settings.ethRpc.length > 1 && (await identity.findLandmark(store))) endpoints.reverifyOthers();
  }

  async #atHead({ latest }: Head): Promise<void> {
    const { store, decoders, progress, settings, logger } = this.term;
    await this.buildIndexes();
    await decoders.refresh();
    progress.phase = 'live';
    if (this.#caughtUpOnce) return;
    this.#caughtUpOnce = true;
    logger.info({ block: this.#state.indexed_block, head: latest.number }, 'Caught up');
    if ((await store.query(`select from ${store.s}.stored_logs limit 1`)).length > 0) return;
    logger.warn(
      { router: settings.router },
      'No log was found: check the Router address, the first block and the endpoint',
    );
  }

  async #storedHashes(numbers: number[]): Promise<Map<number, Hex>> {
    const { store } = this.term;
    const blocks = await store.query<StoredBlock>(
      `select number, hash from ${store.s}.blocks where number = any($1)`,
      numbers,
    );
    return new Map(blocks.map(({ number, hash }) => [number, hash]));
  }

  #storedBlocks(upTo: number, limit: number): Promise<StoredBlock[]> {
    const { store } = this.term;
    const text = `select number, hash from ${store.s}.blocks where number <= $1 order by number desc limit $2`;
    return store.query<StoredBlock>(text, upTo, limit);
  }

  /**
   * Compares the newest stored block that the chain can have with the chain's, and undoes a fork. With `vouching`, the
   * answer must come from a node that has that head's final block. Returns whether they agreed.
   */
  async #checkStored(chain: Chain, vouching?: Head): Promise<boolean> {
    const [block] = await this.#storedBlocks(vouching?.finalized.number ?? this.term.heads.current.latest.number, 1);
    if (!block) return true;
    const byNumber = ({ number }: StoredBlock): Call => ['eth_getBlockByNumber', quantity(number), false];
    const witness = vouching ? [vouching.finalized] : [];
    const hash = await chain.endpoints.run(async (endpoint) => {
      const [header, ofWitness] = (await endpoint.ask(...[block, ...witness].map(byNumber))).map(toHeader);
      if (ofWitness?.hash !== witness[0]?.hash) throw new RpcFailure('lagging', 'The endpoint is on another fork.');
      return header?.hash;
    }, chain.signal);
    if (hash !== block.hash) await this.#undoFork(chain, block.number);
    return hash === block.hash;
  }

  /** Only another hash at a stored height is a reorg. This finds where the chains part, at `differing` or before. */
  async #undoFork(chain: Chain, differing: number): Promise<void> {
    const { store, heads, progress, logger } = this.term;
    const { indexed_block: cursor, finalized_block: finalCursor, from_block: first } = this.#state;
    let fromBlock: number | undefined;
    search: for (let upTo = differing, size = 4; ; size = WINDOW) {
      const blocks = await this.#storedBlocks(upTo, size);
      const headers = await fetchHeaders(
        chain,
        blocks.map((block) => block.number),
      );
      for (const [at, block] of blocks.entries()) {
        if (block.hash === headers[at]?.hash || block.number < first) break search;
        if (block.number <= finalCursor) {
          if (++this.#breaches >= BREACHES_TO_BELIEVE) throw new FinalityViolatedError(block.number);
          throw new RpcFailure('lagging', `The endpoint has another block ${block.number}, which is final.`);
        }
        fromBlock = block.number;
        upTo = block.number - 1;
      }
      if (blocks.length < size) break;
    }
    if (fromBlock === undefined) throw new RpcFailure('lagging', `Block ${differing} came with two hashes.`);
    const from = fromBlock;
    await this.feed?.drain();
    await store.write((write) => rollBack(write, from, 'reorg'));
    progress.totals.reorgs++;
    logger.warn({ fromBlock, depth: cursor - from + 1 }, 'Undid a reorg');
    await this.loadPrograms();
    await heads.poll(chain.signal);
  }
}
