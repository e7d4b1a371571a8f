import type { Address, Hex } from 'viem';
import type { Logger } from '../../runtime/logger.js';
import { messageOf } from '../../src/errors.js';
import { byteLength } from '../../src/protocol/bytes.js';
import { mirrorMessageId } from '../../src/protocol/ids.js';
import { parseEventFrame } from '../../src/protocol/message.js';
import { describeReplyCode, isSuccessCode, REPLY_CODES } from '../../src/protocol/reply-codes.js';
import { decodePanicText } from '../../src/sails/codec/panic.js';
import { createLimiter } from '../concurrency.js';
import { escapeNul, toJsonb } from '../database/json.js';
import type { DecodedMessage, Output } from '../rows.js';
import { asHex } from '../store/bulk.js';
import type { Store } from '../store/store.js';
import type { Write } from '../store/write.js';
import type { Decoder } from './decoder.js';
import { redecodePage } from './history.js';
import type { StoredIdl } from './registry.js';

/** Names are indexed, and a code's author chooses them. */
const MAX_NAME_LENGTH = 256;
const MAX_ERROR_LENGTH = 500;
const DECODED_LENGTH_A_BYTE = 64;
const MAX_DECODED_LENGTH = 16 * 2 ** 20;

export type Request = { id: Hex; program: Address; payload: Hex | null } & Partial<DecodedMessage>;

export type Decodable = Omit<Output, 'id' | 'destination' | 'value' | 'call'>;

function checkName<Name extends string | null>(name: Name): Name {
  if ((name?.length ?? 0) <= MAX_NAME_LENGTH) return name;
  throw new RangeError(`A name in the IDL is longer than ${MAX_NAME_LENGTH} characters.`);
}

/** Roughly the length of a value as JSON. */
function weigh(value: unknown): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null) return 1;
  if (Array.isArray(value)) return value.reduce((sum: number, item) => sum + weigh(item), 1);
  return Object.entries(value).reduce((sum, [name, item]) => sum + name.length + weigh(item), 1);
}

/** An IDL's names are repeated in every item of a list, which could fill memory or pass the limit of `jsonb`. */
function toBoundedJsonb(value: unknown, payload: Hex): string {
  const allowed = Math.min(MAX_DECODED_LENGTH, 8192 + DECODED_LENGTH_A_BYTE * byteLength(payload));
  if (weigh(value) <= allowed) return toJsonb(value);
  throw new RangeError(`The decoded value is too large to store: over ${allowed} characters.`);
}

/** Runs `decode` with each decoder until one fits. Gives the first one's complaint if none does. */
function firstFit(decoders: readonly Decoder[], decode: (decoder: Decoder) => void): string | null {
  let complaint: string | null = null;
  for (const decoder of decoders) {
    try {
      decode(decoder);
      return null;
    } catch (error) {
      complaint ??= escapeNul(messageOf(error).slice(0, MAX_ERROR_LENGTH));
    }
  }
  return complaint;
}

function describeFailure(code: Hex, payload: Hex | null): string {
  const panic = code === REPLY_CODES.UserspacePanic && payload ? decodePanicText(payload) : undefined;
  return panic?.kind === 'text' && panic.message ? escapeNul(panic.message) : describeReplyCode(code);
}

/** Which IDL or ABI each program has. Bytes that do not fit never throw: the row keeps them, and says why. */
export class Decoders {
  /** An address follows from its code, so these hold on any fork. */
  readonly codes = new Map<Address, Hex>();
  readonly #byTarget = new Map<Hex, Decoder[]>();
  readonly #initIds = new Map<Address, Hex>();
  readonly #oneAtATime = createLimiter(1);
  #loaded = false;

  constructor(
    private readonly store: Store,
    private readonly logger: Logger,
    private readonly signal: AbortSignal,
  ) {}

  has(target: Hex): boolean {
    return this.#byTarget.has(target);
  }

