import type { Address, Hex } from 'viem';
import type { CommitmentProof } from '../../src/protocol/commitment.js';
import type { EventEncoding } from '../../src/protocol/message.js';

/** How far a row has come. `dropped`: the execution that the node's feed showed was abandoned. */
export type RowStatus = 'preconfirmed' | 'committed' | 'finalized' | 'dropped';

/** A `jsonb` value. Integers wider than 32 bits are decimal strings. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** The connection to the node's feed. */
export type FeedState = 'off' | 'connecting' | 'connected';

interface Logged {
  block_number: number;
  log_index: number;
  tx_hash: Hex;
}

interface Tracked {
  position: number;
  status: RowStatus;
  evidence: 'ethereum' | 'node';
  block_number: number | null;
  block_time: Date | null;
  log_index: number | null;
  tx_hash: Hex | null;
  seen_at: Date | null;
}

interface Sent extends Tracked {
  program: Address;
  proof: CommitmentProof | null;
  batch_hash: Hex | null;
  execution_order: number | null;
}

/**
 * The public relations, for kysely. `bigint` columns are numbers and `numeric` ones decimal strings, as
 * `openDatabase` reads them. Each column has a comment in the database.
 */
export interface Database {
  sync_status: {
    chain_id: number | null;
    router: Address | null;
    from_block: number | null;
    indexed_block: number | null;
    finalized_block: number | null;
    head_block: number | null;
    feed: FeedState;
    last_change: number;
    updated_at: Date | null;
    indexer_running: boolean;
    indexes_ready: boolean;
  };
  handler_status: { schema_name: string; version: string | null; handled_block: number; catching_up: boolean };
  blocks: { number: number; hash: Hex; time: Date };
  logs: Logged & {
    block_time: Date;
    block_hash: Hex;
    address: Address;
    name: string | null;
    args: Record<string, string | boolean> | null;
    topics: Hex[];
    data: Buffer;
  };
  codes: {
    code_id: Hex;
    status: 'requested' | 'validated' | 'rejected';
    requests: number;
    request_block: number | null;
    tx_hash: Hex | null;
    requester: Address | null;
    blob_hashes: Hex[] | null;
    verdict_block: number | null;
  };
  programs: Logged & {
    address: Address;
    code_id: Hex;
    state_hash: Hex;
    exited: boolean;
    inheritor: Address | null;
    created_via: string | null;
    salt: Hex | null;
    initializer: Address | null;
    abi_interface: Address | null;
    block_time: Date;
    executable_top_ups: string;
    owned_top_ups: string;
  };
  batches: Logged & {
    position: number;
    hash: Hex;
    block_time: Date;
    has_calldata: boolean;
    calldata_source: 'direct' | 'embedded' | 'trace' | null;
    layout: 'v1' | 'v2' | 'v3' | null;
    head: Hex | null;
    anchor_hash: Hex | null;
    previous_hash: Hex | null;
    reference_hash: Hex | null;
    reference_timestamp: number | null;
    expiry: number | null;
    signature_type: 'frost' | 'ecdsa' | null;
    rewards: Json;
  };
  transitions: {
    position: number;
    block_number: number;
    program: Address;
    state_hash: Hex | null;
    state_changed: boolean;
    value_to_receive: string | null;
    exited: boolean;
    inheritor: Address | null;
    inheritor_transfer_failed: boolean;
    batch_hash: Hex | null;
  };
  claims: Logged & {
    position: number;
    program: Address;
    message_id: Hex;
    destination: Address | null;
    value: string;
    failed: boolean;
    batch_hash: Hex | null;
  };
  validator_sets: {
    position: number;
    block_number: number;
    era_index: string;
    validators: Address[] | null;
    public_key_x: string | null;
    public_key_y: string | null;
  };
  messages: Tracked & {
    id: Hex;
    program: Address;
    origin: 'mirror' | 'injected';
    source: Address;
    payload: Buffer | null;
    value: string;
    call_reply: boolean;
    service: string | null;
    method: string | null;
    args: Json;
    decode_error: string | null;
    reply_code: Hex | null;
    reply_payload: Buffer | null;
    reply_value: string | null;
    result: Json;
    error: string | null;
    reply_status: RowStatus | null;
    reply_block_number: number | null;
  };
  replies: Sent & {
    reply_to: Hex;
    id: Hex | null;
    destination: Address | null;
    code: Hex;
    payload: Buffer | null;
    value: string;
    result: Json;
    error: string | null;
    decode_error: string | null;
    call: boolean;
    call_failed: boolean;
    transfer_failed: boolean;
  };
  outgoing_messages: Sent & {
    id: Hex;
    destination: Address;
    payload: Buffer | null;
    value: string;
    call: boolean;
    call_failed: boolean;
    claim_status: 'claimed' | 'failed' | null;
    claim_block_number: number | null;
  };
  program_events: Sent & {
    id: Hex | null;
    encoding: EventEncoding;
    service: string | null;
    name: string | null;
    args: Json;
    payload: Buffer;
    topics: Hex[] | null;
    data: Buffer | null;
    decode_error: string | null;
  };
  feed_gaps: {
    program: Address;
    from_block: number;
    first_block: number;
    to_block: number;
    from_time: Date | null;
    to_time: Date | null;
  };
}

/** A row of the SQL function `changes(after_seq, max_rows)`. */
export interface ChangeRow {
  seq: number;
  type: 'new' | 'status' | 'updated' | 'withdrawn';
  subject: 'event' | 'message';
  position: number;
  status: RowStatus;
  withdrawn_row: Json;
}
