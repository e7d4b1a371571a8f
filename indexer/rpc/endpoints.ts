import type { Logger } from '../../runtime/logger.js';
import { InvalidArgumentError } from '../../src/errors.js';
import { backoff, sleep } from '../../src/waiting.js';
import { createLimiter, inGroups } from '../concurrency.js';
import { type Call, Endpoint, type EndpointOptions, MAX_BATCH_CALLS } from './endpoint.js';
import { type FailureKind, RpcFailure } from './failure.js';

const CONCURRENT_REQUESTS = 8;
/** For each endpoint. Callers start over from the cursor after that. */
const ATTEMPTS = 6;
const MAX_RATE_LIMITED_ATTEMPTS = 50;
const WARNING_INTERVAL_MS = 10_000;
/** How often a call that can be done without is repeated. Anyone can make a transaction that no gateway can trace. */
const OPTIONAL_RETRIES: Partial<Record<FailureKind, number>> = { transport: 3, invalid: 3, timeout: 1, lagging: 1 };

export interface EndpointsOptions extends EndpointOptions {
  logger: Logger;
  /** Runs before an endpoint is first used. Throwing anything but an `RpcFailure` bans it. */
  verify(endpoint: Endpoint): Promise<void>;
  onFailure?(kind: FailureKind): void;
}

interface Member {
  endpoint: Endpoint;
  verified?: Promise<void> | undefined;
  banned?: unknown;
  failures: number;
  pausedUntil: number;
  warnedAt: number;
}

/** Retries and failover. It stays with one endpoint until that fails. */
export class Endpoints {
  readonly #members: Member[];
  readonly #options: EndpointsOptions;
  readonly #limit = createLimiter(CONCURRENT_REQUESTS);
  #current = 0;

  constructor(urls: readonly string[], options: EndpointsOptions) {
    if (urls.length === 0) throw new InvalidArgumentError('At least one Ethereum endpoint is needed.');
    this.#options = options;
    this.#members = [...new Set(urls)].map((url) => ({
      endpoint: new Endpoint(url, options),
      failures: 0,
      pausedUntil: 0,
      warnedAt: 0,
    }));
  }

  get #member(): Member {
    return this.#members[this.#current] as Member;
  }

  get current(): Endpoint {
    return this.#member.endpoint;
  }

  /** Moves on to the next endpoint that is not banned. */
  rotate(): void {
    for (const _ of this.#members) {
      this.#current = (this.#current + 1) % this.#members.length;
      if (!this.#member.banned) return;
    }
  }

  /** Has each endpoint but the current one checked again before its next use. */
  reverifyOthers(): void {
    for (const member of this.#members) if (member !== this.#member) member.verified = undefined;
  }

  /** Runs `work` until an endpoint serves it. `work` calls `progress` when a failed attempt still achieved something. */
  async run<T>(work: (endpoint: Endpoint, progress: () => void) => Promise<T>, signal?: AbortSignal): Promise<T> {
    let spent = 0;
    for (;;) {
      let member = this.#member;
      try {
        return await this.#limit(async () => {
          member = await this.#ready(signal ?? this.#options.signal);
          member.verified ??= this.#verify(member);
          await member.verified;
          const progress = () => {
            member.failures = 0;
            spent = 0;
          };
          const result = await work(member.endpoint, progress);
          progress();
          return result;
        });
      } catch (error) {
        if (error === member.banned && this.#members.some((other) => !other.banned)) continue;
        if (!(error instanceof RpcFailure)) throw error;
        this.#penalize(member, error);
        // A block that is unknown may have been reorganised away, so it gets few attempts.
        spent += { rate: 1 / MAX_RATE_LIMITED_ATTEMPTS, lagging: 1 / 2 }[error.kind as string] ?? 1 / ATTEMPTS;
        if (spent >= this.#members.length - 1e-9) {
          throw new RpcFailure(error.kind, `${member.endpoint.name} failed: ${error.message}`);
        }
      }
    }
  }

  /** The parsed results of `calls`, in order. Only the calls that failed are sent again. */
  async all<T>(calls: readonly Call[], parse: (result: unknown) => T, signal?: AbortSignal): Promise<T[]> {
    const results = new Array<T>(calls.length);
    const fetchGroup = (group: [number, Call][]) =>
      this.run(async (endpoint, progress) => {
        const missing = group.filter(([index]) => !(index in results));
        const outcomes = await endpoint.settle(missing.map(([, call]) => call));
        for (const [at, [index]] of missing.entries()) {
          if (outcomes[at] instanceof RpcFailure) continue;
          results[index] = parse(outcomes[at]);
          progress();
        }
        const failure = outcomes.find((outcome) => outcome instanceof RpcFailure);
        if (failure) throw failure;
      }, signal);
    await Promise.all(inGroups([...calls.entries()], MAX_BATCH_CALLS).map(fetchGroup));
    return results;
  }

  /** For what only some endpoints serve: undefined if this one refuses, while passing faults are retried. */
  optional(call: Call, signal?: AbortSignal): Promise<unknown> {
    let failures = 0;
    return this.run(async (endpoint) => {
      const [outcome] = await endpoint.settle([call]);
      if (!(outcome instanceof RpcFailure)) return outcome;
      if (outcome.kind === 'rate') throw outcome;
      const retries = OPTIONAL_RETRIES[outcome.kind];
      if (!retries) return undefined;
      // An endpoint that is simply down has refused nothing.
      await endpoint.ask(['eth_chainId']);
      if (failures++ < retries) throw outcome;
      return undefined;
    }, signal);
  }

  async #ready(signal: AbortSignal): Promise<Member> {
    for (;;) {
      signal.throwIfAborted();
      if (this.#member.banned) this.rotate();
      const member = this.#member;
      if (member.banned) throw member.banned;
      if (member.pausedUntil <= Date.now()) return member;
      const usable = this.#members.filter((other) => !other.banned);
      const soonest = usable.reduce((best, other) => (other.pausedUntil < best.pausedUntil ? other : best));
      this.#current = this.#members.indexOf(soonest);
      await sleep(soonest.pausedUntil - Date.now(), signal);
    }
  }

  async #verify(member: Member): Promise<void> {
    try {
      await this.#options.verify(member.endpoint);
    } catch (error) {
      member.verified = undefined;
      if (!(error instanceof RpcFailure) && !this.#options.signal.aborted) {
        member.banned = error;
        if (this.#members.length > 1) {
          this.#options.logger.error({ endpoint: member.endpoint.name, error }, 'An Ethereum endpoint is not used');
        }
      }
      throw error;
    }
  }

  #penalize(member: Member, failure: RpcFailure): void {
    const { logger, onFailure } = this.#options;
    const now = Date.now();
    onFailure?.(failure.kind);
    // Another server may answer at that address when it is back.
    if (failure.kind === 'transport') member.verified = undefined;
    // Requests that were in flight together count as one failure.
    if (member.pausedUntil <= now) member.pausedUntil = now + backoff(member.failures++, { first: 50, max: 4000 });
    member.pausedUntil = Math.max(member.pausedUntil, now + (failure.hints.retryAfter ?? 0));
    if (member === this.#member) this.rotate();
    const loud = member.failures > 2 && now - member.warnedAt > WARNING_INTERVAL_MS;
    if (loud) member.warnedAt = now;
    logger[loud ? 'warn' : 'debug'](
      { endpoint: member.endpoint.name, kind: failure.kind, error: failure },
      'An Ethereum request failed and will be tried again',
    );
  }
}