  of(program: Address): Decoder[] | undefined {
    if (this.#byTarget.size === 0) return undefined;
    return this.#byTarget.get(program) ?? this.#byTarget.get(this.codes.get(program) ?? program);
  }

  learnPrograms(programs: readonly { address: Address; code_id: Hex }[]): void {
    for (const { address, code_id } of programs) this.codes.set(address, code_id);
  }

  /** Takes up the IDLs that have been saved since the last call, and decodes the stored rows with them. */
  refresh(): Promise<void> {
    const { store, logger } = this;
    return this.#oneAtATime(async () => {
      const idls = await store.query<StoredIdl & { applied: boolean }>(
        `select target, idl, abi, applied from ${store.s}.stored_idls where not (applied and $1)`,
        this.#loaded,
      );
      for (const idl of idls) await this.#load(idl);
      this.#loaded = true;
      for (const { target, idl, abi } of idls.filter(({ applied }) => !applied)) {
        const programs = [...this.codes].flatMap(([address, code]) => (code === target ? address : []));
        logger.debug({ target }, 'Decoding stored rows with a new IDL');
        for (let after: number | undefined = -1; after !== undefined; ) {
          this.signal.throwIfAborted();
          const start: number = after;
          after = await store.write((write) => redecodePage(write, this, [target, ...programs], start));
        }
        await store.query(
          `update ${store.s}.stored_idls set applied = true where target = $1 and (idl, abi) is not distinct from ($2, $3)`,
          target,
          idl,
          abi,
        );
      }
    });
  }

  async #load({ target, idl, abi }: StoredIdl): Promise<void> {
    // Loaded only when needed: most of a short backfill's time would go on them.
    const sails = idl === null ? undefined : await import('./sails.js');
    const solidity = abi === null ? undefined : await import('./abi.js');
    try {
      const decoders = [sails?.createSailsDecoder(idl as string), solidity?.createAbiDecoder(abi as string)];
      this.#byTarget.set(
        target,
        decoders.filter((decoder) => decoder !== undefined),
      );
    } catch (error) {
      this.logger.warn({ target, error }, 'A stored IDL or ABI cannot be used');
    }
  }

  #isInit({ id, program }: Request): boolean {
    if (!this.#initIds.has(program)) this.#initIds.set(program, mirrorMessageId(program, 0n));
    return this.#initIds.get(program) === id;
  }

  /** Fills in the decoded columns of rows that have none. */
  decodeMessages(rows: readonly Request[]): void {
    for (const row of rows) {
      const { payload } = row;
      const decoders = this.of(row.program);
      if (!decoders || payload === null) continue;
      row.decode_error = firstFit(decoders, (decoder) => {
        const { service, method, args } = decoder.message(payload, this.#isInit(row));
        Object.assign(row, {
          service: checkName(service),
          method: checkName(method),
          args: toBoundedJsonb(args, payload),
        });
      });
    }
  }

  /** As `decodeMessages`. A reply is read by its request, which is among `unstored` or in the database. */
  async decodeOutputs(write: Write, rows: readonly Decodable[], unstored: readonly Request[]): Promise<void> {
    const wanted = new Set(rows.flatMap((row) => (row.reply_to && this.of(row.program) ? row.reply_to : [])));
    const requests = new Map(unstored.flatMap(({ id, payload }) => (wanted.delete(id) ? [[id, payload]] : [])));
    if (wanted.size > 0) {
      const stored = await write.query<Request>(
        `select id, ${asHex('payload')} as payload from ${write.s}.stored_messages where id = any($1)`,
        [...wanted],
      );
      for (const { id, payload } of stored) requests.set(id, payload);
    }
    for (const row of rows) {
      if (row.encoding) this.#decodeEvent(row);
      else if (row.reply_to) this.#decodeReply(row, requests.get(row.reply_to));
    }
  }

  #decodeEvent(row: Decodable): void {
    const decoders = this.of(row.program);
    if (!decoders) return;
    const payload = row.payload as Hex;
    const event = (row.encoding === 'ethereum' && parseEventFrame(payload)) || payload;
    row.decode_error = firstFit(decoders, (decoder) => {
      const { service, name, args } = decoder.event(event);
      Object.assign(row, {
        service: checkName(service),
        name: checkName(name),
        decoded: toBoundedJsonb(args, payload),
      });
    });
  }

  #decodeReply(row: Decodable, request: Hex | null | undefined): void {
    const { payload } = row;
    const code = row.code as Hex;
    if (!isSuccessCode(code)) row.error = describeFailure(code, payload);
    const decoders = this.of(row.program);
    if (!decoders || !request || payload === null) return;
    if (isSuccessCode(code)) {
      row.decode_error = firstFit(decoders, (decoder) => {
        row.decoded = toBoundedJsonb(decoder.result(request, payload), payload);
      });
    } else if (code === REPLY_CODES.UserspacePanic) {
      firstFit(decoders, (decoder) => {
        const thrown = decoder.thrown(request, payload);
        if (thrown) row.decoded = row.error = toBoundedJsonb(thrown.error, payload);
      });
    }
  }
}
