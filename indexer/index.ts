export type { Logger } from '../runtime/logger.js';
export { defineConfig, type IndexerConfig, type ProgramConfig } from './config.js';
export { type DatabaseOptions, openDatabase } from './database/connection.js';
export { migrate } from './database/migrate.js';
export type { Database, FeedState, Json, RowStatus } from './database/types.js';
export { registerIdl } from './decode/registry.js';
export { DatabaseMismatchError, FinalityViolatedError } from './errors.js';
export { createHandlers } from './handlers/define.js';
export { FeedGapError, HandlerError } from './handlers/errors.js';
export { type HandlerTest, startHandlerTest, type TestEventFields } from './handlers/testing.js';
export type {
  AnyHandlers,
  HandlerEvent,
  HandlerSource,
  Handlers,
  HandlersOptions,
  TableMigration,
} from './handlers/types.js';
export { type Server, type ServerOptions, startServer } from './http/server.js';
export type { Indexer } from './indexer.js';
export type { IndexerOptions } from './options.js';
export type { IndexerStatus } from './progress.js';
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
export { startIndexer } from './start.js';
