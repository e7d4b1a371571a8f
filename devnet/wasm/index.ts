export { InvalidCodeError } from '../../src/protocol/wasm/errors.js';
export { type PreparedCode, prepareCode } from './prepare.js';
export { EMPTY_MEMORY, type ProgramMemory } from './program-memory.js';
export { createRunner } from './runner.js';
export type { EntryPoint, ExecutionInput, ExecutionResult, IncomingMessage, Runner, Send } from './types.js';
