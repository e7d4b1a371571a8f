/** Each event's arguments as `name:kind`, where the kind says where the value is: a data word, or topic 1. */
const LOG_ARGUMENTS = {
  CodeValidationRequested: 'codeId:hash',
  CodeGotValidated: 'codeId:hash valid:topicBool',
  ProgramCreated: 'actorId:address codeId:topicHash',
  MBCommitted: 'head:hash',
  AnnouncesCommitted: 'head:hash',
  EBCommitted: 'ethBlockHash:hash',
  ValidatorsCommittedForEra: 'eraIndex:uint',
  BatchCommitted: 'hash:hash',
  ProtocolVersionChanged: 'newProtocolVersion:uint',
  StorageSlotChanged: 'slot:hash',
  ComputationSettingsChanged: 'threshold:uint wvaraPerSecond:uint',
  Paused: 'account:address',
  Unpaused: 'account:address',
  Upgraded: 'implementation:topicAddress',
  Initialized: 'version:uint',
  OwnershipTransferred: 'previousOwner:topicAddress newOwner:topic2Address',
  MessageQueueingRequested: 'id:hash payload:bytes value:uint callReply:bool source:topicAddress',
  ReplyQueueingRequested: 'repliedTo:hash payload:bytes value:uint source:topicAddress',
  ValueClaimingRequested: 'claimedId:hash source:topicAddress',
  OwnedBalanceTopUpRequested: 'value:uint',
  ExecutableBalanceTopUpRequested: 'value:uint',
  StateChanged: 'stateHash:hash',
  Message: 'id:hash payload:bytes value:uint destination:topicAddress',
  MessageCallFailed: 'id:hash value:uint destination:topicAddress',
  Reply: 'payload:bytes value:uint replyTo:hash replyCode:topicCode',
  ReplyCallFailed: 'value:uint replyTo:hash replyCode:topicCode',
  ReplyTransferFailed: 'destination:address value:uint',
  ValueClaimed: 'claimedId:hash value:uint',
  ValueClaimFailed: 'claimedId:hash value:uint',
  TransferLockedValueToInheritorFailed: 'inheritor:address value:uint',
};

const hex = (bytes: string, offset: number | string, size: number | string) =>
  `'0x' || encode(substr(${bytes}, ${offset} + 1, ${size}), 'hex')`;

function logArguments(s: string): string {
  const uint = (offset: number | string) => `${s}.word_to_numeric(data, ${offset})`;
  const read = (kind: string | undefined, offset: number) =>
    ({
      hash: hex('data', offset, 32),
      address: hex('data', offset + 12, 20),
      uint: `${uint(offset)}::text`,
      bool: `get_byte(data, ${offset + 31}) = 1`,
      bytes: hex('data', `${uint(offset)}::int + 32`, `${uint(`${uint(offset)}::int`)}::int`),
      topicHash: hex('topics', 32, 32),
      topicCode: hex('topics', 32, 4),
      topicBool: 'get_byte(topics, 63) = 1',
      topicAddress: hex('topics', 44, 20),
      topic2Address: hex('topics', 76, 20),
    })[kind ?? ''];
  return Object.entries(LOG_ARGUMENTS)
    .map(([event, fields]) => {
      const pairs = fields.split(' ').map((field, word) => {
        const [name, kind] = field.split(':');
        return `'${name}', ${read(kind, word * 32)}`;
      });
      return `when '${event}' then jsonb_build_object(${pairs.join()})`;
    })
    .join('\n');
}

/** `s` is the quoted schema. */
export const functions = (s: string) => `
  create function ${s}.word_to_numeric(data bytea, start integer) returns numeric
  language plpgsql immutable strict parallel safe as $$
    declare total numeric := 0;
    begin
      for i in start .. start + 31 loop total := total * 256 + get_byte(data, i); end loop;
      return total;
    end $$;
  comment on function ${s}.word_to_numeric is 'The unsigned 32-byte integer at a byte offset.';

  create function ${s}.log_args(name text, topics bytea, data bytea) returns jsonb
  language plpgsql immutable strict parallel safe as $$
    begin return case name ${logArguments(s)} when 'EIP712DomainChanged' then '{}'::jsonb end; end $$;
  comment on function ${s}.log_args is 'Internal: read logs.args.';

  create function ${s}.position_drift() returns bigint language sql stable as $$
    select greatest(0,
      (select max(abs(block_number - (position >> 24))) from ${s}.stored_messages where origin = 'injected'),
      (select max(abs(block_number - (position >> 24))) from ${s}.stored_outputs where execution is not null))
  $$;
  comment on function ${s}.position_drift is
    'The most by which block_number differs from position >> 24 in any message or event.';

  create function ${s}.changes(after_seq bigint, max_rows integer)
  returns table (seq bigint, type text, subject text, "position" bigint, status text, withdrawn_row jsonb)
  language sql stable as $$
    (select seq, type, subject, position, status, withdrawn_row from ${s}.stored_changes
      where seq > after_seq order by seq limit max_rows)
    union all
    (select change_seq, 'new', 'message', position, status, null from ${s}.stored_messages
      where change_seq > after_seq order by change_seq limit max_rows)
    union all
    (select change_seq, 'new', 'event', position, status, null from ${s}.stored_outputs
      where change_seq > after_seq and encoding is not null order by change_seq limit max_rows)
    union all
    (select o.change_seq, 'updated', 'message', m.position, m.status, null from ${s}.stored_outputs o,
      lateral (select position, status from ${s}.stored_messages where id = o.reply_to limit 1) m
      where o.change_seq > after_seq and o.reply_to is not null order by o.change_seq limit max_rows)
    order by 1 limit max_rows
  $$;
  comment on function ${s}.changes is 'Changes to messages and program_events after a seq, in commit order.';
`;
