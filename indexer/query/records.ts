// What queries return: columns of the public relations in camel case, as plain JSON.

import type { Hex } from 'viem';
import * as z from 'zod';
import type { Json } from '../database/types.js';

const hex = z.string().regex(/^0x[\da-f]*$/) as unknown as z.ZodType<Hex>;
const amount = z.string().regex(/^\d+$/).describe('A decimal integer.');
const time = z.iso.datetime();
const json = z
  .unknown()
  .describe('Decoded values. Integers wider than 32 bits are decimal strings.') as z.ZodType<Json>;
const count = z.int().min(0);
const status = z.enum(['preconfirmed', 'committed', 'finalized', 'dropped']);

const logged = { blockNumber: count, blockTime: time, logIndex: count, txHash: hex };
const tracked = {
  status,
  evidence: z.enum(['ethereum', 'node']).describe("node: only the node's unsigned feed showed it."),
  blockNumber: count.nullable(),
  blockTime: time.nullable(),
  logIndex: count.nullable(),
  txHash: hex.nullable(),
  seenAt: time.nullable().describe("When the node's feed showed it."),
  position: count.describe('Identifies the row and orders the list. Free for reuse once the row is withdrawn.'),
};
const sent = {
  ...tracked,
  proof: z.enum(['log', 'exact', 'inferred']).nullable().describe('How its commitment is known.'),
  batchHash: hex.nullable(),
  executionOrder: count.nullable(),
};

export const eventRecord = z.object({
  id: hex.nullable(),
  program: hex,
  service: z.string().nullable(),
  name: z.string().nullable(),
  args: json,
  encoding: z.enum(['ethereum', 'scale']),
  payload: hex,
  topics: z.array(hex).nullable(),
  data: hex.nullable(),
  decodeError: z.string().nullable(),
  ...sent,
});

export const messageRecord = z.object({
  id: hex,
  program: hex,
  origin: z.enum(['mirror', 'injected']),
  source: hex,
  service: z.string().nullable(),
  method: z.string().nullable(),
  args: json,
  value: amount,
  payload: hex.nullable(),
  callReply: z.boolean(),
  result: json,
  error: z.string().nullable().describe('For a failure, the panic text or the meaning of the reply code.'),
  replyCode: hex.nullable(),
  replyPayload: hex.nullable(),
  replyValue: amount.nullable(),
  replyStatus: status.nullable(),
  replyBlockNumber: count.nullable(),
  decodeError: z.string().nullable(),
  ...tracked,
});

export const outgoingMessageRecord = z.object({
  id: hex,
  program: hex,
  destination: hex,
  value: amount,
  payload: hex.nullable(),
  call: z.boolean(),
  callFailed: z.boolean(),
  claimStatus: z.enum(['claimed', 'failed']).nullable(),
  claimBlockNumber: count.nullable(),
  ...sent,
});

export const programRecord = z.object({
  address: hex,
  codeId: hex,
  stateHash: hex,
  exited: z.boolean(),
  inheritor: hex.nullable(),
  createdVia: z.string().nullable(),
  salt: hex.nullable(),
  initializer: hex.nullable(),
  abiInterface: hex.nullable(),
  executableTopUps: amount,
  ownedTopUps: amount,
  ...logged,
});

export const codeRecord = z.object({
  codeId: hex,
  status: z.enum(['requested', 'validated', 'rejected']),
  requests: count,
  requestBlock: count.nullable(),
  txHash: hex.nullable(),
  requester: hex.nullable(),
  blobHashes: z.array(hex).nullable(),
  verdictBlock: count.nullable(),
});

export const batchRecord = z.object({
  hash: hex,
  hasCalldata: z.boolean(),
  head: hex.nullable(),
  anchorHash: hex.nullable(),
  previousHash: hex.nullable(),
  referenceHash: hex.nullable(),
  signatureType: z.enum(['frost', 'ecdsa']).nullable(),
  ...logged,
});

export const blockRecord = z.object({ number: count, hash: hex, time });

export const logRecord = z.object({ address: hex, name: z.string().nullable(), args: json, ...logged });

export const statusRecord = z.object({
  chainId: count.nullable(),
  router: hex.nullable(),
  fromBlock: count.nullable(),
  indexedBlock: count.nullable(),
  finalizedBlock: count.nullable(),
  headBlock: count.nullable(),
  feed: z.enum(['off', 'connecting', 'connected']),
  lastChange: count.describe('The seq of the newest change.'),
  updatedAt: time.nullable(),
  indexerRunning: z.boolean(),
  indexesReady: z.boolean().describe('False during a first backfill, when queries are slow.'),
  feedGaps: count.describe("Intervals in which a program ran unseen by the node's feed."),
});

export const lookupResult = z.object({
  programs: z.array(programRecord),
  codes: z.array(codeRecord),
  batches: z.array(batchRecord),
  blocks: z.array(blockRecord),
  messages: z.array(messageRecord),
  events: z.array(eventRecord),
  outgoingMessages: z.array(outgoingMessageRecord),
  logs: z.array(logRecord),
});

export const activityResult = z.object({
  interval: count.describe('Seconds in each bucket.'),
  data: z.array(z.object({ time: time.describe('Start of the bucket.'), messages: count, events: count })),
});

export const pageOf = (record: z.ZodType) =>
  z.object({ data: z.array(record), nextCursor: z.string().nullable(), hasNextPage: z.boolean() });

export const changeOf = (record: z.ZodType) =>
  z.object({ seq: count, type: z.enum(['new', 'status', 'updated', 'withdrawn']), status, data: record });

/** A row of `program_events`. Bytes are hex and times ISO 8601. */
export type EventRecord = z.output<typeof eventRecord>;

/** A row of `messages`: a message from a user, with its reply. Amounts are decimal strings. */
export type MessageRecord = z.output<typeof messageRecord>;

/** A row of `outgoing_messages`: a message to a user, with its claim. */
export type OutgoingMessageRecord = z.output<typeof outgoingMessageRecord>;

/** A row of `programs`. */
export type ProgramRecord = z.output<typeof programRecord>;

/** A row of `codes`. */
export type CodeRecord = z.output<typeof codeRecord>;

/** A row of `batches`. */
export type BatchRecord = z.output<typeof batchRecord>;

/** The row of `sync_status`, with the number of feed gaps. */
export type StatusRecord = z.output<typeof statusRecord>;

/** The newest rows of each kind that have a given hash or address. */
export type LookupResult = z.output<typeof lookupResult>;

export type Activity = z.output<typeof activityResult>;
