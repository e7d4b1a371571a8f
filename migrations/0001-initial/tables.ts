import { table } from '../ddl.js';
import * as columns from './columns.js';

/** `s` is the quoted schema. */
export function tables(s: string): string {
  const internal = (name: string, ...rest: Parameters<typeof table> extends [string, ...infer Rest] ? Rest : never) => {
    const [comment, ...definition] = rest;
    return table(`${s}.${name}`, `Internal: ${comment}`, ...definition);
  };
  return [
    table(`${s}.blocks`, 'Blocks with a stored log, and every block indexed before it was final.', columns.blocks),
    table(`${s}.claims`, 'Payouts of the value of outgoing messages. Each event has one of zero.', columns.claims),
    table(`${s}.transitions`, 'What each batch did to each program.', columns.transitions),
    table(`${s}.validator_sets`, 'The first validator set and each elected one.', columns.validatorSets),
    internal('stored_state', 'the cursor and the lease. Read sync_status.', columns.state),
    internal('stored_logs', 'read logs.', columns.logs, 'primary key (block_number, log_index)'),
    internal('stored_code_events', 'read codes.', columns.codeEvents),
    internal('stored_programs', 'read programs.', columns.programs),
    internal('stored_batches', 'read batches.', columns.batches),
    internal('stored_messages', 'read messages.', columns.messages),
    internal('stored_outputs', 'read replies, outgoing_messages and program_events.', columns.outputs),
    internal('stored_executions', "items of the node's feed.", columns.executions, 'unique (program, mb_hash)'),
    internal('stored_gaps', 'read feed_gaps.', columns.gaps, 'primary key (program, from_block)'),
    internal('stored_changes', 'call changes().', columns.changes),
    internal('stored_idls', 'what programs are decoded with.', columns.idls),
    internal('deferred_indexes', 'indexes to build when the first backfill ends.', columns.deferredIndexes),
    `insert into ${s}.stored_state default values;`,
  ].join('\n');
}

const EVENT = 'encoding is not null';

/** A first backfill sets aside every index that is not unique, except those whose name ends in `_kept`. */
const INDEXES: Record<string, Record<string, string>> = {
  blocks: { time: '(time)', hash: '(hash)' },
  stored_logs: {
    address: '(address, block_number)',
    tx: '(tx_hash)',
    top_up_kept: "(address) where name in ('ExecutableBalanceTopUpRequested', 'OwnedBalanceTopUpRequested')",
  },
  stored_code_events: { code: '(code_id, position)' },
  stored_programs: { code: '(code_id)' },
  stored_batches: { hash: '(hash)' },
  claims: { message: '(message_id)' },
  transitions: { program: '(program, position)', exit_kept: '(program) where exited' },
  stored_messages: {
    id_kept: '(id)',
    change_kept: '(change_seq) where change_seq is not null',
    open_kept: "(status, position) where status <> 'finalized'",
    injected_kept: "(position) where origin = 'injected'",
    drift_kept: "(abs(block_number - (position >> 24))) where origin = 'injected'",
    program: '(program, position)',
    source: '(source, position)',
    service: '(service, position) where service is not null',
    method: '(method, position) where method is not null',
    args: 'using gin (args jsonb_path_ops) where args is not null',
    block: '(block_number)',
    tx: '(tx_hash)',
  },
  stored_outputs: {
    change_kept: '(change_seq) where change_seq is not null',
    open_kept: "(status, position) where status <> 'finalized'",
    execution_kept: '(execution) where execution is not null',
    origin_kept: '(position) where origin_unknown',
    drift_kept: '(abs(block_number - (position >> 24))) where execution is not null',
    id: '(id) where id is not null',
    reply_to: '(reply_to) where reply_to is not null',
    failure: '(position) where error is not null',
    failure_of: '(reply_to) where error is not null',
    destination:
      "(destination, position) where reply_to is null and (encoding is distinct from 'ethereum' or value > 0)",
    program: '(program, position)',
    block: '(block_number)',
    event: `(position) where ${EVENT}`,
    event_tx: `(tx_hash) where ${EVENT}`,
    event_service: '(service, position) where service is not null',
    event_name: '(name, position) where name is not null',
    event_args: `using gin (decoded jsonb_path_ops) where ${EVENT} and decoded is not null`,
  },
  stored_executions: {
    pending_kept: '(position) where block_number is null and not dropped',
    state_kept: '(program, state_hash)',
    block_kept: '(program, block_number)',
    committed_kept: '(block_number) where block_number is not null',
  },
  stored_changes: { position_kept: '(position)' },
};

export function indexes(s: string): string {
  return Object.entries(INDEXES)
    .flatMap(([relation, ofRelation]) =>
      Object.entries(ofRelation).map(([name, keys]) => `create index ${relation}_${name} on ${s}.${relation} ${keys};`),
    )
    .join('\n');
}
