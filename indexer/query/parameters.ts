// What lists and followers accept. Each schema takes typed values and their text forms, so that the library, the
// command line and the HTTP API are checked alike.

import * as z from 'zod';
import { InvalidArgumentError } from '../../src/errors.js';
import { preview } from '../../src/text.js';

export const MAX_PAGE_ROWS = 1000;
const MAX_VALUES = 100;
const MAX_ARGUMENTS = 10;

/** Names the parameters that were refused. */
export class ParameterError extends InvalidArgumentError {
  constructor(readonly problems: { name: string; message: string }[]) {
    super(problems.map(({ name, message }) => `${name} ${message}.`).join(' '));
  }
}

const mustBe = (expected: string) => ({
  error: (issue: { input?: unknown }) => `must be ${expected}; got ${preview(issue.input)}`,
});

function hex(expected: string, pattern: RegExp) {
  return z.string(mustBe(expected)).trim().toLowerCase().regex(pattern);
}

const address = hex('0x and 40 hex digits', /^0x[\da-fA-F]{40}$/);
const hash = hex('0x and 64 hex digits', /^0x[\da-fA-F]{64}$/);
const name = z.string(mustBe('a name of 1 to 256 characters')).min(1).max(256);
const oneOf = <const Values extends string[]>(...values: Values) =>
  z.enum(values, mustBe(`one of ${values.join(', ')}`));

function integer(min: number, max = Number.MAX_SAFE_INTEGER) {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return z.preprocess(
    (value) =>
      typeof value === 'bigint' || (typeof value === 'string' && /^\d+$/.test(value)) ? Number(value) : value,
    z
      .int(mustBe(`a whole number ${range}`))
      .min(min)
      .max(max),
  );
}

const time = z.preprocess(
  (value) => {
    if (value instanceof Date) return value.toJSON();
    return typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value) ? `${value}T00:00:00Z` : value;
  },
  z.iso.datetime({ offset: true, ...mustBe('a date or a time with its zone, such as 2026-01-31T12:00:00Z') }),
);

const flag = z.preprocess(
  (value) => (value === 'true' || value === 'false' ? value === 'true' : value),
  z.boolean(mustBe('true or false')),
);

function anyOf<Item extends z.ZodType>(item: Item) {
  return z.preprocess(
    (value) => [value].flat().flatMap((each) => (typeof each === 'string' ? each.split(',') : [each])),
    z
      .array(item, mustBe(`1 to ${MAX_VALUES} values`))
      .min(1)
      .max(MAX_VALUES),
  );
}

// A number past 2^53 has already been rounded, and would match the wrong amount.
const scalar = z.preprocess(
  (value) => (typeof value === 'bigint' ? String(value) : value),
  z.union([z.string().max(2000), z.int(), z.boolean(), z.null()]),
);
const argumentsByPath = z
  .record(z.string().regex(/^[\w$]{1,256}(\.[\w$]{1,256}){0,7}$/), scalar)
  .refine((paths) => Object.keys(paths).length <= MAX_ARGUMENTS, `may name at most ${MAX_ARGUMENTS} arguments`);
// The record would pass over a `__proto__` key, and so match more than was asked for.
const args = z.preprocess(
  (value) => (Object.hasOwn(Object(value), '__proto__') ? [] : value),
  z.union(
    [scalar, argumentsByPath],
    mustBe('one value or values by name, each text, an exact integer, a boolean or null'),
  ),
);

const chain = {
  txHash: hash.describe('The Ethereum transaction that holds or commits the row.'),
  fromBlock: integer(0).describe('The first block. Without toBlock, rows that are in no block yet match too.'),
  toBlock: integer(0).describe('The last block.'),
  fromTime: time.describe('The earliest blockTime, or seenAt while there is none.'),
  toTime: time.describe('The latest blockTime, or seenAt while there is none.'),
};
const ofProgram = {
  program: anyOf(address).describe('Addresses of programs.'),
  codeId: hash.describe('The code that the program runs.'),
  ...chain,
};
const tracked = {
  ...ofProgram,
  id: hash.describe('The message id.'),
  status: anyOf(oneOf('preconfirmed', 'committed', 'finalized', 'dropped')).describe(
    'Statuses. A list leaves out dropped rows unless they are asked for.',
  ),
};
const decoded = {
  ...tracked,
  service: name.describe('The service, as the IDL names it.'),
  args: args.describe('Argument values: args.to=0x… by name, args.order.side=Buy nested, args=5 unnamed.'),
};

const parties = (sender: string, recipient: string) => ({
  sender: anyOf(address).describe(`Matches ${sender}.`),
  recipient: anyOf(address).describe(`Matches ${recipient}.`),
});

const optional = <Shape extends z.ZodRawShape>(shape: Shape) => z.strictObject(shape, mustBe('an object')).partial();

export const filters = {
  events: optional({
    ...decoded,
    name: anyOf(name).describe('Event names, as in the IDL.'),
    ...parties('an argument named from or sender', 'an argument named to or recipient'),
  }),
  messages: optional({
    ...decoded,
    method: anyOf(name).describe('Methods or constructors, as in the IDL.'),
    ...parties('source', 'program'),
    origin: oneOf('mirror', 'injected').describe('How it was sent.'),
    failed: flag.describe('true: the reply is an error. false: it is a success.'),
  }),
  outgoingMessages: optional({
    ...tracked,
    ...parties('program', 'destination'),
  }),
  programs: optional(ofProgram),
  codes: optional({
    codeId: hash.describe('The code id.'),
    status: anyOf(oneOf('requested', 'validated', 'rejected')).describe('Statuses.'),
  }),
  batches: optional({ ...chain, hash: hash.describe('The batch hash.') }),
};

export const paging = optional({
  order: oneOf('asc', 'desc').describe('Default desc, newest first. A cursor keeps the order that it was made in.'),
  limit: integer(1, MAX_PAGE_ROWS).describe('Default 100. A page of large payloads ends sooner.'),
  cursor: z.string(mustBe('the nextCursor of a page')).max(256).nullable().describe('nextCursor of the page before.'),
});

export const resuming = optional({
  after: integer(0).describe('The seq of the last change handled; 0 for all history. Default: the newest change.'),
});

export const activityParameters = optional({
  interval: integer(1, 604_800).describe('Seconds in each bucket. Default 60.'),
  program: address.describe('Count only this program.'),
});

export const lookupParameters = z.strictObject({
  value: hex('an address or a hash: 0x and 40 or 64 hex digits', /^0x([\da-fA-F]{40}|[\da-fA-F]{64})$/).describe(
    'An address or a hash.',
  ),
});

export const noParameters = optional({});

type Checked<Name extends keyof typeof filters> = z.output<(typeof filters)[Name]>;

/** Any list's filter, after checking. */
export type Filter = Omit<
  Checked<'events'> & Checked<'messages'> & Checked<'outgoingMessages'> & Checked<'batches'>,
  'status'
> & { status?: string[] | undefined };

export type Paging = z.output<typeof paging>;

/** Gives the parameters in normal form, or throws a `ParameterError`. */
export function parseParameters<Schema extends z.ZodObject>(schema: Schema, input: unknown): z.output<Schema> {
  const { data, error } = schema.safeParse(input);
  if (!error) return data;
  const known = Object.keys(schema.shape).join(', ') || 'none';
  const problems = error.issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map((key) => [preview(key).slice(1, -1), `is not a parameter; there are ${known}`] as const)
      : [[String(issue.path[0] ?? 'The filter'), issue.message] as const],
  );
  throw new ParameterError([...new Map(problems)].slice(0, 10).map(([name, message]) => ({ name, message })));
}
