import { isDeepStrictEqual } from 'node:util';
import { sql } from 'kysely';
import { toJson } from '../../src/sails/codec/values.js';
import type { Json } from '../database/types.js';
import type { Filter } from './parameters.js';
import { type Relation, relations } from './relations.js';
import type { Sql } from './store.js';

type Scalar = string | number | boolean | null;

/** The value at one of `paths` must be one of `forms`. */
interface ArgumentTest {
  paths: string[][];
  forms: Json[];
}

const LITERALS: Scalar[] = [true, false, null];
/** As many as one value can have. Only a list of senders or recipients has more. */
const FEW_FORMS = 3;

const anyOf = (tests: Sql[]): Sql => sql`(${sql.join(tests, sql` or `)})`;

/** A filter does not know the argument's type, so it stands for every stored value that is written as it is. */
function formsOf(value: Scalar): Json[] {
  const text = String(value);
  const forms = [toJson(text), ...LITERALS.filter((literal) => String(literal) === text)];
  if (/^0x[\da-f]*$/i.test(text)) forms.push(text.toLowerCase());
  if (String(Number(text)) === text && Math.abs(Number(text)) <= 2 ** 32) forms.push(Number(text));
  return [...new Set(forms)];
}

function valueTests(args: Filter['args']): ArgumentTest[] {
  if (args === undefined) return [];
  if (typeof args !== 'object' || args === null) return [{ paths: [[]], forms: formsOf(args) }];
  return Object.entries(args).map(([path, value]) => ({ paths: [path.split('.')], forms: formsOf(value) }));
}

/** No user sends or receives an event, so its parties are those that its arguments name. */
function partyTests({ sender, recipient }: Filter): ArgumentTest[] {
  return [
    ...(sender ? [{ paths: [['from'], ['sender']], forms: sender }] : []),
    ...(recipient ? [{ paths: [['to'], ['recipient']], forms: recipient }] : []),
  ];
}

export function argumentTests(relation: Relation, filter: Filter): ArgumentTest[] {
  return [...valueTests(filter.args), ...(relation === relations.events ? partyTests(filter) : [])];
}

export function argumentCondition({ paths, forms }: ArgumentTest): Sql {
  const documents = paths.flatMap((path) =>
    forms.map((form) => path.reduceRight<Json>((inner, key) => ({ [key]: inner }), form)),
  );
  const tests = documents.map((document) => sql`args @> ${JSON.stringify(document)}::jsonb`);
  if (forms.length <= FEW_FORMS) return anyOf(tests);
  // Only `@>` can use the index. Where Postgres walks the rows instead, this spares it trying each on every row.
  const texts = forms.map((form) => JSON.stringify(form));
  const isListed = paths.map((path) => sql`args #> ${path}::text[] = any(${texts}::jsonb[])`);
  return sql`(${anyOf(isListed)} and ${anyOf(tests)})`;
}

function holds(args: Json, path: string[], forms: Json[]): boolean {
  const isWanted = (value: unknown) => forms.some((form) => isDeepStrictEqual(form, value));
  if (path.length === 0) return args !== null && [args].flat().some(isWanted);
  let value: Json | undefined = args;
  for (const key of path) {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
    value = value[key];
  }
  return isWanted(value);
}

/** What `argumentCondition` does, for a row in memory. */
export const passesArgumentTest = ({ paths, forms }: ArgumentTest, args: Json): boolean =>
  paths.some((path) => holds(args, path, forms));
