import { isUtf8 } from 'node:buffer';
import { Halt, hostTrap, trap } from '../halt.js';
import { type Context, ID_BYTES, type Syscall, toId } from './context.js';
import { MAX_PAYLOAD_BYTES } from './outbox.js';

const WAITING_GAS = 300_000_000;
/** How long `gr_wait_up_to` waits at most, when the gas does not cover what was asked. */
const UNFUNDED_WAIT_BLOCKS = 64;
const LOGGED_PANIC_BYTES = 1024;

/** `fundedBlocks` is how many blocks the gas left must cover. */
function wait({ instance, outbox }: Context, blocks: number, fundedBlocks: number): never {
  if (outbox.effects.reply) throw hostTrap('waited after replying');
  if (blocks === 0) throw hostTrap('waited for 0 blocks');
  if (!instance.gas.canHold(fundedBlocks)) throw hostTrap(`has too little gas left to wait ${blocks} blocks`);
  const waitBlocks = instance.gas.canHold(blocks) ? blocks : Math.min(blocks, UNFUNDED_WAIT_BLOCKS);
  throw new Halt({ kind: 'wait', waitBlocks });
}

/** Sails sends typed errors as binary, and other panics as text. */
function describePanic(payload: Buffer): string {
  const isText = isUtf8(payload) && !payload.includes(0);
  const shown = payload.toString(isText ? 'utf8' : 'hex', 0, LOGGED_PANIC_BYTES);
  if (!isText) return `panicked with 0x${shown}`;
  return shown.startsWith('panicked') ? shown : `panicked with '${shown}'`;
}

export const CONTROL_SYSCALLS = {
  gr_wait_for: { gas: 9_231_352 + WAITING_GAS, run: (context, blocks) => wait(context, blocks, blocks) },
  gr_wait_up_to: { gas: 7_345_560 + WAITING_GAS, run: (context, blocks) => wait(context, blocks, 1) },
  gr_leave: {
    gas: 7_935_870,
    run() {
      throw new Halt({ kind: 'success' });
    },
  },
  gr_exit: {
    gas: 17_513_156,
    run({ instance }, inheritorAt) {
      throw new Halt({ kind: 'exit', inheritor: toId(instance.read(inheritorAt, ID_BYTES)) });
    },
  },
  gr_panic: {
    gas: 0,
    run({ instance }, address, length) {
      if (length > MAX_PAYLOAD_BYTES) throw hostTrap(`panicked with ${length} bytes, more than a payload can hold`);
      const payload = instance.read(address, length);
      throw trap('UserspacePanic', describePanic(payload), new Uint8Array(payload));
    },
  },
  gr_oom_panic: {
    gas: 0,
    run() {
      throw trap('MemoryOverflow', 'ran out of memory');
    },
  },
  gr_debug: {
    gas: 1_056_804,
    run({ instance, input }, address, length) {
      instance.gas.charge(280 * length);
      const text = instance.read(address, length);
      if (!isUtf8(text)) throw hostTrap('passed gr_debug text that is not UTF-8');
      input.onDebug?.(text.toString());
    },
  },
} satisfies Record<string, Syscall>;
