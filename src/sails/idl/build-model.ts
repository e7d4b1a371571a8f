import type { Hex } from 'viem';
import { encodeHeader } from '../codec/header.js';
import { encodeText } from '../codec/scale-encode.js';
import type { DeclaredEvent, DeclaredFunction, IdlModel, IdlRoute, Routed } from '../model.js';
import { abiName, createNamer, PROGRAM_MEMBERS } from './names.js';
import { parseV1 } from './parse-v1.js';
import { parseV2 } from './parse-v2.js';
import { hashOf, solidityTuple } from './resolve-types.js';
import { resolveServices, type Service } from './services.js';
import { loadSource, type ParseIdlOptions } from './source.js';
import { Budget, Fault, type FileSyntax, fail } from './syntax.js';

type Declared = DeclaredFunction | DeclaredEvent;

const CONSTRUCTOR_INTERFACE = '0x0000000000000000';

export function parseSyntax(text: string, onlyV2 = false): FileSyntax {
  let furthest: Fault | undefined;
  for (const parse of onlyV2 ? [parseV2] : [parseV1, parseV2]) {
    try {
      return parse(text);
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      // The grammar that got further is the one the author meant.
      if (!furthest || fault.at > furthest.at) furthest = fault;
    }
  }
  throw furthest;
}

function abiOf(member: Declared, name: string): Routed['abi'] {
  const types = member.encodings.includes('abi') && solidityTuple(member.fields);
  if (!types) return undefined;
  if ('type' in member) {
    const signature = name + types;
    const fits = member.fields.filter((field) => field.indexed).length <= 3;
    return fits ? { name, signature, selector: hashOf([signature]) as Hex } : undefined;
  }
  if (member.result.kind !== 'unit' && !member.result.solidity) return undefined;
  const signature = `${name}(bool${member.fields[0] ? ',' : ''}${types.slice(1)}`;
  return { name, signature, selector: hashOf([signature])?.slice(0, 10) as Hex };
}

function buildModel(file: FileSyntax, source: string): IdlModel {
  const budget = new Budget();
  const { constructors, services, find } = resolveServices(file, budget);
  const selectors = new Set<string>();

  function place<T extends Declared>(member: T, service: string, index: number, interfaceId?: Hex): T & Routed {
    const { name, entryId } = member;
    const isEvent = 'type' in member;
    const prefix: Hex =
      interfaceId && entryId !== undefined
        ? encodeHeader(interfaceId, entryId, index)
        : `0x${service && encodeText(service)}${encodeText(name)}`;
    let abi = abiOf(member, isEvent ? name : service ? abiName(service) + name : abiName(name));
    if (abi && !isEvent && member.kind !== 'constructor') {
      // A selector reaches one function only: the nearest.
      if (selectors.has(abi.selector)) abi = undefined;
      else selectors.add(abi.selector);
    }
    const routed: Routed = { service, prefix, abi };
    const encodings = member.encodings.filter((kind) => abi || kind !== 'abi');
    return Object.assign({}, member, { encodings }, routed);
  }

  const routeName = createNamer(PROGRAM_MEMBERS);

  function buildRoute(route: { at: number; name: string; docs: string[] }, exposed: Service, index: number): IdlRoute {
    // A set is walked in the order it grows, so nearer services come first and each comes once.
    const lineage = new Set([exposed]);
    for (const service of lineage) {
      budget.spend(service.cost, route);
      for (const base of service.bases) lineage.add(base);
    }
    function gather<T extends Declared>(membersOf: (service: Service) => T[]): (T & Routed)[] {
      const names = new Set<string>();
      return [...lineage].flatMap((service) =>
        membersOf(service).map((member) => {
          const name = names.has(member.name) ? `${service.name}.${member.name}` : member.name;
          names.add(name);
          return { ...place(member, route.name, index, service.interfaceId), name };
        }),
      );
    }
    const functionName = createNamer();
    return {
      name: route.name,
      jsName: routeName(route.name),
      docs: route.docs[0] ? route.docs : exposed.docs,
      index,
      interfaceId: exposed.interfaceId,
      functions: gather((service) => service.functions).map((item) => ({ ...item, jsName: functionName(item.name) })),
      events: gather((service) => service.events),
    };
  }

  if (file.routes[255]) fail(file.routes[255], 'a program may have 255 routes');
  const constructorName = createNamer();
  return {
    generation: file.generation,
    source,
    name: file.program,
    annotations: file.annotations,
    constructors: constructors.map((item) => ({
      ...place(item, '', 0, CONSTRUCTOR_INTERFACE),
      jsName: constructorName(item.name),
    })),
    routes: file.program
      ? file.routes.map((route, position) => buildRoute(route, find(route.service, route), position + 1))
      : file.services.map((route, position) => buildRoute(route, services[position] as Service, 0)),
  };
}

export function parseModel(text: string, options?: ParseIdlOptions): IdlModel {
  const source = loadSource(text, options);
  try {
    return buildModel(parseSyntax(source.text, /^[ \t]*!@/m.test(text)), source.text);
  } catch (error) {
    throw error instanceof Fault ? source.errorAt(error.at, error.problem) : error;
  }
}
