import type { Hex } from 'viem';
import { CodecError } from '../errors.js';
import type { IdlEvent, IdlFunction, IdlModel } from '../model.js';
import { toBytes } from './bytes.js';
import { anyRouteHeader } from './header.js';

/** The length of a function selector as hex, with its `0x`. */
export const SELECTOR_DIGITS = 10;

export const WRONG_IDL = ". Check that the IDL is the program's";

/** The first bytes, and the letters among them, since IDL v1 starts with names. */
export function describeStart(payload: Hex): string {
  const start = payload.slice(0, 66) as Hex;
  return `it starts with ${start} (${String.fromCharCode(...toBytes(start)).replace(/\W/g, '.')})`;
}

/** Finds the function, constructor or event that a payload is for. */
export interface Directory<Member> {
  scale(payload: Hex): Member | undefined;
  abi(payload: Hex): Member | undefined;
  /** Throws the error for a payload that fits nothing. */
  unknown(payload: Hex): never;
}

export function createDirectory<Member extends IdlFunction | IdlEvent>(
  { name: program, generation }: IdlModel,
  what: string,
  members: Member[],
): Directory<Member> {
  /** `null` where route 0 would fit several routes. */
  const byPrefix = new Map<string, Member | null>();
  const bySelector = new Map(members.map((member) => [member.abi?.selector as string, member]));
  const lengths = new Set(members.map((member) => member.prefix.length));
  let last: Member | null | undefined;
  for (const member of members.filter(({ encodings }) => encodings.includes('scale'))) {
    const anyRoute = anyRouteHeader(member.prefix);
    if (program) byPrefix.set(anyRoute, byPrefix.has(anyRoute) ? null : member);
    // Without a program, a base and its heirs share prefixes, and the first one declared keeps them.
    if (!byPrefix.has(member.prefix)) byPrefix.set(member.prefix, member);
  }
  return {
    scale(payload) {
      // Payloads come in runs of one kind, and comparing a prefix is cheaper than hashing it.
      if (last && payload.slice(0, last.prefix.length) === last.prefix) return last;
      for (const length of lengths) {
        last = byPrefix.get(payload.slice(0, length));
        if (last) return last;
      }
      // An IDL without a program does not know its services' route indexes.
      return (generation === 2 && !program && byPrefix.get(anyRouteHeader(payload))) || undefined;
    },
    abi: (payload) => bySelector.get(payload.slice(0, SELECTOR_DIGITS)),
    unknown(payload) {
      throw new CodecError(
        'UNKNOWN_ROUTE',
        '',
        `The payload fits no single ${what} of this v${generation} IDL: ${describeStart(payload)}${WRONG_IDL}`,
      );
    },
  };
}
