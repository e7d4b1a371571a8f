import { preview } from '../../text.js';
import { InvalidCodeError } from './errors.js';
import { I32 } from './instructions.js';
import { declaredType, type FunctionType, type WasmModule } from './module.js';

/** Every syscall, with its number of parameters. All of those are `i32`. */
const SYSCALL_PARAMETERS = {
  alloc: 1,
  free: 1,
  free_range: 2,
  gr_block_height: 1,
  gr_block_timestamp: 1,
  gr_debug: 2,
  gr_env_vars: 2,
  gr_exit: 1,
  gr_gas_available: 1,
  gr_leave: 0,
  gr_message_id: 1,
  gr_oom_panic: 0,
  gr_panic: 2,
  gr_program_id: 1,
  gr_read: 4,
  gr_reply: 4,
  gr_reply_code: 1,
  gr_reply_commit: 2,
  gr_reply_input: 4,
  gr_reply_push: 3,
  gr_reply_push_input: 3,
  gr_reply_to: 1,
  gr_send: 5,
  gr_send_commit: 4,
  gr_send_init: 1,
  gr_send_input: 5,
  gr_send_push: 4,
  gr_send_push_input: 4,
  gr_size: 1,
  gr_source: 1,
  gr_value: 1,
  gr_value_available: 1,
  gr_wait_for: 1,
  gr_wait_up_to: 1,
  gr_wake: 3,
} as const;

export type SyscallName = keyof typeof SYSCALL_PARAMETERS;

/** Vara's syscalls that a lenient host answers with success, with their signatures. */
const IGNORED_VARA_SYSCALLS = {
  gr_reply_deposit: '(i32, i64, i32)',
  gr_system_reserve_gas: '(i64, i32)',
} as const;

export type IgnoredSyscallName = keyof typeof IGNORED_VARA_SYSCALLS;

/** The rest of Vara's, on which a lenient host traps. */
const TRAPPING_VARA_SYSCALLS = [
  'gr_create_program',
  'gr_create_program_wgas',
  'gr_random',
  'gr_reply_commit_wgas',
  'gr_reply_input_wgas',
  'gr_reply_wgas',
  'gr_reservation_reply',
  'gr_reservation_reply_commit',
  'gr_reservation_send',
  'gr_reservation_send_commit',
  'gr_reserve_gas',
  'gr_send_commit_wgas',
  'gr_send_input_wgas',
  'gr_send_wgas',
  'gr_signal_code',
  'gr_signal_from',
  'gr_system_break',
  'gr_unreserve_gas',
  'gr_wait',
];

const isSyscall = (name: string): name is SyscallName => Object.hasOwn(SYSCALL_PARAMETERS, name);
const isIgnored = (name: string): name is IgnoredSyscallName => Object.hasOwn(IGNORED_VARA_SYSCALLS, name);

function printSignature({ params, results }: FunctionType): string {
  const print = (types: number[]) => types.map((type) => (type === I32 ? 'i32' : 'i64')).join(', ');
  return `(${print(params)})${results.length > 0 ? ` -> ${print(results)}` : ''}`;
}

function requiredSignature(name: string): string | undefined {
  if (isIgnored(name)) return IGNORED_VARA_SYSCALLS[name];
  if (!isSyscall(name)) return undefined;
  const params = new Array<number>(SYSCALL_PARAMETERS[name]).fill(I32);
  return printSignature({ params, results: name.startsWith('gr_') ? [] : [I32] });
}

/** Checks the function imports, and returns a warning if leniency let some of Vara's through. */
export function checkImports(module: WasmModule, lenient: boolean): string[] {
  const names = module.importedFunctions.map(({ name }) => name);
  const varaOnly = [...new Set(names.filter((name) => isIgnored(name) || TRAPPING_VARA_SYSCALLS.includes(name)))];
  const advice = `imports ${varaOnly.join(', ')}, which Vara.eth does not have. It was probably built for Vara: rebuild it with the "ethexe" feature of Sails.`;
  if (varaOnly.length > 0 && !lenient) throw new InvalidCodeError(`it ${advice}`);

  for (const [index, { name, type }] of module.importedFunctions.entries()) {
    if (!isSyscall(name) && !varaOnly.includes(name)) {
      throw new InvalidCodeError(`it imports ${preview(name)}, which is not a Vara.eth syscall.`);
    }
    if (names.indexOf(name) !== index) throw new InvalidCodeError(`it imports ${name} twice.`);
    const [required, actual] = [requiredSignature(name), printSignature(declaredType(module, type))];
    if (required && required !== actual) {
      throw new InvalidCodeError(
        `it imports ${name} as ${actual}, but the syscall is ${required}. Rebuild it with a current Gear release.`,
      );
    }
  }
  return varaOnly.length > 0 ? [`The real network would reject this code: it ${advice}`] : [];
}
