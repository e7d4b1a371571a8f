import type { Columns } from '../ddl.js';

// Hex sorts the same in every locale, and "C" compares it fastest.
const HEX = 'text collate "C"';
const AMOUNT = 'numeric(78, 0)';

const place = {
  block_number: ['bigint not null', 'The Ethereum block.'],
  log_index: ['bigint not null', 'Index of the log in its block.'],
  tx_hash: [`${HEX} not null`, 'The Ethereum transaction.'],
} as const;

const order = ['bigint primary key', 'Sort key in chain order.'] as const;
const program = [`${HEX} not null`, 'Address of the program.'] as const;
const batchHash = [HEX, 'The batch that committed it.'] as const;

const tracked = {
  position: [
    'bigint primary key',
    'Unique sort key that never changes. position >> 24 is the block in which the row was first seen.',
  ],
  status: ['text not null', 'preconfirmed, committed, finalized, or dropped if its execution was abandoned.'],
  block_number: ['bigint', 'The Ethereum block that holds or commits it. Null until then.'],
  log_index: ['bigint', 'Index of its log in that block. Null if it has no log.'],
  tx_hash: [HEX, 'The Ethereum transaction that holds or commits it.'],
  seen_at: ['timestamptz', "When the node's feed showed it. Null if it did not."],
  decode_error: ['text', "Why the program's IDL or ABI does not fit the bytes. Null if it does, or there is none."],
  change_seq: ['bigint', 'Its place among the changes, if it was already final when stored.'],
} as const;

export const state = {
  only_row: ['boolean primary key default true check (only_row)', 'Keeps the table to one row.'],
  chain_id: ['bigint', 'The Ethereum chain. Null until an indexer has run.'],
  router: [HEX, 'Address of the Router.'],
  from_block: ['bigint', 'The first block indexed.'],
  indexed_block: ['bigint', 'Everything up to this block is stored.'],
  finalized_block: ['bigint', 'Stored blocks up to this one are final.'],
  head_block: ['bigint', 'The newest block that the indexer has heard of.'],
  feed: ["text not null default 'off'", "The node's feed, as of updated_at: off, connecting or connected."],
  last_change: ['bigint not null default 0', 'seq of the newest change.'],
  last_feed_position: ['bigint not null default 0', 'The newest position given to anything from the feed.'],
  writer: ['text', 'The process that holds the lease.'],
  updated_at: ['timestamptz', 'The last sign of life from an indexer.'],
} satisfies Columns;

export const blocks = {
  number: ['bigint primary key', 'Height.'],
  hash: [`${HEX} not null`, 'Block hash.'],
  time: ['timestamptz not null', 'Block timestamp.'],
} satisfies Columns;

export const logs = {
  ...place,
  address: [`${HEX} not null`, 'The Router, or the Mirror that emitted it.'],
  name: ['text', "Name of the Router or Mirror event. Null for a program's own log, or an unknown Router event."],
  topics: ['bytea not null', 'The topics, joined.'],
  data: ['bytea not null', 'Raw data.'],
} satisfies Columns;

export const codeEvents = {
  position: order,
  ...place,
  code_id: [`${HEX} not null`, 'BLAKE2b-256 of the WASM.'],
  status: ['text not null', 'requested, validated or rejected.'],
  requester: [HEX, 'Who asked for validation. Null if the request was made through a contract.'],
  blob_hashes: ['text[]', 'Versioned hashes of the blobs that carried the code.'],
} satisfies Columns;

export const programs = {
  address: [`${HEX} primary key`, "Address of the program's Mirror, which is its id."],
  code_id: [`${HEX} not null`, 'Its code.'],
  ...place,
  created_via: ['text', "The Router function that created it. Null if the transaction's input does not show it."],
  salt: [HEX, 'The salt of its address, if the input shows it.'],
  initializer: [HEX, 'Who may send its first message, if the input shows it.'],
  abi_interface: [HEX, 'The interface address given for block explorers, if any.'],
} satisfies Columns;

export const messages = {
  ...tracked,
  id: [`${HEX} not null`, 'Message id. For an injected transaction, its hash.'],
  program,
  origin: ['text not null', 'mirror or injected.'],
  source: [`${HEX} not null`, 'The sender.'],
  payload: ['bytea', 'Raw payload. Null for an injected transaction that the node does not have.'],
  value: [`${AMOUNT} not null`, 'Ether sent, in wei.'],
  call_reply: ['boolean not null', 'Whether the reply is delivered by calling the sender.'],
  service: ['text', 'Decoded service. Null for a constructor.'],
  method: ['text', 'Decoded method or constructor.'],
  args: ['jsonb', 'Decoded arguments, by name.'],
} satisfies Columns;

