import type { Hex } from 'viem';
import {
  type Context,
  hexBytes,
  ID_BYTES,
  littleEndian,
  Refusal,
  readArgument,
  type Syscall,
  toId,
  toValue,
  VALUE_BYTES,
  writeResult,
  writeStatus,
} from './context.js';
import { MAX_PAYLOAD_BYTES } from './outbox.js';

const MAX_PUSHED_BYTES = 16 * 1024 * 1024;
/** In place of a pointer to a value, this means 0. */
const NO_VALUE = 0xffffffff;

const readValue = (context: Context, address: number) =>
  address === NO_VALUE ? 0n : toValue(readArgument(context, address, VALUE_BYTES));

function readTarget(context: Context, address: number, delay: number) {
  const bytes = readArgument(context, address, ID_BYTES + VALUE_BYTES);
  return { destination: toId(bytes), value: toValue(bytes.subarray(ID_BYTES)), delay };
}

function readPayload(context: Context, address: number, length: number): Uint8Array {
  const bytes = readArgument(context, address, length);
  if (length > MAX_PAYLOAD_BYTES) throw new Refusal('payloadTooLarge');
  return bytes;
}

function readPushed(context: Context, address: number, length: number): Uint8Array {
  const bytes = readArgument(context, address, length);
  if (length > MAX_PUSHED_BYTES) throw new Refusal('bufferTooLarge');
  return bytes;
}

function sliceInput({ input: { message } }: Context, start: number, length: number): Uint8Array {
  if (start >= message.payload.length) throw new Refusal('sliceStartsPastPayload');
  if (start + length > message.payload.length) throw new Refusal('sliceEndsPastPayload');
  return message.payload.subarray(start, start + length);
}

const writeId = (context: Context, address: number, action: () => Hex) =>
  writeResult(context, address, ID_BYTES, () => hexBytes(action()));

export const MESSAGING_SYSCALLS = {
  gr_reply: {
    gas: 26_327_624,
    run(context, address, length, valueAt, result) {
      context.instance.gas.charge(503 * length);
      writeId(context, result, () =>
        context.outbox.commitReply(readValue(context, valueAt), readPayload(context, address, length)),
      );
    },
  },
  gr_reply_push: {
    gas: 1_530_857,
    run(context, address, length, result) {
      context.instance.gas.charge(504 * length);
      writeStatus(context, result, () => context.outbox.pushReply(readPushed(context, address, length)));
    },
  },
  gr_reply_push_input: {
    gas: 1_118_619,
    run(context, start, length, result) {
      context.instance.gas.charge(105 * length);
      writeStatus(context, result, () => context.outbox.pushReply(sliceInput(context, start, length)));
    },
  },
  gr_reply_commit: {
    gas: 24_565_346,
    run(context, valueAt, result) {
      writeId(context, result, () => context.outbox.commitReply(readValue(context, valueAt)));
    },
  },
  gr_reply_input: {
    gas: 33_962_090,
    run(context, start, length, valueAt, result) {
      context.instance.gas.charge(105 * length);
      writeId(context, result, () => {
        const value = readValue(context, valueAt);
        context.outbox.pushReply(sliceInput(context, start, length));
        return context.outbox.commitReply(value);
      });
    },
  },
  gr_send: {
    gas: 2_467_510,
    run(context, targetAt, address, length, delay, result) {
      context.instance.gas.charge(302 * length);
      writeId(context, result, () => {
        const target = readTarget(context, targetAt, delay);
        const payload = readPayload(context, address, length);
        return context.outbox.commitSend(context.outbox.openSend(), target, payload);
      });
    },
  },
  gr_send_init: {
    gas: 1_078_023,
    run(context, result) {
      writeResult(context, result, 4, () => littleEndian(context.outbox.openSend(), 4));
    },
  },
  gr_send_push: {
    gas: 1_755_035,
    run(context, handle, address, length, result) {
      context.instance.gas.charge(302 * length);
      writeStatus(context, result, () => context.outbox.pushSend(handle, readPushed(context, address, length)));
    },
  },
  gr_send_push_input: {
    gas: 1_270_244,
    run(context, handle, start, length, result) {
      context.instance.gas.charge(93 * length);
      writeStatus(context, result, () => context.outbox.pushSend(handle, sliceInput(context, start, length)));
    },
  },
  gr_send_commit: {
    gas: 1_938_302,
    run(context, handle, targetAt, delay, result) {
      writeId(context, result, () => context.outbox.commitSend(handle, readTarget(context, targetAt, delay)));
    },
  },
  gr_send_input: {
    gas: 2_369_529,
    run(context, targetAt, start, length, delay, result) {
      context.instance.gas.charge(93 * length);
      writeId(context, result, () => {
        const target = readTarget(context, targetAt, delay);
        const handle = context.outbox.openSend();
        context.outbox.pushSend(handle, sliceInput(context, start, length));
        return context.outbox.commitSend(handle, target);
      });
    },
  },
  gr_wake: {
    gas: 2_359_007 + 200_000_000,
    run(context, idAt, delay, result) {
      writeStatus(context, result, () => {
        const id = toId(readArgument(context, idAt, ID_BYTES));
        if (delay !== 0) throw new Refusal('unsupported');
        context.outbox.wake(id);
      });
    },
  },
} satisfies Record<string, Syscall>;
