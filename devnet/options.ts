import { isIP } from 'node:net';
import { createLogger, type Logger } from '../runtime/logger.js';
import { LOOPBACK } from '../runtime/ports.js';
import { argument, checkKeys } from '../src/protocol/check.js';
import type { Mining } from './miner.js';

/** `frost` adds the threshold signature to each promise; `ecdsa` sends what today's nodes do. */
export type ReceiptKind = 'frost' | 'ecdsa';

/** Options of `startDevnet`. */
export interface DevnetOptions {
  /** Default `auto`. */
  mining?: Mining | undefined;
  /** Seconds between blocks. Default 1. */
  blockTime?: number | undefined;
  /** A request in block N runs when the head is N + quarantine + 1. Default 0; a real node's default is 16. */
  quarantine?: number | undefined;
  /** How far the `finalized` tag is behind the head: an even number of blocks. Default 4. */
  finalityDepth?: number | undefined;
  /** Default `frost`. */
  receipts?: ReceiptKind | undefined;
  /** How many there are; two thirds of them make the threshold. Default 3. */
  validators?: number | undefined;
  /** Accept programs built for Vara, which the network would reject. Default false. */
  lenient?: boolean | undefined;
  /** The IP address to listen on, or `localhost`. Default 127.0.0.1. */
  host?: string | undefined;
  /** Of the Ethereum RPC. Default 0, a free one. */
  ethPort?: number | undefined;
  /** Of the node RPC. Default 0, a free one. */
  nodePort?: number | undefined;
  /** Browser origins that may use the node RPC besides localhost's; `*` allows all. */
  allowedOrigins?: readonly string[] | undefined;
  /** Default: warnings, such as why a transaction is stuck, and `gr_debug` text, on standard error. */
  logger?: Logger | undefined;
}

export type Settings = { blockTimeMs: number } & {
  [Name in Exclude<keyof DevnetOptions, 'blockTime'>]-?: NonNullable<DevnetOptions[Name]>;
};

export function checkInteger(value: unknown, name: string, min: number, max: number): number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return value as number;
  return argument.fail(name, `a whole number from ${min} to ${max}`, value);
}

function checkChoice<Choice extends string>(value: Choice, name: string, choices: readonly Choice[]): Choice {
  return choices.includes(value) ? value : argument.fail(name, `one of ${choices.join(', ')}`, value);
}

export const checkReceiptKind = (kind: ReceiptKind) => checkChoice(kind, 'receipts', ['frost', 'ecdsa']);
export const checkValidatorCount = (count: number) => checkInteger(count, 'validators', 1, 64);

/** anvil takes no names. */
function checkHost(host: string): string {
  if (host === 'localhost') return LOOPBACK;
  return isIP(host) ? host : argument.fail('host', 'an IP address, such as 127.0.0.1 or 0.0.0.0', host);
}

/** Gives it as a browser writes it. */
function checkOrigin(origin: unknown): string {
  const isOrigin = typeof origin === 'string' && /^(\*|null|[a-z][\w+.-]*:\/\/[^/*]+\/?)$/i.test(origin);
  if (isOrigin) return origin.toLowerCase().replace(/\/$/, '');
  return argument.fail('An allowed origin', 'a scheme and a host, such as https://app.example, or *', origin);
}

function checkLogger(logger: Logger): Logger {
  const isLogger = [logger.debug, logger.info, logger.warn, logger.error].every((log) => typeof log === 'function');
  return isLogger ? logger : argument.fail('logger', 'an object with the methods debug, info, warn and error', logger);
}

export function resolveOptions(options: DevnetOptions): Settings {
  argument.object(options, 'The options');
  const { blockTime = 1, finalityDepth = 4 } = options;
  if (typeof blockTime !== 'number' || !(blockTime >= 0.01 && blockTime <= 3600)) {
    argument.fail('blockTime', 'from 0.01 to 3600 seconds', blockTime);
  }
  if (checkInteger(finalityDepth, 'finalityDepth', 2, 256) % 2 !== 0)
    argument.fail('finalityDepth', 'even', finalityDepth);
  const settings = {
    mining: checkChoice(options.mining ?? 'auto', 'mining', ['auto', 'timed', 'manual']),
    quarantine: checkInteger(options.quarantine ?? 0, 'quarantine', 0, 255),
    finalityDepth,
    receipts: checkReceiptKind(options.receipts ?? 'frost'),
    validators: checkValidatorCount(options.validators ?? 3),
    lenient: argument.boolean(options.lenient ?? false, 'lenient'),
    host: checkHost(options.host ?? LOOPBACK),
    ethPort: checkInteger(options.ethPort ?? 0, 'ethPort', 0, 65_535),
    nodePort: checkInteger(options.nodePort ?? 0, 'nodePort', 0, 65_535),
    allowedOrigins: argument.array(options.allowedOrigins ?? [], 'allowedOrigins').map(checkOrigin),
    logger: checkLogger(options.logger ?? createLogger({ format: 'text' })),
  };
  checkKeys(options, 'The options of startDevnet', ['blockTime', ...Object.keys(settings)]);
  return { ...settings, blockTimeMs: Math.round(blockTime * 1000) };
}
