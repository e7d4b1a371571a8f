// What both grammars parse to. `at` is an offset into the source, for errors.

import type { Hex } from 'viem';
import { MAX_EXPANSION } from '../limits.js';
import type { Annotations } from '../model.js';

export interface Item {
  at: number;
  name: string;
  docs: string[];
  annotations: Annotations;
}

export interface TypeSyntax {
  at: number;
  form: 'name' | 'option' | 'result' | 'list' | 'map' | 'tuple' | 'inline';
  args: TypeSyntax[];
  name?: string;
  length?: number;
  /** An IDL v1 struct or enum written in place. */
  body?: Body;
}

export interface FieldSyntax extends Item {
  type: TypeSyntax;
}

/** A variant or an event. */
export interface VariantSyntax extends Item {
  fields: FieldSyntax[];
}

export interface FunctionSyntax extends VariantSyntax {
  query?: boolean;
  result?: TypeSyntax;
  throws?: TypeSyntax;
}

export type Body = { fields: FieldSyntax[] } | { variants: VariantSyntax[] };

export type Declaration = Item & { parameters: Item[] } & (Body | { alias: TypeSyntax });

export interface ServiceSyntax extends Item {
  statedId?: Hex;
  bases: Item[];
  functions: FunctionSyntax[];
  events: VariantSyntax[];
  types: Declaration[];
}

export interface FileSyntax {
  generation: 1 | 2;
  annotations: Annotations;
  program?: string;
  constructors: FunctionSyntax[];
  routes: (Item & { service: string })[];
  services: ServiceSyntax[];
  /** Every type in IDL v1; the program's in IDL v2. */
  types: Declaration[];
}

/** A fault at an offset. `parseModel` turns it into an `IdlError` with a file, line and column. */
export class Fault {
  declare readonly at: number;
  declare readonly problem: string;

  constructor(at: number, problem: string) {
    this.at = at;
    this.problem = problem;
  }
}

export const emptyFile = (generation: 1 | 2): FileSyntax => ({
  generation,
  annotations: [],
  constructors: [],
  routes: [],
  services: [],
  types: [],
});

export function fail(where: { at: number }, problem: string): never {
  throw new Fault(where.at, problem);
}

/** Counts what an IDL expands to, so that a short one cannot take long. */
export class Budget {
  spent = 0;

  spend(amount: number, where: { at: number }): void {
    this.spent += amount;
    if (this.spent > MAX_EXPANSION) fail(where, `an IDL may expand to ${MAX_EXPANSION} types and members`);
  }
}

export function checkUnique<T extends Item>(items: T[], ignoreCase = false): T[] {
  const seen = new Set<string>();
  for (const item of items) {
    const key = ignoreCase ? item.name.toLowerCase() : item.name;
    if (key && seen.has(key)) fail(item, `expected a new name, but ${item.name} is already used`);
    seen.add(key);
  }
  return items;
}

export function checkFields(fields: FieldSyntax[], ignoreCase = false): FieldSyntax[] {
  const odd = fields.find((field) => !field.name !== !fields[0]?.name);
  if (odd) fail(odd, 'expected all fields to have names, or none');
  return checkUnique(fields, ignoreCase);
}

/** The texts of an annotation, less any comment. Some releases write `-` for `_` in keys. */
export const annotationValues = (item: Pick<Item, 'annotations'>, key: string): string[] =>
  item.annotations
    .filter(([name]) => name.replace('-', '_') === key)
    .map(([, value]) => value.replace(/\/\/.*/, '').trim());

/** Whether the item has `@key`, or the doc line `#[key]` that stands for it in older files. */
export const isMarked = (item: Item, key: string): boolean =>
  annotationValues(item, key).length > 0 || item.docs.includes(`#[${key}]`);
