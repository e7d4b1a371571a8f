import { type Command, InvalidArgumentError, Option } from 'commander';
import { LOG_LEVELS } from '../runtime/logger.js';
import { LOOPBACK } from '../runtime/ports.js';

/** An option with its environment variable: `--eth-rpc` has `VARA_ETH_ETH_RPC`. */
export function option(flags: string, description: string): Option {
  const made = new Option(flags, description);
  return made.env(`VARA_ETH_${made.name().replaceAll('-', '_').toUpperCase()}`);
}

/** Commander takes any value of a switch's variable for yes, and an empty variable for a value. */
export function dropUnsetVariables(program: Command): void {
  for (const declared of program.commands.flatMap((command) => command.options)) {
    const name = declared.envVar;
    const unset = declared.isBoolean() || declared.negate ? /^(|0|false|no|off)$/i : /^$/;
    if (name && unset.test(process.env[name]?.trim() ?? '')) delete process.env[name];
  }
}

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text.trim()) && Number(text) >= min && Number(text) <= max) return Number(text);
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };
}

/** Hex of `bytes` bytes in any letter case, lower-cased. */
export function hex(bytes: number): (text: string) => `0x${string}` {
  return (text) => {
    const lower = text.trim().toLowerCase();
    if (new RegExp(`^0x[\\da-f]{${bytes * 2}}$`).test(lower)) return lower as `0x${string}`;
    throw new InvalidArgumentError(`Expected 0x and ${bytes * 2} hex digits.`);
  };
}

/** For an option that may be repeated or, as in its variable, hold several values between commas. */
export const list = (text: string, previous: string[] = []): string[] => [
  ...previous,
  ...text.split(',').flatMap((item) => item.trim() || []),
];

export const jsonOption = () => option('--json', 'print JSON');

export const hostOption = () => option('--host <address>', 'address to listen on').default(LOOPBACK);

export const portOption = (description: string) => option('--port <number>', description).argParser(integer(0, 65_535));

export const logLevelOption = () =>
  option('--log-level <level>', 'least level to log').choices(LOG_LEVELS).default('info');
