export { type DatabaseOptions, openDatabase } from './database/connection.js';
export { migrate } from './database/migrate.js';
export type { Database, FeedState, Json, RowStatus } from './database/types.js';
export { DatabaseMismatchError, FinalityViolatedError } from './errors.js';
