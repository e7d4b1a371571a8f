// The types of the columns that are written in bulk, in groups that are set together.

export const PLACE = { block_number: 'bigint', log_index: 'bigint', tx_hash: 'hex' } as const;

export const DECODED_MESSAGE = { service: 'text', method: 'text', args: 'jsonb', decode_error: 'text' } as const;

export const MESSAGE = {
  position: 'bigint',
  id: 'hex',
  program: 'hex',
  origin: 'hex',
  source: 'hex',
  payload: 'bytea',
  value: 'numeric',
  call_reply: 'boolean',
  status: 'hex',
  ...PLACE,
  ...DECODED_MESSAGE,
} as const;

export const DECODED_OUTPUT = {
  service: 'text',
  name: 'text',
  decoded: 'jsonb',
  error: 'text',
  decode_error: 'text',
} as const;

export const OUTPUT = {
  position: 'bigint',
  id: 'hex',
  program: 'hex',
  destination: 'hex',
  payload: 'bytea',
  value: 'numeric',
  reply_to: 'hex',
  code: 'hex',
  call: 'boolean',
  call_failed: 'boolean',
  transfer_failed: 'boolean',
  encoding: 'hex',
  status: 'hex',
  evidence: 'hex',
  proof: 'hex',
  batch_hash: 'hex',
  ...PLACE,
  ...DECODED_OUTPUT,
} as const;

export const PROGRAM = {
  address: 'hex',
  code_id: 'hex',
  ...PLACE,
  created_via: 'text',
  salt: 'hex',
  initializer: 'hex',
  abi_interface: 'hex',
} as const;

export const CODE_EVENT = {
  position: 'bigint',
  ...PLACE,
  code_id: 'hex',
  status: 'hex',
  requester: 'hex',
  blob_hashes: 'hex[]',
} as const;

export const BATCH = {
  position: 'bigint',
  ...PLACE,
  hash: 'hex',
  has_calldata: 'boolean',
  calldata_source: 'hex',
  layout: 'hex',
  head: 'hex',
  anchor_hash: 'hex',
  previous_hash: 'hex',
  reference_hash: 'hex',
  reference_timestamp: 'bigint',
  expiry: 'bigint',
  signature_type: 'hex',
  rewards: 'jsonb',
} as const;

export const VALIDATOR_SET = {
  position: 'bigint',
  block_number: 'bigint',
  era_index: 'numeric',
  validators: 'hex[]',
  public_key_x: 'numeric',
  public_key_y: 'numeric',
} as const;

export const CLAIM = {
  position: 'bigint',
  ...PLACE,
  program: 'hex',
  message_id: 'hex',
  destination: 'hex',
  value: 'numeric',
  failed: 'boolean',
  batch_hash: 'hex',
} as const;

export const TRANSITION = {
  position: 'bigint',
  block_number: 'bigint',
  program: 'hex',
  state_hash: 'hex',
  state_changed: 'boolean',
  value_to_receive: 'numeric',
  exited: 'boolean',
  inheritor: 'hex',
  inheritor_transfer_failed: 'boolean',
  batch_hash: 'hex',
} as const;
