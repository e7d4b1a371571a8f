import type { Transaction } from 'kysely';
import type { Address, Hex } from 'viem';
import type { EventEncoding } from '../../src/protocol/message.js';
import type { Idl } from '../../src/sails/parse-idl.js';
import type { EventOf, IdlShape, Named } from '../../src/sails/shape.js';

/** SQL, which may hold several statements, or a kysely migration. */
export type TableMigration =
  string | { up(trx: Transaction<Record<string, Record<string, unknown>>>): Promise<unknown> };

/** Options of `createHandlers`. */
export interface HandlersOptions {
  /** What creates your tables. They run once each, in the order of their names. */
  migrations: Record<string, TableMigration>;
  /** Where your tables are. It belongs to the handlers: a replay drops it. Default: the indexer's, with `_app` added. */
  schema?: string | undefined;
  /** Change it to have the tables rebuilt from the stored events at the next start. */
  version?: string | number | undefined;
  /** What to do where the node's feed was missed, so that events may be missing. Default `warn`. */
  onFeedGap?: 'warn' | 'stop' | undefined;
  /** Gaps up to this block cause neither a warning nor a stop. */
  acceptGapsThrough?: number | undefined;
  /** How long one call of a handler may take, in milliseconds. Default 30,000. */
  timeout?: number | undefined;
}

/** The programs that a handler listens to: those at `address`, or all that run `codeId`. */
export type HandlerSource<Shape extends IdlShape = IdlShape, Via extends EventEncoding = EventEncoding> = {
  /** The `idl` of a file from `codegen`, or of `parseIdl`. */
  idl: Idl<Shape>;
  /** A program may emit an event in both encodings; only one is heard. Default: the one that comes first. */
  encoding?: Via | undefined;
} & ({ address: Address | readonly Address[]; codeId?: never } | { codeId: Hex | readonly Hex[]; address?: never });

type Qualified<Event> = Event extends { service: infer Service extends string; name: infer Name extends string }
  ? Event & { label: Name | `${Service}.${Name}` }
  : never;

/** `Transfer` for that event of any service, or `Vft.Transfer` for one service's. */
export type EventLabel<Shape extends IdlShape> = Qualified<EventOf<Shape>>['label'];

/** The events that a label selects. */
export type Labelled<Shape extends IdlShape, Label, Via extends EventEncoding = 'scale'> = Named<
  Qualified<EventOf<Shape, Via extends 'ethereum' ? 'abi' : 'scale'>>,
  Label,
  'label'
>;

/** What a handler is given. */
export interface HandlerEvent<Args = unknown> {
  program: Address;
  /** Null for an Ethereum log that several services could have emitted. */
  service: string | null;
  name: string;
  args: Args;
  encoding: EventEncoding;
  /** The event's key in `program_events`. */
  position: number;
  /** Its message id. Null for an Ethereum log when neither the batch's calldata nor the feed showed it. */
  id: Hex | null;
  /** The Ethereum block that committed it. */
  blockNumber: number;
  blockTime: Date;
  /** The Ethereum transaction that committed it. */
  txHash: Hex | null;
  /** Null if it has no log, as when an injected transaction caused it. */
  logIndex: number | null;
  /** `node` if only the node's unsigned feed showed it. */
  evidence: 'ethereum' | 'node';
}

/** One call of `Handlers.on`, checked. */
export interface Subscription {
  idl: Idl;
  addresses: Address[];
  codeIds: Hex[];
  /** The events of the IDL that it selects, each with the encodings in which it may be heard. */
  events: { service: string; name: string; encodings: EventEncoding[] }[];
  handler(event: HandlerEvent, trx: Transaction<unknown>): unknown;
}

/** Everything that `Handlers` were told, checked. */
export interface Definition {
  /** In order. */
  migrations: [name: string, migration: TableMigration][];
  schema: string | undefined;
  version: string | null;
  onFeedGap: 'warn' | 'stop';
  acceptGapsThrough: number;
  timeout: number;
  subscriptions: Subscription[];
}

/** Your tables and the code that fills them. `Tables` describes the tables to kysely. */
export interface Handlers<Tables = unknown> {
  /**
   * Calls `handler` once for each committed event of that name. It must await all its statements, and write only to
   * your tables. Handlers of one event run in the order in which they were added. Returns this object.
   */
  on<Shape extends IdlShape, Label extends EventLabel<Shape>, Via extends EventEncoding = EventEncoding>(
    source: HandlerSource<Shape, Via>,
    event: Label,
    handler: (event: HandlerEvent<Labelled<Shape, Label, Via>['args']>, trx: Transaction<Tables>) => unknown,
  ): this;
  /** For the indexer. Its content may change in any release. */
  readonly '~definition': Definition;
}

/** `Handlers`, whatever their tables. */
export type AnyHandlers = Pick<Handlers, '~definition'>;
