import type { Hex } from 'viem';
import type { Checks } from './check.js';

/** Every reply code that the node can write, by name. */
export const REPLY_CODES = {
  Auto: '0x00000000',
  Manual: '0x00010000',
  UnsupportedSuccess: '0x00ff0000',
  RanOutOfGas: '0x01000000',
  MemoryOverflow: '0x01000100',
  BackendError: '0x01000200',
  UserspacePanic: '0x01000300',
  UnreachableInstruction: '0x01000400',
  StackLimitExceeded: '0x01000500',
  UnsupportedExecution: '0x0100ff00',
  ProgramExited: '0x01020000',
  InitializationFailure: '0x01020100',
  Uninitialized: '0x01020200',
  ProgramNotCreated: '0x01020300',
  ReinstrumentationFailure: '0x01020400',
  UnsupportedUnavailableActor: '0x0102ff00',
  RemovedFromWaitlist: '0x01030000',
  UnsupportedError: '0x01ff0000',
  Unsupported: '0xff000000',
} as const;

/** A reply code by name, such as `'Manual'` or `'UserspacePanic'`. */
export type ReplyCodeName = keyof typeof REPLY_CODES;

/** A reply code in the node's enum form, such as `{ Error: { Execution: 'UserspacePanic' } }`. */
export type TaggedReplyCode = string | { [variant: string]: TaggedReplyCode };

const MEANINGS: Record<ReplyCodeName, string> = {
  Auto: 'The program succeeded without a reply of its own.',
  Manual: 'The program replied.',
  UnsupportedSuccess: 'The program succeeded in a way this version does not know.',
  RanOutOfGas: "Execution ran out of gas: top up the program's executable balance, or do less in one message.",
  MemoryOverflow: 'The program ran out of memory.',
  BackendError: 'The program made a forbidden or malformed host call.',
  UserspacePanic: 'The program panicked.',
  UnreachableInstruction: 'The program hit a WASM trap.',
  StackLimitExceeded: "The program's call stack grew too deep.",
  UnsupportedExecution: 'The program could not be instantiated, or failed in a way this version does not know.',
  ProgramExited: 'The program has exited.',
  InitializationFailure: "The program's init failed, which is final: create a new program.",
  Uninitialized: "The program's init has not finished.",
  ProgramNotCreated: 'The program was never created.',
  ReinstrumentationFailure: "The program's code no longer passes the network's checks.",
  UnsupportedUnavailableActor: 'The program is unavailable for a reason this version does not know.',
  RemovedFromWaitlist: 'The message was removed from the waitlist.',
  UnsupportedError: 'The message failed in a way this version does not know.',
  Unsupported: 'The reply code is neither success nor error.',
};

const NAMES = /* @__PURE__ */ Object.keys(REPLY_CODES) as ReplyCodeName[];

/** The variants from the outermost in. Each is chosen by one byte of the code. */
function variantsOf(name: ReplyCodeName): string[] {
  const code = REPLY_CODES[name];
  const leaf = name.startsWith('Unsupported') ? 'Unsupported' : name;
  if (code.startsWith('0x00')) return ['Success', leaf];
  if (code.startsWith('0x0100')) return ['Error', 'Execution', leaf];
  if (code.startsWith('0x0102')) return ['Error', 'UnavailableActor', leaf];
  return code.startsWith('0x01') ? ['Error', leaf] : [leaf];
}

/** Classifies any four bytes of lower-case hex. An unknown byte reads as `Unsupported` at its level. */
export function replyCodeName(code: Hex): ReplyCodeName {
  const chosenBy = (name: ReplyCodeName, bytes: number) => code.startsWith(REPLY_CODES[name].slice(0, 2 + 2 * bytes));
  return (
    NAMES.find((name) => chosenBy(name, variantsOf(name).length)) ??
    NAMES.find((name) => name.startsWith('Unsupported') && chosenBy(name, variantsOf(name).length - 1)) ??
    'Unsupported'
  );
}

export const isSuccessCode = (code: Hex): boolean => code.startsWith('0x00');

/** What a reply code means, in a sentence. */
export const describeReplyCode = (code: Hex): string => MEANINGS[replyCodeName(code)];

export function replyCodeToTagged(code: Hex): TaggedReplyCode {
  const variants: TaggedReplyCode[] = variantsOf(replyCodeName(code));
  return variants.reduceRight((inner, variant) => ({ [variant as string]: inner }));
}

/** Reads the node's enum form. A variant from a newer node reads as `Unsupported` at its level. */
export function replyCodeFromTagged(tagged: unknown, check: Checks): Hex {
  let candidates = NAMES;
  let rest = tagged;
  for (let level = 0; candidates.length > 1; level++) {
    const entries = typeof rest === 'string' ? [[rest]] : Object.entries(check.object(rest, 'reply code'));
    const [variant, inner] = (entries.length === 1 && entries[0]) || check.fail('reply code', 'one variant', rest);
    const named = (wanted: unknown) => candidates.filter((name) => variantsOf(name)[level] === wanted);
    candidates = named(variant).length > 0 ? named(variant) : named('Unsupported');
    rest = inner;
  }
  return REPLY_CODES[candidates[0] ?? 'Unsupported'];
}
