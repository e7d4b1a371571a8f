import fc from 'fast-check';
import { sql } from 'kysely';
import { afterAll, describe, expect, test } from 'vitest';
import { createPool } from '../../indexer/database/connection.js';
import { deliver } from '../../indexer/handlers/deliver.js';
import { rebuild } from '../../indexer/handlers/rewind.js';
import { undoSteps } from '../../indexer/handlers/undo.js';
import { createHandlers, migrate } from '../../indexer/index.js';
import { silentLogger } from '../../runtime/logger.js';
import { createDatabase } from '../support/postgres.js';
import { createOwnedDatabase, dumpTables } from './support.js';

const TABLES = `
  create table parent (id int primary key, code int unique, boss int references parent on delete set null);
  create table child (
    id int generated always as identity primary key,
    parent int references parent on delete cascade,
    code int references parent (code) on update cascade on delete cascade,
    n int, twice int generated always as (n * 2) stored
  );
  comment on constraint child_parent_fkey on child is 'It''s a comment';
  create table owed (parent int references parent on delete cascade deferrable initially deferred);
  create table ranks (rank int primary key deferrable initially deferred, n int);
  create table keyless (n int, j json, jb jsonb, f float8, a int[], t timestamptz, i interval, p point, b bytea, r text);
  create table point ("Odd ""name""" int primary key, gone int, t text, copies numeric);
  alter table point drop column gone;
  create table parted (id int primary key, parent int references parent on delete cascade) partition by range (id);
  create table low partition of parted for values from (0) to (3);
  create table high partition of parted for values from (3) to (100);
  create table of_parted (id int references parted on delete cascade on update cascade);

  create table audit (entries int);
  insert into audit values (0);
  create function audit() returns trigger language plpgsql as $$
    begin
      update audit set entries = entries + 1;
      if tg_op = 'INSERT' then update child set n = n + 1 where id = new.id; end if;
      return null;
    end $$;
  create trigger a_audit after insert or delete on child for each row execute function audit();`;

const STATEMENTS = [
  (a, b) => `insert into parent values (${a}, ${a * 10 + b}, (select min(id) from parent)) on conflict do nothing`,
  (a) => `insert into parent values (${a}, null) on conflict (id) do update set boss = excluded.id`,
  (a) => `update parent set code = (select max(code) + 100 from parent) where id = ${a}`,
  (a) => `delete from parent where id = ${a}`,
  (a, b) => `insert into child (parent, code, n) select id, code, ${b} from parent where id <= ${a}`,
  (a) => `update child set n = n + ${a}`,
  (a) => `delete from child where n = ${a}`,
  () => 'insert into owed select id from parent',
  (a, b) => `insert into ranks select ${a}, ${b} where not exists (select from ranks where rank = ${a})`,
  () => 'update ranks set rank = 4 - rank',
  (a, b) => `insert into keyless select ${a}, '{"b": 1,  "a": 2}', 'null', 0.1::float8 + 0.2, '[2:3]={1,NULL}',
    '2020-02-03 04:05:06.789+07', '-1 day 2 hours', '(1,2)', '\\x00ff', E'a,"(\\\\' from generate_series(0, ${b})`,
  () => 'insert into keyless default values',
  (a, b) => `update keyless set n = ${b} where ctid = (select min(ctid) from keyless where n = ${a})`,
  (a) => `delete from keyless where n = ${a} or n is null`,
  (a, b) => `merge into point using (values (${a})) v (id) on "Odd ""name""" = id
    when matched and t = '' then delete when matched then update set copies = 1.0, t = ''
    when not matched then insert values (id, null, 1.00 * ${b})`,
  (a) => `insert into parted select ${a}, min(id) from parent on conflict do nothing`,
  () => 'update parted set id = 4 - id where 4 - id not in (select id from parted)',
  () => 'insert into of_parted select id from parted',
  () => 'truncate keyless',
  () => 'truncate child, of_parted, parted',
];

const closers = [];
afterAll(() => closers.map((close) => close()));

async function openSession(databaseUrl) {
  await migrate({ databaseUrl });
  const pool = createPool(databaseUrl);
  const client = await pool.connect();
  closers.push(() => client.release(true));
  const definition = createHandlers({ migrations: { '1': TABLES } })['~definition'];
  const session = { client, s: '"vara_eth"', userSchema: 'app', definition, logger: silentLogger };
  const transact = async (work) => {
    await client.query('begin');
    return work().finally(() => client.query('commit'));
  };
  await transact(() => rebuild(session, undefined));
  const run = (step, statements) => {
    const handler = async (_event, trx) => {
      for (const statement of statements) await sql.raw(statement).execute(trx);
    };
    return transact(() => deliver(session, [{ calls: [{ handler, event: {} }] }], () => step));
  };
  return {
    client,
    run,
    undo: (step) => transact(() => undoSteps(session, step)),
    dump: () => dumpTables(client, 'app'),
  };
}

const CONSTRAINTS = `
  select conrelid::regclass::text, pg_get_constraintdef(oid), obj_description(oid) from pg_constraint
  where connamespace = 'app'::regnamespace
  union all select tgname, tgenabled::text, null from pg_trigger where not tgisinternal order by 1, 2`;

describe.each([
  ['a superuser', createDatabase],
  ['an ordinary owner', createOwnedDatabase],
])('as %s', (_role, create) => {
  test('undoing any steps leaves every table as it was before them', async () => {
    const { client, run, undo, dump } = await openSession(await create());
    const constraints = (await client.query(CONSTRAINTS)).rows;
    const small = fc.integer({ min: 0, max: 4 });
    const statement = fc.tuple(fc.constantFrom(...STATEMENTS), small, small).map(([make, a, b]) => make(a, b));
    const round = fc.tuple(fc.array(fc.array(statement, { minLength: 3 }), { minLength: 2, maxLength: 4 }), fc.nat());
    const history = [await dump()];
    const changed = new Set();

    for (const [steps, depth] of fc.sample(round, { seed: 7, numRuns: 25 })) {
      await client.query("set timezone = 'Asia/Tokyo'; set datestyle = 'SQL, DMY'; set extra_float_digits = -3");
      for (const statements of steps) {
        await run(history.length, statements);
        await client.query('reset all');
        history.push(await dump());
      }
      const [last] = history.splice(-1 - (depth % steps.length)).reverse();
      expect(await undo(history.length)).toBe(true);
      expect(await dump()).toEqual(history.at(-1));
      for (const table in last) if (`${last[table]}` !== `${history.at(-1)[table]}`) changed.add(table);
    }
    expect([...changed].sort()).toEqual(Object.keys(history[0]).sort());
    expect(await undo(1)).toBe(true);
    expect(await dump()).toEqual(history[0]);
    expect((await client.query(CONSTRAINTS)).rows).toEqual(constraints);
    expect((await client.query('select from vara_eth.handler_undo')).rowCount).toBe(0);
  });

  test.each([
    ['a row', 'update app.ranks set n = 2'],
    ['a column', 'alter table app.ranks add column extra int'],
  ])('undoing reports failure if %s was changed by hand', async (_what, edit) => {
    const { client, run, undo } = await openSession(await create());
    await run(1, ['insert into ranks values (1, 1)']);
    await client.query(edit);
    expect(await undo(1)).toBe(false);
  });
});
