import { sql } from 'kysely';
import { InvalidArgumentError, messageOf, VaraEthError } from '../../src/errors.js';
import { preview } from '../../src/text.js';
import { checkSchema } from '../database/connection.js';
import { DatabaseMismatchError } from '../errors.js';
import { lend } from './lend.js';
import { type Session, searchPathOf, select, withSettings } from './session.js';
import type { Definition } from './types.js';
import { watchTables } from './undo.js';

export function userSchemaOf(definition: Definition, indexerSchema: string): string {
  const name = definition.schema ?? checkSchema(`${indexerSchema}_app`);
  if (name !== indexerSchema && name !== 'public') return name;
  throw new InvalidArgumentError(`Handlers need a schema of their own, which a replay drops. It cannot be ${name}.`);
}

/** Creates the user's schema. One that is there already is taken over only if it is empty, since a replay drops it. */
export async function claimSchema(session: Session): Promise<void> {
  const { client, userSchema } = session;
  const [content] = await select<{ name: string }>(
    session,
    `select pg_describe_object(classid, objid, 0) as name from pg_depend
     where refclassid = 'pg_namespace'::regclass and refobjid = to_regnamespace($1) and deptype = 'n' limit 1`,
    [`"${userSchema}"`],
  );
  if (content) {
    throw new DatabaseMismatchError(
      `Schema ${userSchema} has ${content.name}, which these handlers did not make. ` +
        'Give createHandlers another schema, or drop that one.',
    );
  }
  await client.query(`create schema if not exists "${userSchema}"`);
}

/** Drops a schema of the handlers, unless that would take something outside it along. */
export async function dropSchema(session: Session, name: string): Promise<void> {
  const schemaOf = (classId: string, id: string) =>
    `coalesce((pg_identify_object(${classId}, ${id}, 0)).schema,
       (pg_identify_object_as_address(${classId}, ${id}, 0)).object_names[1])`;
  const [dependent] = await select<{ name: string }>(
    session,
    `with candidates as materialized (
       select * from pg_depend where deptype = 'n'
         and classid = any('{pg_rewrite, pg_constraint, pg_class, pg_trigger, pg_attrdef}'::regclass[])
         and refclassid = any('{pg_class, pg_type, pg_proc}'::regclass[]))
     select pg_describe_object(classid, objid, objsubid) as name from candidates
     where ${schemaOf('refclassid', 'refobjid')} = quote_ident($1)
       and ${schemaOf('classid', 'objid')} not in ($1, quote_ident($1)) limit 1`,
    [name],
  );
  if (dependent) {
    throw new DatabaseMismatchError(
      `The handlers' tables have to be rebuilt, but dropping schema ${name} would also drop ${dependent.name}. ` +
        'Drop that yourself; to have it rebuilt too, create it in a migration, inside that schema.',
    );
  }
  await session.client.query(`drop schema if exists "${name}" cascade`);
}

/** The migrations that have yet to run. Throws unless those that have are still the first ones. */
export function pendingMigrations(
  { definition: { migrations } }: Session,
  applied: string[],
): Definition['migrations'] {
  const index = applied.findIndex((name, at) => migrations[at]?.[0] !== name);
  if (index < 0) return migrations.slice(applied.length);
  throw new DatabaseMismatchError(
    `Migration ${preview(applied[index])} ran as number ${index + 1} on the handlers' tables, and the config has ` +
      `${preview(migrations[index]?.[0])} there. Name new migrations so that they sort last, or rebuild the tables with --replay.`,
  );
}

export async function runMigrations(session: Session, migrations: Definition['migrations']): Promise<void> {
  await withSettings(session, { search_path: searchPathOf(session), statement_timeout: '0' }, async () => {
    for (const [name, migration] of migrations) {
      const blame = (cause: unknown) =>
        new VaraEthError(
          'HANDLER_MIGRATION_FAILED',
          `Migration ${preview(name)} failed, and nothing was changed: ${messageOf(cause)}`,
          { cause },
        );
      await lend(session, { role: 'migration', timeout: Number.POSITIVE_INFINITY, blame }, (trx) =>
        typeof migration === 'string' ? sql.raw(migration).execute(trx) : migration.up(trx as never),
      );
      session.logger.info({ name }, "Migrated the handlers' tables");
    }
  });
  await watchTables(session);
}
