// Gives each network of docker-compose.yml a database and a role that owns it, and the API a role that can only read.
// It runs at every start, as the superuser named by the PG* variables, so changed passwords take effect.

import pg from 'pg';

const NETWORKS = ['devnet', 'hoodi'];

const client = new pg.Client();
await client.connect();
const exists = async (query, name) => (await client.query(query, [name])).rowCount > 0;

async function createRole(name, password) {
  if (!(await exists('select from pg_roles where rolname = $1', name))) await client.query(`create role ${name}`);
  await client.query(`alter role ${name} login password ${pg.escapeLiteral(password)}`);
}

for (const name of NETWORKS) {
  await createRole(name, process.env.INDEXER_PASSWORD);
  if (await exists('select from pg_database where datname = $1', name)) continue;
  await client.query(`create database ${name} owner ${name}`);
}
await createRole('reader', process.env.READER_PASSWORD);
await client.query('grant pg_read_all_data to reader');
await client.end();
