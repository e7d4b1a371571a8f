export { type DatabaseOptions, openDatabase } from './database/connection.js';
export { migrate } from './database/migrate.js';
export type { Database, FeedState, Json, RowStatus } from './database/types.js';
export { DatabaseMismatchError, FinalityViolatedError } from './errors.js';
export { type Server, type ServerOptions, startServer } from './http/server.js';
export { openReader, type Reader, type ReaderOptions } from './query/reader.js';
export type {
  BatchRecord,
  CodeRecord,
  EventRecord,
  LookupResult,
  MessageRecord,
  OutgoingMessageRecord,
  ProgramRecord,
  StatusRecord,
} from './query/records.js';
export type {
  BatchFilter,
  Change,
  CodeFilter,
  EventFilter,
  FollowOptions,
  MessageFilter,
  OutgoingMessageFilter,
  Page,
  PageOptions,
  ProgramFilter,
} from './query/types.js';
