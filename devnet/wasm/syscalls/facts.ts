import { hostTrap } from '../halt.js';
import {
  type Context,
  hexBytes,
  ID_BYTES,
  littleEndian,
  Refusal,
  type Syscall,
  VALUE_BYTES,
  writeResult,
  writeStatus,
} from './context.js';

const ENVIRONMENT = Buffer.concat([
  littleEndian(100, 4), // performance, in percent
  littleEndian(0, VALUE_BYTES), // existential deposit
  littleEndian(0, 8), // mailbox threshold
  littleEndian(0, 8), // gas per value
  littleEndian(100, VALUE_BYTES), // value per gas
]);

/** A syscall that only writes something to its one pointer. */
function fact(gas: number, get: (context: Context) => Uint8Array): Syscall {
  return { gas, run: (context, address) => context.instance.write(address, get(context)) };
}

function replyDetails({ input: { message } }: Context) {
  if (!message.reply) throw new Refusal('notAReply');
  return message.reply;
}

export const FACT_SYSCALLS = {
  gr_size: fact(962_155, ({ input }) => littleEndian(input.message.payload.length, 4)),
  gr_source: fact(959_814, ({ input }) => hexBytes(input.message.source)),
  gr_message_id: fact(970_380, ({ input }) => hexBytes(input.message.id)),
  gr_program_id: fact(951_514, ({ input }) => hexBytes(input.programId)),
  gr_value: fact(936_151, ({ input }) => littleEndian(input.message.value, VALUE_BYTES)),
  gr_value_available: fact(984_048, ({ outbox }) => littleEndian(outbox.valueAvailable, VALUE_BYTES)),
  gr_gas_available: fact(959_492, ({ instance }) => littleEndian(instance.gas.left, 8)),
  gr_block_height: fact(1_001_754, ({ input }) => littleEndian(input.blockHeight, 4)),
  gr_block_timestamp: fact(960_966, ({ input }) => littleEndian(input.blockTimestamp, 8)),
  gr_env_vars: {
    gas: 992_225,
    run({ instance }, version, address) {
      if (version !== 1) throw hostTrap(`asked gr_env_vars for version ${version}; only 1 exists`);
      instance.write(address, ENVIRONMENT);
    },
  },
  gr_read: {
    gas: 1_406_423,
    run(context, start, length, address, result) {
      const { instance, input } = context;
      instance.gas.charge(162 * length);
      writeStatus(context, result, () => {
        if (start + length >= 2 ** 32) throw new Refusal('readRangeOverflows');
        if (start + length > input.message.payload.length) throw new Refusal('readPastPayload');
        if (!instance.memory.contains(address, length)) throw new Refusal('outsideMemory');
        instance.write(address, input.message.payload.subarray(start, start + length));
      });
    },
  },
  gr_reply_to: {
    gas: 1_046_085,
    run: (context, result) => writeResult(context, result, ID_BYTES, () => hexBytes(replyDetails(context).to)),
  },
  gr_reply_code: {
    gas: 1_002_478,
    run: (context, result) => writeResult(context, result, 4, () => hexBytes(replyDetails(context).code)),
  },
} satisfies Record<string, Syscall>;
