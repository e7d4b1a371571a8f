export type { Logger } from '../runtime/logger.js';
export type { FeedItem, ProgramMessage } from '../src/protocol/message.js';
export { type BlockReport, type Devnet, type DevnetEvents, startDevnet } from './devnet.js';
export { loadExample } from './examples.js';
export type { Execution } from './executor/handle-message.js';
export type { Mining } from './miner.js';
export type { DevnetOptions, ReceiptKind } from './options.js';
export type { ReorgOptions } from './reorg.js';
