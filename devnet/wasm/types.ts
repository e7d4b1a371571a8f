import type { Hex } from 'viem';
import type { ProgramMemory } from './program-memory.js';

export type EntryPoint = 'init' | 'handle' | 'handle_reply';

/** Ids, here and below, are 32 bytes of lower-case hex. */
export interface IncomingMessage {
  id: Hex;
  source: Hex;
  payload: Uint8Array;
  value: bigint;
  reply?: { to: Hex; code: Hex };
}

export interface ExecutionInput {
  memory: ProgramMemory;
  entry: EntryPoint;
  programId: Hex;
  message: IncomingMessage;
  /** Sends that this message started before its earlier waits. */
  sendCount: number;
  valueAvailable: bigint;
  gasLimit: bigint;
  blockHeight: number;
  /** In seconds. */
  blockTimestamp: number;
  onDebug?(text: string): void;
}

export interface Send {
  id: Hex;
  destination: Hex;
  payload: Uint8Array;
  value: bigint;
  /** In blocks; 0 is now. */
  delay: number;
}

/** What an execution that did not trap leaves behind. */
export interface Effects {
  memory: ProgramMemory;
  sends: Send[];
  reply: { payload: Uint8Array; value: bigint } | null;
  wakes: Hex[];
  sendCount: number;
}

export interface Trap {
  kind: 'trap';
  /** The error reply's code and payload. */
  code: Hex;
  payload: Uint8Array;
  /** For the developer's log. It can hold the program's own text, unescaped. */
  reason: string;
}

export type Completion = { kind: 'success' } | { kind: 'wait'; waitBlocks: number } | { kind: 'exit'; inheritor: Hex };

/** `gasBurned` includes loading and instantiating, and never exceeds the limit. */
export type ExecutionResult = { gasBurned: bigint } & (Trap | (Completion & Effects));

/** Executes one program's messages, keeping its instance between them. */
export interface Runner {
  execute(input: ExecutionInput): ExecutionResult;
}
