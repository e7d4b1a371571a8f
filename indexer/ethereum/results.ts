import type { Address, Hex } from 'viem';
import type { StateTransition } from '../../src/protocol/batch.js';
import { actorIdToAddress, ZERO_HASH } from '../../src/protocol/bytes.js';
import { replyId } from '../../src/protocol/ids.js';
import { ETHEREUM_EVENT_ADDRESS, toEventFrame } from '../../src/protocol/message.js';
import { contentOf, encodingOf } from '../decode/output.js';
import type { ClaimRow, OutputRow, TransitionRow } from '../rows.js';
import { AbiReader } from './abi-reader.js';
import type { MirrorEventName } from './events.js';
import type { Log } from './wire.js';

const newOutput = (program: Address, { block, tx }: Log, index: number | null): OutputRow => ({
  position: 0,
  status: 'committed',
  change_seq: null,
  evidence: 'ethereum',
  proof: 'log',
  block_number: block,
  log_index: index,
  tx_hash: tx,
  batch_hash: null,
  id: null,
  program,
  destination: null,
  payload: null,
  value: 0n,
  reply_to: null,
  code: null,
  call: false,
  call_failed: false,
  transfer_failed: false,
  encoding: null,
  service: null,
  name: null,
  decoded: null,
  error: null,
  decode_error: null,
});

const newTransition = (program: Address, block: number): TransitionRow => ({
  position: 0,
  block_number: block,
  program,
  state_hash: null,
  state_changed: false,
  value_to_receive: null,
  exited: false,
  inheritor: null,
  inheritor_transfer_failed: false,
  batch_hash: null,
});

/** Returns what takes the first remaining row with a key. */
function indexBy<Row>(rows: Row[], keyOf: (row: Row) => string) {
  const groups = new Map<string, Row[]>();
  for (const row of rows) {
    const group = groups.get(keyOf(row));
    if (group) group.push(row);
    else groups.set(keyOf(row), [row]);
  }
  return { take: (key: string) => groups.get(key)?.shift(), rest: () => [...groups.values()].flat() };
}

/** What one batch did, gathered from its Mirror logs and then completed from its calldata. Positions come later. */
export class Results {
  outputs: OutputRow[] = [];
  claims: ClaimRow[] = [];
  transitions: TransitionRow[] = [];
  /** Set by `ReplyTransferFailed`, for the reply that is logged next. */
  #unpaid: Address | null = null;

  /** Takes a Mirror's log. Requests, which callbacks can put among a batch's logs, are passed over. */
  add(log: Log, name: MirrorEventName | null, inheritor: Address | undefined): void {
    const data = new AbiReader(log.data);
    const topic = log.topics[1] as Hex;
    switch (name) {
      case null: {
        if (log.topics.length === 0) return;
        const event = this.#output(log);
        event.destination = ETHEREUM_EVENT_ADDRESS;
        event.payload = toEventFrame(log);
        event.encoding = 'ethereum';
        return;
      }
      case 'Message':
      case 'MessageCallFailed': {
        const message = this.#output(log);
        message.id = data.hash(0);
        message.destination = actorIdToAddress(topic);
        message.call = message.call_failed = name === 'MessageCallFailed';
        message.value = data.uint(message.call ? 1 : 2);
        if (message.call) return;
        message.payload = data.bytes(1);
        message.encoding = encodingOf(message.destination, message.payload);
        return;
      }
      case 'Reply':
      case 'ReplyCallFailed': {
        const reply = this.#output(log);
        reply.call = reply.call_failed = name === 'ReplyCallFailed';
        reply.payload = reply.call ? null : data.bytes(0);
        reply.value = data.uint(reply.call ? 0 : 1);
        reply.reply_to = data.hash(reply.call ? 1 : 2);
        reply.code = topic.slice(0, 10) as Hex;
        reply.destination = this.#unpaid;
        reply.transfer_failed = this.#unpaid !== null;
        this.#unpaid = null;
        return;
      }
      case 'ReplyTransferFailed':
        this.#unpaid = data.address(0);
        return;
      case 'ValueClaimed':
      case 'ValueClaimFailed':
        this.claims.push({
          position: 0,
          block_number: log.block,
          log_index: log.index,
          tx_hash: log.tx,
          program: log.address,
          message_id: data.hash(0),
          destination: null,
          value: String(data.uint(1)),
          failed: name === 'ValueClaimFailed',
          batch_hash: null,
        });
        return;
      case 'TransferLockedValueToInheritorFailed':
        Object.assign(this.#transition(log), {
          exited: true,
          inheritor: data.address(0),
          inheritor_transfer_failed: true,
        });
        return;
      case 'StateChanged': {
        const transition = this.#transition(log);
        transition.state_hash = data.hash(0);
        transition.state_changed = true;
        if (inheritor) Object.assign(transition, { exited: true, inheritor });
      }
    }
  }

  /** Ends the batch at its `BatchCommitted`, with the transitions of its calldata if that was found. */
  close(end: Log, hash: Hex, transitions: readonly StateTransition[] | undefined): void {
    if (transitions) this.#complete(end, transitions);
    for (const output of this.outputs) output.id ??= output.reply_to && replyId(output.reply_to);
    for (const row of [...this.outputs, ...this.claims, ...this.transitions]) row.batch_hash = hash;
  }

  #output(log: Log): OutputRow {
    const output = newOutput(log.address, log, log.index);
    this.outputs.push(output);
    return output;
  }

  /** `StateChanged` is a transition's last log. */
  #transition(log: Log): TransitionRow {
    const last = this.transitions.at(-1);
    if (last?.program === log.address && !last.state_changed) return last;
    const transition = newTransition(log.address, log.block);
    this.transitions.push(transition);
    return transition;
  }

  #complete(end: Log, transitions: readonly StateTransition[]): void {
    const outputs = indexBy(this.outputs, (row) => `${row.program}${row.reply_to ?? row.id ?? row.payload}`);
    const claims = indexBy(this.claims, (row) => `${row.program}${row.message_id}`);
    const logged = this.transitions;
    this.outputs = [];
    this.transitions = transitions.map((transition) => {
      const { actorId: program, newStateHash, exited, valueToReceive } = transition;
      for (const message of transition.messages) {
        const replyDetails = message.replyDetails.to === ZERO_HASH ? null : message.replyDetails;
        const content = contentOf({ ...message, replyDetails });
        const key =
          content.encoding === 'ethereum' && message.value === 0n ? message.payload : (content.reply_to ?? message.id);
        this.outputs.push(Object.assign(outputs.take(`${program}${key}`) ?? newOutput(program, end, null), content));
      }
      for (const { messageId, destination } of transition.valueClaims) {
        const claim = claims.take(`${program}${messageId}`);
        if (claim) claim.destination = destination;
      }
      const [next] = logged;
      const isNext = next?.program === program && (next.state_changed ? next.state_hash === newStateHash : exited);
      return Object.assign((isNext && logged.shift()) || newTransition(program, end.block), {
        state_hash: newStateHash,
        value_to_receive: String(transition.valueToReceiveNegativeSign ? -valueToReceive : valueToReceive),
        exited,
        inheritor: exited ? transition.inheritor : null,
      });
    });
    this.outputs.push(...outputs.rest());
    this.transitions.push(...logged);
  }
}
