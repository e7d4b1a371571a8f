import type { Hex } from 'viem';
import { preview } from '../../text.js';
import { CodecError } from '../errors.js';
import type { IdlEvent, IdlFunction, IdlModel } from '../model.js';
import { decodeHeader, encodeHeader, HEADER_DIGITS } from './header.js';
import { ScaleReader } from './scale-decode.js';

/** The length of a function selector as hex, with its `0x`. */
export const SELECTOR_DIGITS = 10;

const TEXT = { kind: 'string', minSize: 1 } as const;

function withRoute(header: Hex, routeIndex: number): Hex {
  const { interfaceId, entryId } = decodeHeader(header) ?? {};
  return interfaceId ? encodeHeader(interfaceId, entryId ?? 0, routeIndex) : header;
}

/** Finds the function, constructor or event that a payload is for. */
export class Directory<Member extends IdlFunction | IdlEvent> {
  /** `null` where route 0 would fit several routes. */
  readonly #byPrefix = new Map<string, Member | null>();
  readonly #bySelector = new Map<string, Member>();
  readonly #prefixLengths: number[];
  readonly #model: IdlModel;
  readonly #what: string;

  constructor(model: IdlModel, what: string, members: Member[]) {
    this.#model = model;
    this.#what = what;
    for (const member of members) {
      if (member.abi) this.#bySelector.set(member.abi.selector, member);
      if (!member.encodings.includes('scale')) continue;
      if (model.name) {
        const anyRoute = withRoute(member.prefix, 0);
        this.#byPrefix.set(anyRoute, this.#byPrefix.has(anyRoute) ? null : member);
      }
      // Without a program, a base and its heirs share prefixes, and the first one declared keeps them.
      if (!this.#byPrefix.has(member.prefix)) this.#byPrefix.set(member.prefix, member);
    }
    this.#prefixLengths = [...new Set(members.map((member) => member.prefix.length))];
  }

  scale(payload: Hex): Member | undefined {
    for (const length of this.#prefixLengths) {
      const member = this.#byPrefix.get(payload.slice(0, length));
      if (member) return member;
    }
    // An IDL without a program does not know its services' route indexes.
    const anyRoute = this.#model.generation === 2 && !this.#model.name;
    return (anyRoute && this.#byPrefix.get(withRoute(payload.slice(0, HEADER_DIGITS) as Hex, 0))) || undefined;
  }

  abi(payload: Hex): Member | undefined {
    return this.#bySelector.get(payload.slice(0, SELECTOR_DIGITS));
  }

  /** Throws the error for a payload that fits nothing. */
  unknown(payload: Hex): never {
    const header = decodeHeader(payload);
    let start = payload === '0x' ? 'it is empty' : `it starts with ${payload.slice(0, HEADER_DIGITS)}`;
    if (header) {
      start = `it names interface ${header.interfaceId}, entry ${header.entryId}, route ${header.routeIndex}`;
      if (this.#byPrefix.get(payload.slice(0, HEADER_DIGITS)) === null) start += ', which fits several routes';
    } else {
      const reader = new ScaleReader('', payload.slice(0, 512) as Hex, 2);
      try {
        const first = reader.read(TEXT);
        if (first) start = `it names ${preview(first)}`;
        if (first) start += `, ${preview(reader.read(TEXT))}`;
      } catch {
        // What could be read of the names is all there is to say.
      }
    }
    const problem = `The payload fits no ${this.#what} of this v${this.#model.generation} IDL: ${start}`;
    throw new CodecError('UNKNOWN_ROUTE', '', `${problem}. Check that the IDL is the program's`);
  }
}
