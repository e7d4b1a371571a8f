import type { Hex } from 'viem';
import { keccak } from '../codec/bytes.js';
import { textToHex } from '../codec/utf8.js';
import { MAX_NESTING } from '../limits.js';
import { type IdlField, type IdlType, isSingle, type TypeOfKind } from '../model.js';
import { primitive, UNIT } from './primitives.js';
import {
  annotationValues,
  type Body,
  type Budget,
  type Declaration,
  type FieldSyntax,
  fail,
  isMarked,
  type TypeSyntax,
  type VariantSyntax,
} from './syntax.js';

export interface Resolved {
  type: IdlType;
  /** Its share of an interface id. IDL v1 has none, nor has a recursive type. */
  hash?: Hex;
  height: number;
  /** How many types it spells out, a declared one counting as one. */
  weight: number;
}

type Bindings = ReadonlyMap<string, Resolved>;

/** Keccak-256 of words and hashes joined, or nothing if one of them has no hash. */
export function hashOf(parts: readonly (string | { hash?: Hex })[]): Hex | undefined {
  const digits = parts.map((part) => (typeof part === 'string' ? textToHex(part) : part.hash?.slice(2)));
  return digits.includes(undefined) ? undefined : keccak(`0x${digits.join('')}`);
}

function groupOf(fields: IdlField[]): IdlType {
  const minSize = fields.reduce((size, field) => size + field.type.minSize, 0);
  if (fields[0]?.name) return { kind: 'struct', fields, minSize };
  return fields[0] ? { kind: 'tuple', fields, minSize, solidity: solidityTuple(fields) } : UNIT;
}

/** Such as `(address,uint32)`, if every field has a Solidity type. */
export const solidityTuple = (fields: IdlField[]): string | undefined =>
  fields.every(({ type }) => type.solidity) ? `(${fields.map(({ type }) => type.solidity)})` : undefined;

function listOf(item: IdlType, length?: number): IdlType {
  const minSize = length === undefined ? 1 : length && length * item.minSize;
  if (item.kind !== 'int' || item.bits !== 8 || item.signed || item.nonZero) {
    const solidity = item.solidity && length !== 0 ? `${item.solidity}[${length ?? ''}]` : undefined;
    return { kind: 'list', item, length, minSize, solidity };
  }
  const solidity = minSize > 0 && minSize <= 32 ? `bytes${length ?? ''}` : undefined;
  return { kind: 'bytes', length, minSize, solidity };
}

