import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import type { Address, Hex } from 'viem';
import { silentLogger } from '../../runtime/logger.js';
import { InvalidArgumentError } from '../../src/errors.js';
import { argument } from '../../src/protocol/check.js';
import { toEventFrame } from '../../src/protocol/message.js';
import { labelOf } from '../../src/sails/model.js';
import type { IdlShape, Input } from '../../src/sails/shape.js';
import { createPool, DEFAULT_SCHEMA } from '../database/connection.js';
import { runMigrations } from '../database/migrate.js';
import { firstPosition } from '../database/position.js';
import { definitionOf, encodingsOf, findEvents } from './define.js';
import { deliver } from './deliver.js';
import { type FirstEncoding, matchEvents, type RawEvent } from './match.js';
import { rebuild } from './rewind.js';
import type { Session } from './session.js';
import { userSchemaOf } from './tables.js';
import { createTemporaryDatabase } from './temporary-database.js';
import type { EventLabel, HandlerEvent, HandlerSource, Handlers, Labelled } from './types.js';

const DEFAULT_PROGRAM: Address = '0x0000000000000000000000000000000000000001';

/** What a hand-made event has besides its name and arguments. By default, each is in a block of its own. */
export type TestEventFields = Partial<Omit<HandlerEvent, 'service' | 'name' | 'args' | 'encoding'>>;

/** Handlers on a temporary database. */
export interface HandlerTest<Tables> {
  /** Your tables. */
  db: Kysely<Tables>;
  databaseUrl: string;
  /**
   * Encodes an event as the program would, and runs its handlers under the indexer's rules. Rejects with what would
   * stop the indexer, leaving the tables as they were; also if no handler hears the event.
   */
  emit<Shape extends IdlShape, Label extends EventLabel<Shape>>(
    source: HandlerSource<Shape>,
    event: Label,
    args: Input<Labelled<Shape, Label>['args']>,
    fields?: TestEventFields,
  ): Promise<void>;
  /** Removes the database. */
  stop(): Promise<void>;
}

function makeEvent(
  source: HandlerSource,
  label: string,
  args: unknown,
  fields: TestEventFields,
  count: number,
): RawEvent {
  const { idl, address = [], codeId = [] } = source;
  const [event, other] = findEvents(idl, label);
  if (other) throw new InvalidArgumentError(`Several services have ${label}. Name one, as in ${labelOf(event)}.`);
  const encoding = encodingsOf(event, source.encoding).includes('scale') ? 'scale' : 'ethereum';
  const encoderArgs = [event.service, event.name, args] as const;
  const { blockNumber = count, program = [address].flat()[0] ?? DEFAULT_PROGRAM } = fields;
  const [code] = [codeId].flat();
  const hash: Hex = `0x${count.toString(16).padStart(64, '0')}`;
  return {
    position: firstPosition(blockNumber) + count,
    id: hash,
    blockTime: new Date(blockNumber * 12_000),
    txHash: hash,
    logIndex: count,
    evidence: 'ethereum',
    ...fields,
    blockNumber,
    program: argument.address(program, 'program'),
    codeId: code ? argument.hash(code, 'codeId') : null,
    encoding,
    payload: encoding === 'scale' ? idl.encodeEvent(...encoderArgs) : toEventFrame(idl.encodeLog(...encoderArgs)),
  };
}

/**
 * Runs the handlers' migrations on a temporary database, ready for hand-made events. It is on an embedded Postgres,
 * or on the server of `databaseUrl`, whose role must be allowed to create databases.
 */
export async function startHandlerTest<Tables>(
  handlers: Handlers<Tables>,
  options: { databaseUrl?: string | undefined } = {},
): Promise<HandlerTest<Tables>> {
  const definition = definitionOf(handlers);
  const userSchema = userSchemaOf(definition, DEFAULT_SCHEMA);
  const database = await createTemporaryDatabase(options.databaseUrl);
  // With one connection, events that are emitted together run in turn.
  const writer = createPool(database.url, { max: 1, connectionTimeoutMillis: 0 });
  const readers = createPool(database.url, { types: pg.types, options: `-c search_path="${userSchema}",public` });
  let stopped: Promise<void> | undefined;
  const stop = () => {
    stopped ??= Promise.all([writer.end(), readers.end()]).then(database.remove);
    return stopped;
  };

  async function transact(work: (session: Session) => Promise<unknown>): Promise<void> {
    const client = await writer.connect();
    try {
      await client.query('begin');
      await work({ client, s: `"${DEFAULT_SCHEMA}"`, userSchema, definition, logger: silentLogger });
      await client.query('commit');
      client.release();
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  try {
    await runMigrations(writer, DEFAULT_SCHEMA);
    await transact((session) => rebuild(session, undefined));
  } catch (error) {
    await stop();
    throw error;
  }

  let count = 0;
  const known: FirstEncoding[] = [];
  return {
    db: new Kysely<Tables>({ dialect: new PostgresDialect({ pool: readers }) }),
    databaseUrl: database.url,
    stop,
    async emit(source, label, args, fields = {}) {
      const event = makeEvent(source as HandlerSource, label, args, fields, ++count);
      const { deliveries, learnt } = matchEvents(definition.subscriptions, [event], known);
      known.push(...learnt);
      if (deliveries.length === 0) {
        throw new InvalidArgumentError(
          `No handler hears ${label} from ${event.program} in the ${event.encoding} encoding.`,
        );
      }
      await transact((session) => deliver(session, deliveries, () => undefined));
    },
  };
}
