/** A column's SQL (a type in a table, an expression in a view) and its comment. */
export type Column = readonly [sql: string, comment: string];

export type Columns = Record<string, Column>;

const literal = (text: string) => `'${text.replaceAll("'", "''")}'`;

function comments(kind: string, name: string, comment: string, columns: Columns): string {
  const ofColumns = Object.entries(columns).map(
    ([column, [, text]]) => `comment on column ${name}.${column} is ${literal(text)};`,
  );
  return `comment on ${kind} ${name} is ${literal(comment)};${ofColumns.join('')}`;
}

export function table(name: string, comment: string, columns: Columns, ...constraints: string[]): string {
  const definitions = Object.entries(columns).map(([column, [type]]) => `${column} ${type}`);
  return `create table ${name} (${[...definitions, ...constraints].join()});${comments('table', name, comment, columns)}`;
}

export function view(name: string, comment: string, columns: Columns, from: string): string {
  const selected = Object.entries(columns).map(([column, [expression]]) => `${expression} as ${column}`);
  return `create view ${name} as select ${selected.join()} from ${from};${comments('view', name, comment, columns)}`;
}

/** View columns that pass on a table's, comments included. `names` are separated by white space. */
export function pick(alias: string, source: Columns, names: string): Columns {
  return Object.fromEntries(
    names.split(/\s+/).map((name) => {
      const column = source[name];
      if (!column) throw new RangeError(`There is no column ${name}`);
      return [name, [`${alias}.${name}`, column[1]]];
    }),
  );
}
