import { argument } from '../../src/protocol/check.js';
import { checkSchema, type DatabaseOptions } from '../database/connection.js';
import type { Subject } from './change-log.js';
import type { ListName, Queries } from './queries.js';
import type * as records from './records.js';
import type { StoreOptions } from './store.js';
import type * as types from './types.js';

const DEFAULT_STATEMENT_TIMEOUT = 10_000;
const MAX_STATEMENT_TIMEOUT = 86_400_000;

/** Which database to read. */
export interface ReaderOptions extends DatabaseOptions {
  /** How long one statement may run, in milliseconds. Default 10,000. */
  statementTimeout?: number | undefined;
}

type List<Filter, Row> = (query?: Filter & types.PageOptions) => Promise<types.Page<Row>>;

type Follow<Filter, Row> = (filter?: Filter, options?: types.FollowOptions) => AsyncGenerator<types.Change<Row>, void>;

/** Read-only queries over an indexer's database. Rows are plain JSON, the same that the HTTP API serves. */
export interface Reader {
  /** A page of program events. */
  events: List<types.EventFilter, records.EventRecord>;
  /** A page of messages from users, each with its reply. */
  messages: List<types.MessageFilter, records.MessageRecord>;
  /** A page of messages to users, each with its claim. */
  outgoingMessages: List<types.OutgoingMessageFilter, records.OutgoingMessageRecord>;
  /** A page of programs, in order of creation. */
  programs: List<types.ProgramFilter, records.ProgramRecord>;
  /** A page of codes, in order of code id. */
  codes: List<types.CodeFilter, records.CodeRecord>;
  /** A page of committed batches. */
  batches: List<types.BatchFilter, records.BatchRecord>;
  /** Changes to events in commit order, until the loop is left, `signal` aborts or the reader is closed. */
  followEvents: Follow<types.EventFilter, records.EventRecord>;
  /** Changes to messages and their replies, as `followEvents` gives those to events. */
  followMessages: Follow<types.MessageFilter, records.MessageRecord>;
  /** The newest 25 rows of each kind that have this hash or address. */
  lookup(hashOrAddress: string): Promise<records.LookupResult>;
  /** How far indexing has come. */
  status(): Promise<records.StatusRecord>;
  /** Ends all following and closes the connections. */
  close(): Promise<void>;
}

/** Loaded on demand, so that importing the indexer does not pay for the schema validator. */
export async function openQueries(options: ReaderOptions): Promise<Queries> {
  const { databaseUrl, statementTimeout = DEFAULT_STATEMENT_TIMEOUT } = options;
  if (!Number.isInteger(statementTimeout) || statementTimeout < 1 || statementTimeout > MAX_STATEMENT_TIMEOUT) {
    argument.fail('statementTimeout', 'whole milliseconds, from 1 to a day', statementTimeout);
  }
  const checked: StoreOptions = { databaseUrl, schema: checkSchema(options.schema), statementTimeout };
  return (await import('./queries.js')).createQueries(checked);
}

function toReader(queries: Queries): Reader {
  const list =
    <Row>(name: ListName): List<object, Row> =>
    (query = {}) =>
      queries.list(name, query) as Promise<types.Page<Row>>;

  const follow = <Row>(subject: Subject): Follow<object, Row> =>
    async function* (filter = {}, { after, ...options } = {}) {
      const input = { ...argument.object(filter, 'filter'), ...(after !== undefined && { after }) };
      for await (const { changes } of queries.follow(subject, input, options)) {
        for (const change of changes) {
          if (options.signal?.aborted) return;
          // Followers share what was read.
          yield structuredClone(change) as types.Change<Row>;
        }
      }
    };

  return {
    events: list('events'),
    messages: list('messages'),
    outgoingMessages: list('outgoingMessages'),
    programs: list('programs'),
    codes: list('codes'),
    batches: list('batches'),
    followEvents: follow('event'),
    followMessages: follow('message'),
    lookup: (value) => queries.lookup({ value }),
    status: queries.status,
    close: queries.close,
  };
}

/** Connects to an indexer's database. Rejects if it cannot be reached or lacks this release's schema. */
export async function openReader(options: ReaderOptions): Promise<Reader> {
  const queries = await openQueries(options);
  try {
    await queries.check();
  } catch (error) {
    await queries.close();
    throw error;
  }
  return toReader(queries);
}
