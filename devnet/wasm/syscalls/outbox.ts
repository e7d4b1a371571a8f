import type { Hex } from 'viem';
import { outgoingMessageId, replyId } from '../../../src/protocol/ids.js';
import { MAX_SENDS_PER_MESSAGE } from '../../../src/protocol/limits.js';
import type { GasMeter } from '../gas.js';
import { hostTrap } from '../halt.js';
import type { Effects, ExecutionInput, Send } from '../types.js';
import { Refusal } from './context.js';

export const MAX_PAYLOAD_BYTES = 8 * 1024 * 1024;
const MAX_SENT_BYTES = 4096;
const SENDING_GAS = 200_000_000;
const DELAYED_SENDING_GAS = 400_000_000;
/** "gear", eight times. */
const SYSTEM_ID = `0x${'67656172'.repeat(8)}`;

/** A payload being put together. It keeps copies, since the program can overwrite what it passed. */
class Draft {
  length = 0;
  readonly #parts: Uint8Array[] = [];

  push(bytes: Uint8Array): void {
    this.#parts.push(new Uint8Array(bytes));
    this.length += bytes.length;
  }

  finish(): Uint8Array {
    return new Uint8Array(Buffer.concat(this.#parts));
  }
}

function checkDestination(destination: Hex): void {
  if (destination === SYSTEM_ID) throw hostTrap('sent a message to the reserved system id');
}

/** The reply, sends and wakes of one execution. A method that refuses has changed nothing. */
export class Outbox {
  readonly effects: Omit<Effects, 'memory'>;
  valueAvailable: bigint;
  readonly #replyDraft = new Draft();
  /** By handle; `null` once committed. */
  readonly #drafts = new Map<number, Draft | null>();
  #sentBytes = 0;

  constructor(
    private readonly input: ExecutionInput,
    private readonly gas: GasMeter,
  ) {
    this.effects = { sends: [], reply: null, wakes: [], sendCount: input.sendCount };
    this.valueAvailable = input.valueAvailable;
  }

  pushReply(bytes: Uint8Array, ifReplied: 'alreadyCommitted' | 'alreadyReplied' = 'alreadyCommitted'): void {
    if (this.input.entry === 'handle_reply') throw new Refusal('cannotReplyToReply');
    if (this.effects.reply) throw new Refusal(ifReplied);
    if (this.#replyDraft.length + bytes.length > MAX_PAYLOAD_BYTES) throw new Refusal('payloadTooLarge');
    this.#replyDraft.push(bytes);
  }

  commitReply(value: bigint, lastBytes: Uint8Array = new Uint8Array()): Hex {
    checkDestination(this.input.message.source);
    if (value > this.valueAvailable) throw new Refusal('notEnoughValue');
    this.pushReply(lastBytes, 'alreadyReplied');
    this.gas.charge(SENDING_GAS);
    this.valueAvailable -= value;
    this.effects.reply = { payload: this.#replyDraft.finish(), value };
    return replyId(this.input.message.id);
  }

  openSend(): number {
    if (this.effects.sendCount >= MAX_SENDS_PER_MESSAGE) throw new Refusal('tooManySends');
    this.#drafts.set(this.effects.sendCount, new Draft());
    return this.effects.sendCount++;
  }

  pushSend(handle: number, bytes: Uint8Array): Draft {
    const draft = this.#drafts.get(handle);
    if (!draft) throw new Refusal(draft === null ? 'alreadyCommitted' : 'unknownHandle');
    if (this.#sentBytes + bytes.length > MAX_SENT_BYTES) throw new Refusal('tooManyBytesSent');
    this.#sentBytes += bytes.length;
    draft.push(bytes);
    return draft;
  }

  commitSend(handle: number, send: Omit<Send, 'id' | 'payload'>, lastBytes: Uint8Array = new Uint8Array()): Hex {
    checkDestination(send.destination);
    if (send.value > this.valueAvailable) throw new Refusal('notEnoughValue');
    if (!this.gas.canHold(send.delay)) throw new Refusal('notEnoughGasForDelay');
    const payload = this.pushSend(handle, lastBytes).finish();
    this.gas.charge(send.delay > 0 ? DELAYED_SENDING_GAS : SENDING_GAS);
    this.gas.hold(send.delay);
    this.valueAvailable -= send.value;
    this.#drafts.set(handle, null);
    const id = outgoingMessageId(this.input.message.id, handle);
    this.effects.sends.push({ id, ...send, payload });
    return id;
  }

  wake(id: Hex): void {
    if (this.effects.wakes.includes(id)) throw new Refusal('alreadyWoken');
    this.effects.wakes.push(id);
  }
}
