import type { Address, Hex } from 'viem';
import { parseIdl } from '../../src/sails/parse-idl.js';
import { sleep } from '../../src/waiting.js';
import { Bell, createLimiter } from '../concurrency.js';
import type { FeedState } from '../database/types.js';
import { saveIdl } from '../decode/registry.js';
import { NodeFailure } from '../retry.js';
import type { Term } from '../term.js';
import { ingest, nextRun } from './ingest.js';
import { storeInjected } from './injected.js';
import { NodeClient } from './node.js';
import { Subscriptions } from './subscriptions.js';

const LISTING_INTERVAL_MS = 5000;
const MIN_LISTING_INTERVAL_MS = 250;
const PAGE = 500;

/** Everything that comes from the Vara.eth node, for one term as the writer. */
export class Feed {
  readonly #node;
  readonly #subscriptions;
  readonly #oneAtATime = createLimiter(1);
  readonly #arrived = new Bell();
  readonly #stored = new Bell();
  readonly #askedForIdl = new Set<Hex>();
  #listed = false;
  /** The node has been asked about the replies up to this `execution_order`. */
  #askedUpTo = 0;

  constructor(
    urls: readonly string[],
    private readonly term: Term,
  ) {
    const { heads, logger, signal } = term;
    this.#node = new NodeClient(urls, signal);
    const head = () => heads.current.latest.number;
    this.#subscriptions = new Subscriptions(this.#node.provider, {
      head,
      nextHead: async () => (await heads.fresh(signal)).latest.number,
      logger,
      signal,
      onArrival: () => this.#arrived.ring(),
    });
  }

  get state(): FeedState {
    return this.#listed && this.#subscriptions.complete ? 'connected' : 'connecting';
  }

  /** Loops that each run until the term ends, and can be started again after a failure. */
  get tasks(): (() => Promise<void>)[] {
    return [() => this.#list(), () => this.#store(), () => this.#lookUp(), () => this.#confirm()];
  }

  watch(programs: Iterable<Address>): void {
    this.#subscriptions.watch(programs);
  }

  /** Stores the items that have arrived. */
  async drain(): Promise<void> {
    const { store, decoders } = this.term;
    await this.#oneAtATime(async () => {
      const { queue } = this.#subscriptions;
      for (let left = queue.length; left > 0; ) {
        const run = nextRun(queue);
        await this.#learnCodes(run.map(({ program }) => program));
        if (!this.term.signal.aborted) await decoders.refresh();
        await store.write((write) => ingest(write, run, decoders));
        this.#subscriptions.acknowledge(run.length);
        this.#stored.ring();
        left -= run.length;
      }
    });
  }

  /** Saves the IDLs that these codes embed. If the node is away, the next listing tries again. */
  async fetchIdls(codeIds: Iterable<Hex>): Promise<void> {
    const { store, decoders, logger } = this.term;
    for (const codeId of new Set(codeIds)) {
      if (this.#askedForIdl.has(codeId) || decoders.has(codeId)) continue;
      // A code's author chooses these bytes, so no failure to read them may go further.
      const idl = await this.#node
        .idlOf(codeId)
        .then((text) => text && parseIdl(text).source)
        .catch((error: unknown) => {
          logger.warn({ codeId, error }, 'The IDL inside a code cannot be used');
          return null;
        });
      if (idl === undefined) return;
      if (idl) await saveIdl(store.pool, store.s, { target: codeId, idl, abi: null }, 'embedded');
      this.#askedForIdl.add(codeId);
    }
  }

  async close(): Promise<void> {
    await this.#node.provider.disconnect();
  }

  /** A backfill may be far from a program's creation, and the node knows its code now. */
  async #learnCodes(programs: Address[]): Promise<void> {
    const { codes } = this.term.decoders;
    const learn = async (address: Address) => {
      const code = await this.#node.codeOf(address);
      if (code) codes.set(address, code);
      return code ?? [];
    };
    const unknown = [...new Set(programs)].filter((program) => !codes.has(program));
    await this.fetchIdls((await Promise.all(unknown.map(learn))).flat());
  }

  /** Rows from the feed are never deleted, so those of another network's programs must not get in. */
  async #checkChain(): Promise<void> {
    const { endpoints, signal } = this.term;
    const hash = await this.#node.head();
    const [known] = hash ? await endpoints.all([['eth_getBlockByHash', hash, false]], Boolean, signal) : [true];
    if (!known) throw new NodeFailure(`Ethereum does not have the node's block ${hash}. Is it of another network?`);
  }

  /** Finds programs through the node, so that the feed does not wait for a backfill to reach them. */
  async #list(): Promise<void> {
    const { decoders, heads, progress, signal } = this.term;
    this.#listed = false;
    await this.#checkChain();
    for (;;) {
      this.watch(await this.#node.programs());
      this.#listed = this.#node.reachable = true;
      await this.fetchIdls(decoders.codes.values());
      const interval = progress.caughtUp ? LISTING_INTERVAL_MS : Math.max(MIN_LISTING_INTERVAL_MS, heads.pollInterval);
      await sleep(interval, signal);
    }
  }

  async #store(): Promise<void> {
    for (;;) {
      const arrived = this.#arrived.next(this.term.signal);
      await this.drain();
      await arrived;
    }
  }

  /** Asks the node for the transactions that new replies answer. */
  async #lookUp(): Promise<void> {
    const { store, decoders, signal } = this.term;
    for (;;) {
      const stored = this.#stored.next(signal);
      const replies = await store.query<{ position: number; execution_order: number; reply_to: Hex }>(
        `select position, execution_order, reply_to from ${store.s}.stored_outputs
         where origin_unknown and execution_order > $1 order by execution_order limit ${PAGE}`,
        this.#askedUpTo,
      );
      const ids = replies.map((reply) => reply.reply_to);
      const payloads = await this.#node.payloads(ids);
      const known = replies.filter((reply) => payloads.has(reply.reply_to)).map((reply) => reply.position);
      if (known.length > 0) await store.write((write) => storeInjected(write, decoders, known, payloads));
      this.#askedUpTo = replies.at(-1)?.execution_order ?? this.#askedUpTo;
      if (replies.length < PAGE) await stored;
    }
  }

  /** Notes a head that is later than each execution, and concludes what Ethereum up to there allows. */
  async #confirm(): Promise<void> {
    const { store, decoders, heads, progress, signal } = this.term;
    const { s } = store;
    for (let stamped = 0; ; ) {
      const upTo = progress.state?.last_feed_position ?? 0;
      const { latest } = await heads.fresh(signal);
      if (upTo > stamped) {
        await store.write((write) =>
          write.query(
            `update ${s}.stored_executions set seen_by_block = $3 where position > $1 and position <= $2 and seen_by_block is null`,
            stamped,
            upTo,
            Math.max(latest.number, write.state.indexed_block),
          ),
        );
        stamped = upTo;
      }
      const unrequested = await store.query<{ position: number }>(
        `select o.position from ${s}.stored_outputs o join ${s}.stored_executions e on e.position = o.execution
         where origin_unknown and execution_order <= $1 and seen_by_block <= (select indexed_block from ${s}.stored_state)
         limit ${20 * PAGE}`,
        this.#askedUpTo,
      );
      const replies = unrequested.map((reply) => reply.position);
      if (replies.length > 0) await store.write((write) => storeInjected(write, decoders, replies));
    }
  }
}
