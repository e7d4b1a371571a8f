import type { Address } from 'viem';
import { isRpcError, NODE_ERROR } from '../node/errors.js';
import { ZERO_HASH } from '../protocol/bytes.js';
import type { InjectedTransactionFields } from '../protocol/injected-transaction.js';
import { MIN_INJECTED_EXECUTABLE_BALANCE, VALIDITY_WINDOW_BLOCKS } from '../protocol/limits.js';
import type { SilenceReason } from './errors.js';
import type { ProgramHistory } from './history.js';
import type { Session } from './session.js';

/** Why a transaction got no reply, and whether it can still enter a block. Either may be unknown. */
export interface Diagnosis {
  reason?: SilenceReason | undefined;
  isExpired?: boolean;
}

export const EXPLANATIONS: Record<SilenceReason, string> = {
  PROGRAM_NOT_FOUND: 'There is no program at this address. Check the address and the network.',
  PROGRAM_NOT_SYNCED: 'The program is on Ethereum, but the node does not run it yet: its creation is in quarantine.',
  PROGRAM_NOT_INITIALIZED: 'The program is not initialised. Send its init message through the Mirror.',
  EXECUTABLE_BALANCE_TOO_LOW: "The program's executable balance is under 0.2 wVARA. Top it up.",
  REFERENCE_BLOCK_ORPHANED: "The reference block is not on Ethereum's main branch.",
  REFERENCE_BLOCK_EXPIRED: `The reference block is ${VALIDITY_WINDOW_BLOCKS} or more blocks old.`,
  NODE_UNREACHABLE: 'The node did not answer.',
};

/** How long an error may be held back in order to explain it. */
const DIAGNOSIS_TIMEOUT_MS = 3000;

async function diagnoseProgram(
  { eth, query }: Session,
  program: Address,
  history: ProgramHistory | undefined,
  signal: AbortSignal,
) {
  if ((await eth.router.programCodeId(program)) === ZERO_HASH) return 'PROGRAM_NOT_FOUND';
  try {
    await query.program.codeId(program, { signal });
  } catch (error) {
    return isRpcError(error, NODE_ERROR) ? 'PROGRAM_NOT_SYNCED' : 'NODE_UNREACHABLE';
  }
  const stateHash = history?.newestState ?? (await eth.mirror(program).stateHash());
  const { program: status, executableBalance } = await query.program.readState(stateHash, { signal });
  if ('Active' in status && !status.Active.initialized) return 'PROGRAM_NOT_INITIALIZED';
  return executableBalance < MIN_INJECTED_EXECUTABLE_BALANCE ? 'EXECUTABLE_BALANCE_TOO_LOW' : undefined;
}

async function diagnoseReference({ eth }: Session, { referenceBlock }: InjectedTransactionFields) {
  const [head, { number }] = await Promise.all([eth.getBlock('latest'), eth.getBlock(referenceBlock)]);
  if (head.number - number >= VALIDITY_WINDOW_BLOCKS) return 'REFERENCE_BLOCK_EXPIRED';
  return (await eth.getBlock(number)).hash === referenceBlock ? undefined : 'REFERENCE_BLOCK_ORPHANED';
}

async function examine(
  session: Session,
  fields: InjectedTransactionFields,
  history?: ProgramHistory,
): Promise<Diagnosis> {
  const attempt = <T>(work: (signal: AbortSignal) => Promise<T>) =>
    session.wait({ timeout: DIAGNOSIS_TIMEOUT_MS }, 'a diagnosis', 0, work).catch(() => undefined);
  const [ofProgram, ofReference] = await Promise.all([
    attempt((signal) => diagnoseProgram(session, fields.destination, history, signal)),
    attempt(() => diagnoseReference(session, fields)),
  ]);
  return { reason: ofProgram ?? ofReference, isExpired: ofReference === 'REFERENCE_BLOCK_EXPIRED' };
}

/** Looks for the usual causes of silence. It never rejects, and transactions that fail together share the work. */
export function diagnose(
  session: Session,
  fields: InjectedTransactionFields,
  history?: ProgramHistory,
): Promise<Diagnosis> {
  return session.share(`diagnosis ${fields.destination} ${fields.referenceBlock}`, () =>
    examine(session, fields, history),
  );
}
