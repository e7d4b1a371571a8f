import type { Address, Hex } from 'viem';
import { actorIdToAddress, addressToActorId, toBytes } from '../../src/protocol/bytes.js';
import { describeReplyCode, REPLY_CODES } from '../../src/protocol/reply-codes.js';
import { EMPTY_MEMORY, type ExecutionInput, type ExecutionResult } from '../wasm/index.js';
import { AUTO_REPLY, bequeath, enqueue, promiseReply, reply, send } from './delivery.js';
import type { Change, Draft } from './draft.js';
import type { Dispatch, Program } from './program.js';

/** wVARA base units for one unit of gas. */
const GAS_PRICE = 100n;
const MAX_GAS_PER_MESSAGE = 10n ** 12n;
const MAX_GAS_PER_MB = 4n * MAX_GAS_PER_MESSAGE;
/** What a message costs even if the program is not run. */
const FIRST_CHARGE = 25_000_000n;
const FREE_PANIC_GAS = 10n ** 9n;
const MAX_DEBUG_LINES = 1000;
const MAX_DEBUG_LENGTH = 10_000;
const ENTRIES = { Init: 'init', Handle: 'handle', Reply: 'handle_reply' } as const;

/** One run of a program on one message. */
export interface Execution {
  program: Address;
  messageId: Hex;
  entry: 'init' | 'handle' | 'handle_reply';
  source: Address;
  /** How the chain of messages that led here began. */
  origin: 'mirror' | 'injected';
  outcome: 'success' | 'wait' | 'exit' | 'error';
  /** For the outcome `error`: its reply code, and what happened in words. */
  error?: { code: Hex; reason: string };
  /** An estimate of what the network would burn. */
  gasBurned: bigint;
  /** What the program wrote with `gr_debug`: the first 1,000 lines, each cut at 10,000 characters. */
  debug: string[];
}

/** Runs a program's code. */
export type RunCode = (program: Program, input: ExecutionInput) => ExecutionResult;

type Trap = Extract<ExecutionResult, { kind: 'trap' }>;

/** The error that a message gets without the program being run, if any. */
function refusal({ status }: Program, dispatch: Dispatch, gasLimit: bigint): Trap | undefined {
  const trap = (code: Hex, payload: Uint8Array = new Uint8Array()): Trap => {
    const gasBurned = gasLimit < FIRST_CHARGE ? gasLimit : FIRST_CHARGE;
    return { kind: 'trap', code, payload, reason: describeReplyCode(code), gasBurned };
  };
  if (gasLimit < FIRST_CHARGE) return trap(REPLY_CODES.RanOutOfGas);
  if (status.kind === 'exited') return trap(REPLY_CODES.ProgramExited, toBytes(status.actor));
  if (status.kind !== 'active') return trap(REPLY_CODES.InitializationFailure);
  return !status.initialized && dispatch.kind === 'Handle' ? trap(REPLY_CODES.Uninitialized) : undefined;
}

function end(program: Program, kind: 'exited' | 'terminated', actor: Hex): void {
  program.status = { kind, actor };
  program.memory = EMPTY_MEMORY;
}

function applyResult(draft: Draft, change: Change, dispatch: Dispatch, result: ExecutionResult): void {
  const { program } = change;
  const received = dispatch.waited ? 0n : dispatch.value;
  program.balance += received;
  change.valueToReceive += received;
  program.executableBalance -= result.gasBurned * GAS_PRICE;

  if (result.kind === 'trap') {
    reply(draft, change, dispatch, { code: result.code, payload: result.payload, value: received });
    if (dispatch.kind === 'Init' && program.status.kind === 'active') end(program, 'terminated', dispatch.source);
    return;
  }

  program.memory = result.memory;
  if (result.kind !== 'wait' && !result.reply) reply(draft, change, dispatch, AUTO_REPLY);
  for (const message of result.sends) send(draft, change, dispatch.type, message);
  if (result.reply) reply(draft, change, dispatch, { ...result.reply, code: REPLY_CODES.Manual });
  for (const id of result.wakes) wake(program, id);

  if (result.kind === 'wait') {
    const waited = { ...dispatch, waited: { sendCount: result.sendCount } };
    program.waitlist.set(dispatch.id, { dispatch: waited, expiry: draft.expiryAfter(result.waitBlocks) });
  } else if (result.kind === 'exit') {
    bequeath(draft, change, result.inheritor);
    end(program, 'exited', result.inheritor);
  } else if (dispatch.kind === 'Init') {
    program.status = { kind: 'active', initialized: true };
  }
}

export function wake(program: Program, id: Hex): void {
  const waiting = program.waitlist.get(id);
  if (waiting && program.waitlist.delete(id)) enqueue(program, waiting.dispatch);
}

function isFreePanic(draft: Draft, dispatch: Dispatch, result: ExecutionResult): result is Trap {
  const isTransaction = dispatch.type === 'Injected' && dispatch.kind === 'Handle' && !draft.programAt(dispatch.source);
  const isPanic = result.kind === 'trap' && result.code === REPLY_CODES.UserspacePanic;
  return isTransaction && !dispatch.waited && isPanic && result.gasBurned <= FREE_PANIC_GAS;
}

/** Handles one message. If the MB has too little gas left for it, nothing is changed and null is returned. */
export function handleMessage(draft: Draft, change: Change, dispatch: Dispatch, run: RunCode): Execution | null {
  const { program } = change;
  const affordable = program.executableBalance / GAS_PRICE;
  const gasLimit = affordable < MAX_GAS_PER_MESSAGE ? affordable : MAX_GAS_PER_MESSAGE;
  const entry = ENTRIES[dispatch.kind];
  const debug: string[] = [];
  const result =
    refusal(program, dispatch, gasLimit) ??
    run(program, {
      memory: program.memory,
      entry,
      programId: addressToActorId(program.address),
      message: dispatch,
      sendCount: dispatch.waited?.sendCount ?? 0,
      valueAvailable: program.balance + (dispatch.waited ? 0n : dispatch.value),
      gasLimit,
      blockHeight: draft.block.number,
      blockTimestamp: draft.block.timestamp,
      onDebug: (text) => {
        if (debug.length < MAX_DEBUG_LINES) debug.push(text.slice(0, MAX_DEBUG_LENGTH));
      },
    });

  if (draft.spent.gas + result.gasBurned > MAX_GAS_PER_MB) return null;
  draft.spent.gas += result.gasBurned;
  if (isFreePanic(draft, dispatch, result)) promiseReply(draft, dispatch, { ...result, value: 0n });
  else applyResult(draft, change, dispatch, result);

  return {
    program: program.address,
    messageId: dispatch.id,
    entry,
    source: actorIdToAddress(dispatch.source),
    origin: dispatch.type === 'Injected' ? 'injected' : 'mirror',
    ...(result.kind === 'trap'
      ? { outcome: 'error', error: { code: result.code, reason: result.reason } }
      : { outcome: result.kind }),
    gasBurned: result.gasBurned,
    debug,
  };
}
