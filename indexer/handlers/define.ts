import { InvalidArgumentError } from '../../src/errors.js';
import { argument, checkKeys } from '../../src/protocol/check.js';
import type { EventEncoding } from '../../src/protocol/message.js';
import { type IdlEvent, labelOf } from '../../src/sails/model.js';
import type { Idl } from '../../src/sails/parse-idl.js';
import { preview } from '../../src/text.js';
import { checkSchema } from '../database/connection.js';
import type { AnyHandlers, Definition, HandlerSource, Handlers, HandlersOptions, Subscription } from './types.js';

const DEFAULT_TIMEOUT_MS = 30_000;
const MAX_TIMEOUT_MS = 86_400_000;

function checkOptions(options: HandlersOptions): Definition {
  const known = ['migrations', 'schema', 'version', 'onFeedGap', 'acceptGapsThrough', 'timeout'];
  checkKeys(options, 'The options of createHandlers', known);
  const { schema, version, onFeedGap = 'warn', acceptGapsThrough = -1, timeout = DEFAULT_TIMEOUT_MS } = options;
  argument.object(options.migrations, 'migrations');
  const migrations = Object.entries(options.migrations).sort(([a], [b]) => (a < b ? -1 : 1));
  for (const [name, migration] of migrations) {
    if (typeof migration !== 'string' && typeof migration?.up !== 'function') {
      argument.fail(`Migration ${preview(name)}`, 'SQL, or an object with an up function', migration);
    }
  }
  if (!['undefined', 'string', 'number'].includes(typeof version))
    argument.fail('version', 'text or a number', version);
  if (onFeedGap !== 'warn' && onFeedGap !== 'stop') argument.fail('onFeedGap', "'warn' or 'stop'", onFeedGap);
  if (!Number.isSafeInteger(acceptGapsThrough)) argument.fail('acceptGapsThrough', 'a block number', acceptGapsThrough);
  if (!Number.isInteger(timeout) || timeout < 1 || timeout > MAX_TIMEOUT_MS) {
    argument.fail('timeout', `whole milliseconds from 1 to ${MAX_TIMEOUT_MS}`, timeout);
  }
  return {
    migrations,
    schema: schema === undefined ? undefined : checkSchema(schema),
    version: version === undefined ? null : String(version),
    onFeedGap,
    acceptGapsThrough,
    timeout,
    subscriptions: [],
  };
}

/** The events of the IDL that a label selects; at least one. */
export function findEvents(idl: Idl, label: string): [IdlEvent, ...IdlEvent[]] {
  if (typeof idl?.decodeEvent !== 'function') argument.fail('idl', 'the idl of a file from codegen or parseIdl', idl);
  const all = idl.routes.flatMap((route) => route.events);
  const [first, ...others] = all.filter((event) => event.name === label || labelOf(event) === label);
  if (first) return [first, ...others];
  throw new InvalidArgumentError(
    `The IDL has no event ${preview(label)}. It has: ${all.map(labelOf).join(', ') || 'none'}.`,
  );
}

/** The encodings in which an event may be heard; at least one. */
export function encodingsOf(event: IdlEvent, wanted: EventEncoding | undefined): EventEncoding[] {
  const allowed = event.encodings.map((encoding): EventEncoding => (encoding === 'abi' ? 'ethereum' : 'scale'));
  if (wanted === undefined) return allowed;
  if (allowed.includes(wanted)) return [wanted];
  return argument.fail(`The encoding of ${labelOf(event)}`, `${allowed.join(' or ')}, going by its IDL`, wanted);
}

function subscribe(source: HandlerSource, label: string, handler: Subscription['handler']): Subscription {
  checkKeys(source, "A handler's source", ['idl', 'address', 'codeId', 'encoding']);
  const { idl, address = [], codeId = [], encoding } = source;
  const events = findEvents(idl, label).map((event) => ({
    service: event.service,
    name: event.name,
    encodings: encodingsOf(event, encoding),
  }));
  const addresses = [address].flat().map((each) => argument.address(each, 'address'));
  const codeIds = [codeId].flat().map((each) => argument.hash(each, 'codeId'));
  if (addresses.length > 0 === codeIds.length > 0) {
    throw new InvalidArgumentError(`The source of the handler of ${label} needs either an address or a codeId.`);
  }
  if (typeof handler !== 'function') argument.fail(`The handler of ${label}`, 'a function', handler);
  return { idl, addresses, codeIds, events, handler };
}

/**
 * Describes your own tables and how program events fill them. Give the result to the config as `handlers`.
 *
 * @example
 * createHandlers<{ transfers: { value: string } }>({
 *   migrations: { '001': 'create table transfers (value numeric not null)' },
 * }).on({ idl, address }, 'Transfer', async ({ args }, trx) => {
 *   await trx.insertInto('transfers').values({ value: String(args.value) }).execute();
 * });
 */
export function createHandlers<Tables = Record<string, Record<string, unknown>>>(
  options: HandlersOptions,
): Handlers<Tables> {
  const definition = checkOptions(options);
  const handlers = {
    '~definition': definition,
    on(...args: Parameters<typeof subscribe>) {
      definition.subscriptions.push(subscribe(...args));
      return handlers;
    },
  };
  return handlers as unknown as Handlers<Tables>;
}

export function definitionOf(handlers: AnyHandlers): Definition {
  return handlers?.['~definition'] ?? argument.fail('handlers', 'what createHandlers returns', handlers);
}