export const outputs = {
  ...tracked,
  id: [HEX, "Message id. Null for an Ethereum event when neither the batch's calldata nor the feed showed it."],
  program,
  destination: [HEX, 'The recipient.'],
  payload: ['bytea', "Raw payload. Null for a failed call when the batch's calldata is missing."],
  value: [`${AMOUNT} not null`, 'Ether sent, in wei.'],
  reply_to: [HEX, 'Id of the message that it answers.'],
  code: [HEX, 'Reply code of four bytes. It starts with 0x00 for success.'],
  call: ['boolean not null', 'Whether the Mirror delivers it by calling the recipient.'],
  call_failed: ['boolean not null', 'Whether that call failed.'],
  transfer_failed: ['boolean not null', 'Whether paying the value failed, which leaves it in the Mirror.'],
  encoding: ['text', 'ethereum or scale.'],
  batch_hash: batchHash,
  evidence: ['text not null', "ethereum, or node for what only the node's unsigned feed showed."],
  proof: [
    'text',
    'How its commitment is known: log (Ethereum shows it), exact (a batch ends at its execution) or inferred.',
  ],
  execution: ['bigint', 'position of the execution that sent it.'],
  execution_order: ['bigint', "Ascends in the program's order of execution. Null if the feed did not show it."],
  origin_unknown: ['boolean not null default false', 'A reply from the feed whose request has yet to be identified.'],
  service: ['text', 'Decoded service. Null if decoded by ABI.'],
  name: ['text', 'Decoded event name.'],
  decoded: ['jsonb', 'Decoded arguments of an event, or result of a reply.'],
  error: ['text', 'For a failure, the panic text or the meaning of the reply code.'],
} satisfies Columns;

export const claims = {
  position: order,
  ...place,
  program,
  message_id: [`${HEX} not null`, 'The outgoing message or event that is claimed.'],
  destination: [HEX, "Who is paid. Null if the batch's calldata is missing."],
  value: [`${AMOUNT} not null`, 'Ether, in wei.'],
  failed: ['boolean not null', 'Whether the payment failed, which leaves it in the Mirror.'],
  batch_hash: batchHash,
} satisfies Columns;

export const transitions = {
  position: order,
  block_number: place.block_number,
  program,
  state_hash: [HEX, 'The state after it. Null if unchanged and the calldata is missing.'],
  state_changed: ['boolean not null', 'Whether the Mirror logged StateChanged.'],
  value_to_receive: [AMOUNT, 'Wei moved from the Router to the Mirror, signed. Null if the calldata is missing.'],
  exited: ['boolean not null', 'Whether the program exited here.'],
  inheritor: [HEX, 'Who inherits its ether, if it exited here.'],
  inheritor_transfer_failed: ['boolean not null', 'Whether paying the inheritor failed.'],
  batch_hash: batchHash,
} satisfies Columns;

export const batches = {
  position: order,
  ...place,
  hash: [`${HEX} not null`, 'Batch hash.'],
  has_calldata: ['boolean not null', 'Whether calldata with this hash was found. Without it only logs are known.'],
  calldata_source: ['text', "direct, embedded (in another contract's input) or trace."],
  layout: ['text', 'v1, v2 or v3.'],
  head: [HEX, 'The newest Vara.eth block that it covers.'],
  anchor_hash: [HEX, 'The newest Ethereum block that the executor had applied.'],
  previous_hash: [HEX, 'The batch before it; zero after a genesis.'],
  reference_hash: [HEX, 'The Ethereum block for which it was made.'],
  reference_timestamp: ['bigint', "That block's timestamp as the batch states it, in seconds."],
  expiry: ['integer', 'For how many blocks it was valid.'],
  signature_type: ['text', 'frost or ecdsa.'],
  rewards: ['jsonb', 'Its rewards commitment, if any.'],
} satisfies Columns;

export const validatorSets = {
  position: order,
  block_number: ['bigint not null', 'The block in which it was elected, or the Router initialized.'],
  era_index: [`${AMOUNT} not null`, 'The era from which it signs.'],
  validators: ['text[]', 'Addresses. Null if neither calldata nor a state call showed them.'],
  public_key_x: [AMOUNT, 'x of the FROST group key, if it has one.'],
  public_key_y: [AMOUNT, 'y of the FROST group key, if it has one.'],
} satisfies Columns;

export const executions = {
  position: ['bigint primary key', 'Order of arrival. position >> 24 is the head known at that time.'],
  program,
  mb_hash: [`${HEX} not null`, 'The proposed Vara.eth block.'],
  state_hash: [`${HEX} not null`, "The program's state after it."],
  watched_from: ['bigint not null', 'The head when the subscription that delivered it began.'],
  resumed_by: ['bigint', "If it was that subscription's first item, a head that was read after that began."],
  seen_by_block: ['bigint', 'A head that was read after it arrived.'],
  dropped: ['boolean not null default false', 'Whether the proposal was abandoned.'],
  block_number: ['bigint', 'The block that committed it.'],
} satisfies Columns;

export const gaps = {
  program,
  from_block: ['bigint not null', 'The last block in which its committed state was accounted for.'],
  first_block: ['bigint not null', 'The first block that commits executions the feed may have missed.'],
  to_block: ['bigint not null', 'The last such block so far.'],
} satisfies Columns;

export const changes = {
  seq: ['bigint primary key', 'Ascends in commit order.'],
  type: ['text not null', 'new, status, updated or withdrawn.'],
  subject: ['text not null', 'event or message.'],
  position: ['bigint not null', 'position of the row.'],
  status: ['text not null', 'Its status after the change.'],
  withdrawn_row: ['jsonb', 'The row as it last was, if it has since been withdrawn.'],
} satisfies Columns;

export const idls = {
  target: [`${HEX} primary key`, 'A program address or a code id.'],
  idl: ['text', 'Sails IDL.'],
  abi: ['text', 'Solidity ABI, as JSON.'],
  source: ['text not null', 'config, registered or embedded.'],
  applied: ['boolean not null default false', 'Whether stored rows have been decoded with it.'],
} satisfies Columns;

export const deferredIndexes = {
  name: ['text primary key', 'Name of the index.'],
  definition: ['text not null', 'The statement that builds it.'],
} satisfies Columns;
