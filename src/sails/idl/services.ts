import type { Hex } from 'viem';
import { compareRanks } from '../codec/order.js';
import { MAX_NESTING } from '../limits.js';
import type { DeclaredEvent, DeclaredFunction, DeclaredMember, Encoding } from '../model.js';
import { createResolver, hashOf, type Resolver } from './resolve-types.js';
import {
  annotationValues,
  type Budget,
  type FileSyntax,
  type FunctionSyntax,
  fail,
  type Item,
  isMarked,
  type ServiceSyntax,
} from './syntax.js';

/** A service as declared: only its own members, in the file's order. */
export interface Service {
  name: string;
  docs: string[];
  interfaceId?: Hex;
  bases: Service[];
  height: number;
  /** What resolving its members cost, which each route that exposes them pays again. */
  cost: number;
  functions: DeclaredFunction[];
  events: DeclaredEvent[];
}

const byName = <T extends { name: string }>(items: T[]): T[] =>
  items.toSorted((a, b) => compareRanks(a.name.toLowerCase(), b.name.toLowerCase()));

/** Numbers members by their position, unless they say otherwise. */
function entryIds(ordered: Item[], mustSay: boolean): Map<Item, number> {
  const ids = new Map<Item, number>();
  const taken = new Set<number>();
  for (const [position, item] of ordered.entries()) {
    const written = annotationValues(item, 'entry_id').at(-1);
    if (mustSay && !written) fail(item, 'expected @entry_id, as the service is partial');
    const id = Number(written ?? position);
    if (!/^\d+$/.test(written ?? '0') || id > 0xffff) fail(item, 'expected an entry id from 0 to 65535');
    if (taken.has(id)) fail(item, `expected a new entry id, but ${id} is already used`);
    taken.add(id);
    ids.set(item, id);
  }
  return ids;
}

function member(item: Item, ids?: Map<Item, number>): Omit<DeclaredMember, 'fields'> {
  const values = annotationValues(item, 'codec');
  const allows = (word: string) => values.some((value) => !value || value.split(/\W+/).includes(word));
  const encodings: Encoding[] =
    allows('scale') === allows('ethabi') ? ['scale', 'abi'] : [allows('scale') ? 'scale' : 'abi'];
  const { name, docs, annotations } = item;
  return { name, docs, annotations, encodings, entryId: ids?.get(item) };
}

function resolveFunction(written: FunctionSyntax, types: Resolver, ids?: Map<Item, number>) {
  const { list, parts } = types.fields(written.fields);
  const result = written.result ? types.resolve(written.result) : types.unit;
  const throws = written.throws && types.resolve(written.throws);
  const declared: DeclaredFunction = {
    ...member(written, ids),
    kind: written.query ? 'query' : 'call',
    fields: list,
    result: result.type,
    throws: throws?.type,
    payable: isMarked(written, 'payable'),
    returnsValue: isMarked(written, 'returns_value'),
  };
  const tail = throws ? ['throws', throws] : [];
  const hash = ids && hashOf([written.query ? 'query' : 'command', written.name, ...parts, 'res', result, ...tail]);
  return { name: written.name, declared, hash };
}

/** Resolves a file's constructors and services, and works out entry ids and interface ids. */
export function resolveServices(file: FileSyntax, budget: Budget) {
  const v2 = file.generation === 2;
  const outerTypes = createResolver(file.types, file.generation, budget);
  const written = new Map(file.services.map((service) => [service.name, service]));
  const resolved = new Map<string, Service>();
  const owners = new Map<Hex, string>();

  function resolveService(syntax: ServiceSyntax, bases: Service[]): Service {
    const partial = isMarked(syntax, 'partial');
    const types = v2 ? createResolver(syntax.types, 2, budget) : outerTypes;
    const [functionIds, eventIds] = v2
      ? [syntax.functions, syntax.events].map((items) => entryIds(byName(items), partial))
      : [];
    const before = budget.spent;
    budget.spend(1 + bases.length + syntax.functions.length + syntax.events.length, syntax);
    const functions = syntax.functions.map((item) => resolveFunction(item, types, functionIds));
    const events = syntax.events.map((item) => {
      const { type, fields, hash } = types.record(item);
      return { name: item.name, declared: { ...member(item, eventIds), type, fields }, hash };
    });

    const { name, docs, statedId } = syntax;
    let interfaceId = statedId;
    if (partial && !statedId) fail(syntax, 'expected an interface id, as the service is partial');
    if (v2 && !partial) {
      const eventsHash = events[0] ? [{ hash: hashOf(byName(events)) }] : [];
      const baseIds = byName(bases).map((base) => ({ hash: base.interfaceId }));
      const hash = hashOf([...byName(functions), ...eventsHash, ...baseIds]);
      if (!hash) fail(syntax, `${name} uses a recursive type, which has no interface id`);
      interfaceId = hash.slice(0, 18) as Hex;
      if (statedId && statedId !== interfaceId) {
        fail(syntax, `expected the interface id ${interfaceId}, found ${statedId}`);
      }
    }
    if (interfaceId) {
      if (owners.has(interfaceId)) fail(syntax, `${name} has the same interface id as ${owners.get(interfaceId)}`);
      owners.set(interfaceId, name);
    }
    return {
      name,
      docs,
      interfaceId,
      bases,
      height: bases.reduce((height, base) => Math.max(height, base.height + 1), 1),
      cost: budget.spent - before,
      functions: functions.map(({ declared }) => declared),
      events: events.map(({ declared }) => declared),
    };
  }

  function find(name: string, where: Item, heirs: string[] = []): Service {
    const syntax = written.get(name) ?? fail(where, `expected a declared service, found ${name}`);
    if (heirs.includes(name)) fail(where, `${name} extends itself`);
    const known = resolved.get(name);
    if (heirs.length + (known?.height ?? 1) > MAX_NESTING) fail(where, `services may extend ${MAX_NESTING} deep`);
    if (known) return known;
    const bases = syntax.bases.map((base) => find(base.name, base, [...heirs, name]));
    const service = resolveService(syntax, bases);
    resolved.set(name, service);
    return service;
  }

  const constructorIds = v2 ? entryIds(file.constructors, false) : undefined;
  const constructors = file.constructors.map((item): DeclaredFunction => {
    budget.spend(1, item);
    return { ...resolveFunction(item, outerTypes, constructorIds).declared, kind: 'constructor' };
  });
  return { constructors, services: file.services.map((service) => find(service.name, service)), find };
}
