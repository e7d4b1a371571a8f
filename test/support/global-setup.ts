import { startPostgres } from '../../runtime/postgres.js';

/** One Postgres server for the whole run; each test makes its own database in it. */
export default async function setup(project) {
  const postgres = await startPostgres();
  project.provide('postgresUrl', postgres.url);
  return postgres.stop;
}
