import { type Column, pick, view } from '../ddl.js';
import * as columns from './columns.js';

const blockTime: Column = ['b.time', 'Timestamp of that block.'];
const PLACE = 'block_number log_index tx_hash';
const SENT = `status evidence proof ${PLACE} batch_hash seen_at execution_order position`;

const renamed = (expression: string, [, comment]: Column): Column => [expression, comment];

/** `s` is the quoted schema. */
export function views(s: string): string {
  const withBlock = (relation: string) => `${s}.${relation} t left join ${s}.blocks b on b.number = t.block_number`;
  const { outputs } = columns;
  const topUps = (name: string) =>
    `(select coalesce(sum(${s}.word_to_numeric(data, 0)), 0) from ${s}.stored_logs
      where address = t.address and name = '${name}')`;
  const topics = (bytes: string, start: number, count: string) =>
    `array(select '0x' || encode(substr(${bytes}, ${start} + i * 32, 32), 'hex') from generate_series(0, ${count} - 1) i)`;

  return [
    view(
      `${s}.sync_status`,
      'How far indexing has come. One row.',
      {
        ...pick('t', columns.state, 'chain_id router from_block indexed_block finalized_block head_block'),
        ...pick('t', columns.state, 'feed last_change updated_at'),
        indexer_running: ["t.writer is not null and t.updated_at > now() - interval '1 minute'", 'Whether one writes.'],
        indexes_ready: [
          `not exists (select from ${s}.deferred_indexes)`,
          'False during a first backfill, when queries are slow.',
        ],
      },
      `${s}.stored_state t`,
    ),
    view(
      `${s}.logs`,
      'Every log of the Router and of its Mirrors.',
      {
        ...pick('t', columns.logs, `${PLACE} address name`),
        block_time: blockTime,
        block_hash: ['b.hash', 'Hash of that block.'],
        args: [`${s}.log_args(t.name, t.topics, t.data)`, 'Arguments of a named event. Integers are strings.'],
        topics: [topics('t.topics', 1, 'length(t.topics) / 32'), 'Raw topics.'],
        ...pick('t', columns.logs, 'data'),
      },
      withBlock('stored_logs'),
    ),
    view(
      `${s}.codes`,
      'Every code id that was submitted for validation, or that a program runs.',
      {
        code_id: renamed('t.code_id', columns.codeEvents.code_id),
        status: renamed("coalesce(latest.status, 'validated')", columns.codeEvents.status),
        requests: [
          `(select count(*) from ${s}.stored_code_events where code_id = t.code_id and status = 'requested')`,
          'How often validation was requested.',
        ],
        request_block: ['request.block_number', 'Block of the last request.'],
        tx_hash: ['request.tx_hash', 'Transaction of the last request.'],
        ...pick('request', columns.codeEvents, 'requester blob_hashes'),
        verdict_block: ["case when latest.status <> 'requested' then latest.block_number end", 'Block of its verdict.'],
      },
      `(select code_id from ${s}.stored_code_events union select code_id from ${s}.stored_programs) t
       left join lateral (select * from ${s}.stored_code_events where code_id = t.code_id
         order by position desc limit 1) latest on true
       left join lateral (select * from ${s}.stored_code_events where code_id = t.code_id and status = 'requested'
         order by position desc limit 1) request on true`,
    ),
    view(
      `${s}.programs`,
      'Every program, with its creation and its committed state.',
      {
        ...pick('t', columns.programs, 'address code_id'),
        state_hash: [
          `coalesce((select state_hash from ${s}.transitions where program = t.address and state_hash is not null
             order by position desc limit 1), '0x' || repeat('0', 64))`,
          'The state that Ethereum holds. Zero until the first change.',
        ],
        exited: [`exists (select from ${s}.transitions where program = t.address and exited)`, 'Whether it exited.'],
        inheritor: [
          `(select inheritor from ${s}.transitions where program = t.address and exited limit 1)`,
          'Who inherited its ether. Null unless it exited.',
        ],
        ...pick('t', columns.programs, `created_via salt initializer abi_interface ${PLACE}`),
        block_time: blockTime,
        executable_top_ups: [topUps('ExecutableBalanceTopUpRequested'), 'Sum of its top-ups, in wVARA base units.'],
        owned_top_ups: [topUps('OwnedBalanceTopUpRequested'), 'Sum of plain ether transfers to it, in wei.'],
      },
      withBlock('stored_programs'),
    ),
    view(
      `${s}.batches`,
      'Every committed batch.',
      { ...pick('t', columns.batches, Object.keys(columns.batches).join(' ')), block_time: blockTime },
      withBlock('stored_batches'),
    ),
    view(
      `${s}.messages`,
      'Every message from a user, with its reply. An injected one has the status and block of its reply.',
      {
        ...pick('t', columns.messages, 'id program origin source payload value call_reply service method args'),
        reply_code: renamed('r.code', outputs.code),
        reply_payload: ['r.payload', 'Raw payload of the reply.'],
        reply_value: ['r.value', 'Ether sent with the reply, in wei.'],
        result: ['r.decoded', 'Decoded result, or the typed error that the method threw.'],
        error: renamed('r.error', outputs.error),
        reply_status: ['r.status', 'Status of the reply. Null while there is none.'],
        reply_block_number: ['r.block_number', 'The block that committed the reply.'],
        ...pick('t', columns.messages, `decode_error status ${PLACE} seen_at position`),
        block_time: blockTime,
        evidence: renamed("case t.origin when 'mirror' then 'ethereum' else r.evidence end", outputs.evidence),
      },
      `${withBlock('stored_messages')} left join ${s}.stored_outputs r
         on r.reply_to = t.id and (r.status <> 'dropped' or t.origin = 'injected')`,
    ),
    view(
      `${s}.replies`,
      'Every reply from a program, whether or not its request is known.',
      {
        ...pick('t', outputs, 'reply_to id program'),
        destination: renamed(
          `coalesce(t.destination, (select source from ${s}.stored_messages where id = t.reply_to limit 1))`,
          outputs.destination,
        ),
        ...pick('t', outputs, 'code payload value'),
        result: ['t.decoded', 'Decoded result, or the typed error that the method threw.'],
        ...pick('t', outputs, `error decode_error call call_failed transfer_failed ${SENT}`),
        block_time: blockTime,
      },
      `${withBlock('stored_outputs')} where t.reply_to is not null`,
    ),
    view(
      `${s}.outgoing_messages`,
      'Every message to a user, with its claim. Events that a Mirror would log as Message are among them.',
      {
        ...pick('t', outputs, 'id program destination payload value call call_failed'),
        claim_status: [
          "case c.failed when true then 'failed' when false then 'claimed' end",
          'claimed, failed or null.',
        ],
        claim_block_number: ['c.block_number', 'The block of the claim.'],
        ...pick('t', outputs, SENT),
        block_time: blockTime,
      },
      `${withBlock('stored_outputs')}
       left join lateral (select * from ${s}.claims where message_id = t.id order by position limit 1) c on true
       where t.reply_to is null and (t.encoding is distinct from 'ethereum' or t.value > 0)`,
    ),
    view(
      `${s}.program_events`,
      'Every event of a program, in either encoding.',
      {
        ...pick('t', outputs, 'id program encoding service name'),
        args: ['t.decoded', 'Decoded arguments.'],
        payload: ['t.payload', 'Raw bytes. For an Ethereum event: the topic count, the topics, then the data.'],
        topics: [
          `case t.encoding when 'ethereum' then ${topics('t.payload', 2, 'get_byte(t.payload, 0)')} end`,
          'Topics of an Ethereum event.',
        ],
        data: [
          "case t.encoding when 'ethereum' then substr(t.payload, 2 + 32 * get_byte(t.payload, 0)) end",
          'Data of an Ethereum event.',
        ],
        ...pick('t', outputs, `decode_error ${SENT}`),
        block_time: blockTime,
      },
      `${withBlock('stored_outputs')} where t.encoding is not null`,
    ),
    view(
      `${s}.feed_gaps`,
      "Intervals in which a program ran unseen by the node's feed, so results of injected transactions may be missing.",
      {
        ...pick('t', columns.gaps, 'program from_block first_block to_block'),
        from_time: [`(select time from ${s}.blocks where number = t.from_block)`, 'Timestamp of from_block.'],
        to_time: [`(select time from ${s}.blocks where number = t.to_block)`, 'Timestamp of to_block.'],
      },
      `${s}.stored_gaps t`,
    ),
  ].join('\n');
}