/** Resolves types against one scope's declarations, all of which it checks. */
export function createResolver(declarations: Declaration[], generation: 1 | 2, budget: Budget) {
  const declared = new Map(declarations.map((declaration) => [declaration.name, declaration]));
  const known = new Map<string, Resolved>();
  const ids = new Map<Resolved, number>();
  const unbound: Bindings = new Map();
  let depth = 0;

  /** `parts` are what the type's hash is made of, and so hold all the types directly inside it. */
  function made(type: IdlType, parts: (string | Resolved)[]): Resolved {
    const inner = parts.filter((part) => typeof part !== 'string');
    return {
      type,
      hash: generation === 2 ? hashOf(parts) : undefined,
      height: inner.reduce((height, part) => Math.max(height, part.height + 1), 1),
      weight: inner.reduce((weight, part) => weight + part.weight, 1),
    };
  }

  function fields(written: FieldSyntax[], bindings = unbound) {
    const parts: Resolved[] = [];
    const list = written.map((field): IdlField => {
      const part = resolve(field.type, bindings);
      parts.push(part);
      // Only an event's own fields can be indexed.
      const indexed = bindings === unbound && !!field.name && isMarked(field, 'indexed');
      return { name: field.name, type: part.type, docs: field.docs, indexed };
    });
    return { list, parts };
  }

  /** A struct, variant or event. */
  function record(written: Pick<VariantSyntax, 'name' | 'fields'>, bindings = unbound) {
    const { list, parts } = fields(written.fields, bindings);
    const type = isSingle(list) ? list[0].type : groupOf(list);
    return { ...made(type, [written.name, ...parts]), fields: list };
  }

  function body(written: Body, name: string, bindings: Bindings): Resolved {
    if ('fields' in written) return record({ ...written, name }, bindings);
    if (written.variants[256]) fail(written.variants[256], 'an enum may have 256 variants');
    const parts: Resolved[] = [];
    const variants = written.variants.map((variant) => {
      budget.spend(1, variant);
      const part = record(variant, bindings);
      parts.push(part);
      return { name: variant.name, docs: variant.docs, type: variant.fields[0] && part.type };
    });
    return made({ kind: 'enum', variants, minSize: 1 }, parts);
  }

  function instantiate(declaration: Declaration, args: Resolved[]): Resolved {
    const { name, docs, parameters } = declaration;
    const bindings = new Map(args.map((arg, index) => [parameters[index]?.name ?? '', arg]));
    if ('alias' in declaration) return resolve(declaration.alias, bindings);
    const key = `${name}<${args.map((arg) => ids.get(arg) ?? ids.set(arg, ids.size).size - 1)}`;
    const earlier = known.get(key);
    if (earlier) return earlier;
    // Registered before it is filled, for a recursive type to find.
    const type: TypeOfKind<'named'> = {
      kind: 'named',
      name,
      docs,
      args: args.map((arg) => arg.type),
      type: UNIT,
      minSize: 0,
    };
    const resolved: Resolved = { type, height: 1, weight: 1 };
    known.set(key, resolved);
    const { type: inner, hash, height } = body(declaration, name, bindings);
    for (let link = inner; link.kind === 'named'; link = link.type) {
      if (link === type) fail(declaration, `${name} holds nothing but itself`);
    }
    const nonZero = generation === 2 && inner.kind === 'int' && name === `NonZeroU${inner.bits}`;
    type.type = nonZero ? { ...inner, nonZero } : inner;
    type.minSize = inner.minSize;
    const isAddress =
      !args[0] && inner.solidity === 'address' && annotationValues(declaration, 'sol_type').includes('address');
    type.solidity = isAddress ? 'address' : undefined;
    return Object.assign(resolved, { hash, height });
  }

  function byName(written: TypeSyntax, args: Resolved[], bindings: Bindings): Resolved {
    const { name = '' } = written;
    let plain = bindings.get(name) ?? known.get(name);
    const builtIn = !plain && primitive(name, generation);
    if (builtIn) {
      plain = made(builtIn[1], [builtIn[0]]);
      known.set(name, plain);
    }
    const declaration = declared.get(name);
    const arity = plain ? 0 : (declaration?.parameters.length ?? { Option: 1, Result: 2 }[name]);
    if (typeof arity !== 'number') fail(written, `expected a declared type, found ${name}`);
    if (arity !== args.length) fail(written, `expected ${arity} type arguments for ${name}, found ${args.length}`);
    if (!plain) return instantiate(declaration as Declaration, args);
    budget.spend(plain.weight - 1, written);
    return plain;
  }

  function byForm(written: TypeSyntax, bindings: Bindings): Resolved {
    const args = written.args.map((arg) => resolve(arg, bindings));
    const [item = UNIT, second] = args.map((arg) => arg.type);
    const { form, length } = written;
    if (written.body) return body(written.body, '', bindings);
    if (form === 'name') return byName(written, args, bindings);
    if (form === 'list')
      return made(listOf(item, length), length === undefined ? ['[', ...args, ']'] : [...args, `${length}`]);
    if (form === 'option' || form === 'map') return made({ kind: form, item, minSize: 1 }, ['Option', ...args]);
    if (form === 'tuple')
      return made(groupOf(args.map(({ type }) => ({ name: '', docs: [], type }))), args[0] ? args : ['()']);
    const variants = [
      { name: 'ok', docs: [], type: item },
      { name: 'err', docs: [], type: second },
    ];
    return made({ kind: 'enum', variants, minSize: 1 }, ['Result', ...args]);
  }

  function resolve(written: TypeSyntax, bindings = unbound): Resolved {
    budget.spend(1, written);
    const resolved = ++depth > MAX_NESTING ? undefined : byForm(written, bindings);
    depth--;
    if (resolved && resolved.height <= MAX_NESTING) return resolved;
    return fail(written, `types may nest ${MAX_NESTING} deep`);
  }

  const unit = made(UNIT, ['()']);
  for (const declaration of declarations) {
    instantiate(
      declaration,
      declaration.parameters.map(() => unit),
    );
  }
  return { resolve, fields, record, unit };
}

export type Resolver = ReturnType<typeof createResolver>;
