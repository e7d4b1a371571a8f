import { setImmediate } from 'node:timers/promises';
import type { Logger } from '../../runtime/logger.js';
import { sleep } from '../../src/waiting.js';
import { Bell } from '../concurrency.js';
import { type Call, type Endpoint, quantity } from '../rpc/endpoint.js';
import type { Endpoints } from '../rpc/endpoints.js';
import { RpcFailure } from '../rpc/failure.js';
import { type Header, toHeader } from './wire.js';

/** For an endpoint without the `finalized` tag. It is eight epochs; finality normally takes two. */
const ASSUMED_FINALITY_DEPTH = 256;
/** An endpoint whose head stands still for this many polls may be stuck, so the next gets its turn. */
const STALLED_POLLS = 15;

const BUSY_INTERVAL_MS = 15_000;

export interface Head {
  latest: Header;
  finalized: Header;
  /** When the poll began, by `performance.now()`. */
  askedAt: number;
}

export interface HeadOptions {
  pollInterval: number;
  finalityDepth: number | undefined;
  logger: Logger;
}

const byTag = (tag: string): Call => ['eth_getBlockByNumber', tag, false];

/** Polls for the newest block and the newest final one. */
export class Heads {
  readonly pollInterval: number;
  readonly #polled = new Bell();
  #current: Head | undefined;
  #stalled = 0;
  #hasTag: boolean | undefined;

  constructor(
    private readonly endpoints: Endpoints,
    private readonly options: HeadOptions,
  ) {
    this.pollInterval = options.pollInterval;
  }

  /** Only after the first poll. */
  get current(): Head {
    return this.#current as Head;
  }

  get known(): Head | undefined {
    return this.#current;
  }

  async poll(signal: AbortSignal): Promise<void> {
    const askedAt = performance.now();
    const head = await this.endpoints.run((endpoint) => this.#ask(endpoint), signal);
    // Items of the node's feed that were sent before this block was mined get to be read first.
    await setImmediate();
    const advanced = head.latest.number > (this.#current?.latest.number ?? -1);
    const receded = head.latest.number < (this.#current?.latest.number ?? -1);
    this.#stalled = advanced ? 0 : this.#stalled + 1;
    if (receded || this.#stalled % STALLED_POLLS === STALLED_POLLS - 1) this.endpoints.rotate();
    this.#current = { ...head, askedAt };
    this.#polled.ring();
  }

  /** While `isBusy`, nothing waits for the head, so it is asked for only now and then. */
  async keepPolling(signal: AbortSignal, isBusy: () => boolean): Promise<never> {
    for (;;) {
      const age = () => performance.now() - this.current.askedAt;
      await sleep(Math.max(0, this.pollInterval - age()), signal);
      while (isBusy() && age() < BUSY_INTERVAL_MS) await sleep(Math.min(this.pollInterval, 100), signal);
      await this.poll(signal);
    }
  }

  /** The head of a poll that begins after `time`, by default now. */
  async fresh(signal: AbortSignal, time = performance.now()): Promise<Head> {
    while (this.current.askedAt <= time) await this.#polled.next(signal);
    return this.current;
  }

  async #ask(endpoint: Endpoint): Promise<Omit<Head, 'askedAt'>> {
    const { finalityDepth, logger } = this.options;
    const calls = finalityDepth === undefined ? [byTag('finalized'), byTag('latest')] : [byTag('latest')];
    const outcomes = await endpoint.settle(calls);
    if (outcomes.at(-1) instanceof RpcFailure) throw outcomes.at(-1);
    const latest = toHeader(outcomes.at(-1));
    if (finalityDepth === undefined) {
      const [tagged] = outcomes;
      if (tagged !== null && !(tagged instanceof RpcFailure)) {
        this.#hasTag = true;
        const finalized = toHeader(tagged);
        return { finalized, latest: latest.number > finalized.number ? latest : finalized };
      }
      const refused = tagged === null || ['other', 'lagging', 'unsupported'].includes(tagged.kind);
      // Where the tag has been served, a guess is never put in its place.
      if (!refused || this.#hasTag) throw tagged ?? new RpcFailure('lagging', 'The endpoint has no finalized block.');
      if (this.#hasTag === undefined) {
        logger.warn({ depth: ASSUMED_FINALITY_DEPTH }, 'The endpoint has no finalized block; a depth stands in for it');
      }
      this.#hasTag = false;
    }
    const number = Math.max(0, latest.number - (finalityDepth ?? ASSUMED_FINALITY_DEPTH));
    if (number === latest.number) return { latest, finalized: latest };
    return { latest, finalized: toHeader((await endpoint.ask(byTag(quantity(number))))[0]) };
  }
}
