import { once } from 'node:events';
import { MAX_PAGE_ROWS, ParameterError } from '../../indexer/query/parameters.js';
import { openReader, type Reader } from '../../indexer/query/reader.js';
import type { EventFilter, MessageFilter, PageOptions } from '../../indexer/query/types.js';
import { InvalidArgumentError, messageOf } from '../../src/errors.js';
import { type DatabaseFlags, databaseToRead } from '../database.js';
import { printLine, printNote } from '../output.js';
import { shutdownSignal } from '../shutdown.js';
import { FORMATS, type Item, type Shape } from './formats.js';

const DEFAULT_LIMIT = 100;
/** Someone at a terminal can wait longer than an API's client, and has Ctrl-C. */
const STATEMENT_TIMEOUT = 600_000;
const FLAG_OF: Record<string, string> = { args: 'arg', method: 'name' };

export interface EventsFlags extends DatabaseFlags, Shape, Omit<MessageFilter, 'args' | 'method'>, PageOptions {
  name?: string[];
  /** One unnamed value, or values by name. */
  arg?: string | Record<string, string>;
  all?: boolean;
  after?: number;
  format?: keyof typeof FORMATS;
}

function filterOf(flags: EventsFlags): EventFilter | MessageFilter {
  const { program, codeId, service, arg: args, id, txHash, fromBlock, toBlock, fromTime, toTime, status } = flags;
  const { name, sender, recipient, origin, failed } = flags;
  const range = { txHash, fromBlock, toBlock, fromTime, toTime };
  const shared = { ...range, program, codeId, service, args, id, status, sender, recipient };
  return flags.messages ? { ...shared, method: name, origin, failed } : { ...shared, name };
}

async function* list(reader: Reader, flags: EventsFlags, signal: AbortSignal): AsyncGenerator<Item> {
  const read = flags.messages ? reader.messages : reader.events;
  let left = flags.all ? Infinity : (flags.limit ?? DEFAULT_LIMIT);
  let { cursor } = flags;
  do {
    const query = { ...filterOf(flags), order: flags.order, cursor, limit: Math.min(left, MAX_PAGE_ROWS) };
    const page = await read(query);
    if (page.data.length === 0 && cursor === flags.cursor) printNote('Nothing matches.');
    yield* page.data;
    left -= page.data.length;
    cursor = page.nextCursor;
  } while (cursor && left > 0 && !signal.aborted);
  if (cursor) printNote(`There are more. Add --all, or go on with --cursor ${cursor}`);
  if (signal.aborted) process.exitCode = 130;
}

async function* follow(reader: Reader, flags: EventsFlags, signal: AbortSignal): AsyncGenerator<Item> {
  const after = flags.after ?? (await reader.status()).lastChange;
  let reported: string | undefined;
  const onError = (error: Error) => {
    if (error.message !== reported) printNote(`${messageOf(error)} Trying again.`);
    reported = error.message;
  };
  const changes = (flags.messages ? reader.followMessages : reader.followEvents)(filterOf(flags), {
    after,
    signal,
    onError,
  });
  printNote(`Following after change ${after}.`);
  let left = flags.limit ?? Infinity;
  for await (const change of changes) {
    reported = undefined;
    yield change;
    if (--left === 0) return;
  }
}

async function print(items: AsyncGenerator<Item>, flags: EventsFlags): Promise<void> {
  const { header, line } = FORMATS[flags.format ?? 'table'](flags);
  let isFirst = true;
  for await (const item of items) {
    if (isFirst && header) printLine(header);
    isFirst = false;
    printLine(line(item));
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
  }
  if (isFirst && flags.format === 'csv') printLine(header);
}

function namingFlags(error: unknown): unknown {
  if (!(error instanceof ParameterError)) return error;
  const flagOf = (name: string) => FLAG_OF[name] ?? name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return new InvalidArgumentError(
    error.problems.map(({ name, message }) => `--${flagOf(name)} ${message}.`).join('\n'),
  );
}

export async function runEvents(flags: EventsFlags): Promise<void> {
  const signal = shutdownSignal();
  const { databaseUrl, schema, close } = await databaseToRead(flags);
  try {
    const reader = await openReader({ databaseUrl, schema, statementTimeout: STATEMENT_TIMEOUT });
    await print((flags.follow ? follow : list)(reader, flags, signal), flags).finally(reader.close);
  } catch (error) {
    throw namingFlags(error);
  } finally {
    await close();
  }
}
