import { createRequire } from 'node:module';
import { messageOf } from '../src/errors.js';
import { escapeControls, redactUrls } from '../src/text.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

/** Where the indexer and the devnet report: a fixed sentence and its facts. A pino logger is one. */
export type Logger = Record<Exclude<LogLevel, 'silent'>, (fields: Record<string, unknown>, message: string) => void>;

export interface LoggerOptions {
  /** Default `info`. */
  level?: LogLevel | undefined;
  /** Default: `text` when standard error is a terminal, otherwise `json`. */
  format?: 'text' | 'json' | undefined;
  /** Takes each line, with its line break. Default: standard error. */
  write?: (line: string) => void;
}

const ignore = () => {};

export const silentLogger: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

function toText(json: string): string {
  const { time, level, msg, ...fields } = JSON.parse(json) as Record<string, unknown>;
  const facts = Object.entries(fields).map(
    ([name, value]) => ` ${name}=${typeof value === 'string' && !/\s/.test(value) ? value : JSON.stringify(value)}`,
  );
  const clock = new Date(time as string).toTimeString().slice(0, 8);
  return `${clock} ${String(level).padEnd(5)} ${escapeControls(`${msg}${facts.join('')}`)}\n`;
}

/** An error becomes its message, an amount stays exact, and no URL keeps its secrets. */
function sanitize(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'string' || value instanceof Error) return redactUrls(messageOf(value));
  if (Array.isArray(value)) return value.map(sanitize);
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, sanitize(field)]));
}

export function createLogger(options: LoggerOptions = {}): Logger {
  const { level = 'info', format = process.stderr.isTTY ? 'text' : 'json' } = options;
  if (level === 'silent') return silentLogger;
  const write = options.write ?? ((line: string) => process.stderr.write(line));
  // Loaded here so that importing `silentLogger` costs nothing.
  const pino = createRequire(import.meta.url)('pino') as typeof import('pino');
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: {
        logMethod(args, log) {
          log.apply(this, args.map(sanitize) as typeof args);
        },
      },
    },
    { write: (json) => void write(format === 'text' ? toText(json) : json) },
  );
}
