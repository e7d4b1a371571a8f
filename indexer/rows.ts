// Rows on their way into the database. Bytes are hex, and `jsonb` is JSON text.

import type { Address, Hex } from 'viem';
import type { Database, RowStatus } from './database/types.js';
import type { Block, Log } from './ethereum/wire.js';

type Place = Pick<Database['logs'], 'block_number' | 'log_index' | 'tx_hash'>;

export interface LogRow extends Log {
  name: string | null;
}

/** What an IDL adds to a message. */
export interface DecodedMessage {
  service: string | null;
  method: string | null;
  args: string | null;
  decode_error: string | null;
}

interface Tracked {
  position: number;
  status: RowStatus;
  change_seq: number | null;
}

export interface MessageRow extends Place, Tracked, DecodedMessage {
  origin: 'mirror';
  id: Hex;
  program: Address;
  source: Address;
  payload: Hex;
  value: bigint;
  call_reply: boolean;
}

/** What an IDL adds to an event or a reply. */
export interface DecodedOutput {
  service: string | null;
  name: string | null;
  decoded: string | null;
  error: string | null;
  decode_error: string | null;
}

/** A reply, message or event, as either source shows it. */
export interface Output extends DecodedOutput {
  id: Hex | null;
  program: Address;
  destination: Address | null;
  payload: Hex | null;
  value: bigint;
  reply_to: Hex | null;
  code: Hex | null;
  call: boolean;
  encoding: Database['program_events']['encoding'] | null;
}

export interface OutputRow extends Output, Tracked {
  evidence: 'ethereum';
  proof: 'log';
  block_number: number;
  log_index: number | null;
  tx_hash: Hex;
  batch_hash: Hex | null;
  call_failed: boolean;
  transfer_failed: boolean;
}

export type CodeEventRow = Place &
  Pick<Database['codes'], 'code_id' | 'status' | 'requester' | 'blob_hashes'> & { position: number };

export type ProgramRow = Place &
  Pick<Database['programs'], 'address' | 'code_id' | 'created_via' | 'salt' | 'initializer' | 'abi_interface'>;

export type BatchRow = Omit<Database['batches'], 'block_time' | 'rewards'> & { rewards: string | null };
export type ClaimRow = Database['claims'];
export type TransitionRow = Database['transitions'];
export type ValidatorSetRow = Database['validator_sets'];

export interface Rows {
  logs: LogRow[];
  codeEvents: CodeEventRow[];
  programs: ProgramRow[];
  batches: BatchRow[];
  validatorSets: ValidatorSetRow[];
  messages: MessageRow[];
  outputs: OutputRow[];
  claims: ClaimRow[];
  transitions: TransitionRow[];
}

/** Everything that a run of whole blocks holds. */
export interface Chunk extends Rows {
  from: number;
  to: number;
  /** Blocks up to this one are final. It may be below `from`, and is at most `to`. */
  finalized: number;
  blocks: Block[];
}
