import type { IgnoredSyscallName, SyscallName } from '../../../src/protocol/wasm/imports.js';
import { hostTrap } from '../halt.js';
import { type Context, type Syscall, writeStatus } from './context.js';
import { CONTROL_SYSCALLS } from './control.js';
import { FACT_SYSCALLS } from './facts.js';
import { MESSAGING_SYSCALLS } from './messaging.js';
import { PAGE_SYSCALLS } from './pages.js';

const succeed = (context: Context, result: number) => writeStatus(context, result, () => {});

const SYSCALLS: Record<string, Syscall> = {
  ...PAGE_SYSCALLS,
  ...FACT_SYSCALLS,
  ...MESSAGING_SYSCALLS,
  ...CONTROL_SYSCALLS,
  // Only code that was accepted leniently imports these.
  gr_system_reserve_gas: { gas: 0, run: (context, _amount, result) => succeed(context, result) },
  gr_reply_deposit: { gas: 0, run: (context, _id, _amount, result) => succeed(context, result) },
} satisfies Record<SyscallName | IgnoredSyscallName, Syscall>;

/** The function to import as `name`. It acts on whichever execution `current` gives when it is called. */
export function bindSyscall(name: string, current: () => Context) {
  const syscall = SYSCALLS[name];
  return (...args: (number | bigint)[]) => {
    if (!syscall) throw hostTrap(`called ${name}, which Vara.eth does not have`);
    const context = current();
    context.instance.gas.charge(syscall.gas);
    return syscall.run(context, ...args.map((arg) => Number(arg) >>> 0));
  };
}
