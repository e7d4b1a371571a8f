import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { projectRoot } from '../support/data.js';

const page = readFileSync(join(projectRoot, 'docs/queries.md'), 'utf8');

/** The queries of the manual, by heading. */
export const DOCUMENTED_SQL = Object.fromEntries(
  [...page.matchAll(/^### (.*)\n[^#]*?```sql\n([^`]*)```/gm)].map(([, heading, text]) => [heading, text]),
);

/** Fills in variables as psql does. */
export const withVariables = (text: string, variables) =>
  text.replace(/:'(\w+)'/g, (_, name) => pg.escapeLiteral(variables[name]));
