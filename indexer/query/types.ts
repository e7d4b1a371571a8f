import type { Address, Hex } from 'viem';
import type { ChangeRow, RowStatus } from '../database/types.js';

/** One value, or up to 100 of which any may match. */
type AnyOf<T> = T | readonly T[] | undefined;

type ArgumentValue = string | number | bigint | boolean | null;

/** Where on Ethereum a row is. Both ends of a range are included. */
export interface ChainFilter {
  txHash?: Hex | undefined;
  /** Without `toBlock`, rows that are in no block yet match too. */
  fromBlock?: number | bigint | undefined;
  toBlock?: number | bigint | undefined;
  /** A date or ISO 8601 text, compared with `blockTime`, or with `seenAt` while there is none. */
  fromTime?: Date | string | undefined;
  toTime?: Date | string | undefined;
}

/** Selects programs. A row must match every field given. */
export interface ProgramFilter extends ChainFilter {
  program?: AnyOf<Address>;
  /** The code that the program runs. */
  codeId?: Hex | undefined;
}

interface TrackedFilter extends ProgramFilter {
  /** The message id. */
  id?: Hex | undefined;
  /** A list leaves out `dropped` rows unless they are asked for. */
  status?: AnyOf<RowStatus>;
  /** Who sent a message. For an event, an argument named `from` or `sender`. */
  sender?: AnyOf<Address>;
  /** The program or user that a message went to. For an event, an argument named `to` or `recipient`. */
  recipient?: AnyOf<Address>;
}

interface DecodedFilter extends TrackedFilter {
  service?: string | undefined;
  /**
   * Argument values by name, with dots for nested fields: `{ to, 'order.side': 'Buy' }`. A bare value matches any
   * unnamed argument of an event. `5`, `5n` and `'5'` are alike, and hex may be in any case.
   */
  args?: ArgumentValue | Record<string, ArgumentValue> | undefined;
}

/** Selects events. A row must match every field given. */
export interface EventFilter extends DecodedFilter {
  name?: AnyOf<string>;
}

/** Selects messages from users. A row must match every field given. */
export interface MessageFilter extends DecodedFilter {
  method?: AnyOf<string>;
  origin?: 'mirror' | 'injected' | undefined;
  /** `true`: the reply is an error. `false`: it is a success. A message with no reply yet is neither. */
  failed?: boolean | undefined;
}

/** Selects messages to users. A row must match every field given. */
export type OutgoingMessageFilter = TrackedFilter;

/** Selects codes. */
export interface CodeFilter {
  codeId?: Hex | undefined;
  status?: AnyOf<'requested' | 'validated' | 'rejected'>;
}

/** Selects batches. A row must match every field given. */
export interface BatchFilter extends ChainFilter {
  hash?: Hex | undefined;
}

/** Which part of a list to read. */
export interface PageOptions {
  /** Default `desc`, newest first. A cursor keeps the order that it was made in. */
  order?: 'asc' | 'desc' | undefined;
  /** From 1 to 1,000; default 100. A page of large payloads ends sooner. */
  limit?: number | undefined;
  /** The `nextCursor` of the page before. */
  cursor?: string | null | undefined;
}

/** A part of a list. */
export interface Page<Row> {
  data: Row[];
  /** Null on the last page. */
  nextCursor: string | null;
  hasNextPage: boolean;
}

/** Something that happened to an event or a message. */
export interface Change<Row> {
  /** Ascends in commit order, with holes. Pass it as `after` to resume. */
  seq: number;
  /** `updated`: other content at the same status, such as a reply. `withdrawn`: a reorg removed the row. */
  type: ChangeRow['type'];
  /** The status that this change left the row in. */
  status: RowStatus;
  /** The row as it was when read, so possibly ahead of this change; or as it last was, if it is gone. */
  data: Row;
}

/** Where following starts and when it ends. */
export interface FollowOptions {
  /** The `seq` of the last change handled; 0 for all history. Default: the newest change. */
  after?: number | undefined;
  /** Ends the iteration, without an error. */
  signal?: AbortSignal | undefined;
  /** Told of each database failure once following has begun. Following goes on when the database is back. */
  onError?: ((error: Error) => void) | undefined;
}
