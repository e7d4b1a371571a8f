import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadIdlFile } from '../../runtime/idl-file.js';
import { generate } from '../../src/sails/codegen/index.js';
import { selectMembers } from '../../src/sails/codegen/solidity.js';
import { checkVector, declarationsOf, entryIdsOf } from '../sails/vector-checks.js';
import { compileSolidity, typeErrors } from '../support/compilers.js';
import { conformanceDir, conformancePath, readConformance } from '../support/data.js';

const names = (items) => items.map(({ name }) => name);

const idlFiles = () =>
  readdirSync(conformancePath('idl'), { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.idl'));

function summarize(idl) {
  const { syntax, services } = declarationsOf(idl.source);
  const v2 = idl.generation === 2;
  const ordered = (items) =>
    v2 ? items.toSorted((a, b) => (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1)) : items;
  return {
    generation: idl.generation,
    constructors: names(idl.constructors),
    ...(v2
      ? {
          program: idl.name ?? null,
          routes: idl.routes
            .filter((route) => route.index > 0)
            .map((route) => ({
              route: route.name,
              service: services.find((service) => service.interfaceId === route.interfaceId).name,
              routeIdx: route.index,
            })),
        }
      : { types: names(syntax.types) }),
    services: services.map(({ name, functions, events, interfaceId, bases }) => ({
      name,
      functions: names(ordered(functions).filter(({ kind }) => kind === 'call')),
      queries: names(ordered(functions).filter(({ kind }) => kind === 'query')),
      events: names(ordered(events)),
      ...(v2 && {
        interfaceId,
        extends: names(ordered(bases)),
        functionIds: entryIdsOf(functions),
        eventIds: entryIdsOf(events),
      }),
    })),
  };
}

describe.skipIf(!conformanceDir)('Sails', () => {
  test('every vector passes', async () => {
    const { idls, cases } = readConformance('vectors/sails.json');
    expect(cases.some(({ source }) => source === 'pinned')).toBe(true);
    for (const vector of cases) await checkVector(vector, idls);
  });

  test("real programs' IDL files parse as they do upstream", async () => {
    const expected = readConformance('idl/expected.json');
    expect(idlFiles().toSorted()).toEqual(Object.keys(expected).toSorted());
    for (const file of idlFiles()) {
      expect.soft(summarize(await loadIdlFile(conformancePath(`idl/${file}`))), file).toEqual(expected[file]);
    }
  });

  test('the code generated for each of them compiles', async () => {
    const [typescript, solidity] = [{}, {}];
    for (const file of idlFiles()) {
      const idl = await loadIdlFile(conformancePath(`idl/${file}`));
      const name = file.replace(/\W/g, '_');
      typescript[`${name}.ts`] = generate(idl, 'typescript', name);
      const { functions, events } = selectMembers(idl);
      if (functions[0] || events[0]) solidity[`${name}.sol`] = generate(idl, 'solidity', name);
    }
    expect(typeErrors(typescript)).toBe('');
    expect(Object.keys(solidity).length).toBeGreaterThan(20);
    expect(compileSolidity(solidity).problems).toEqual([]);
  });
});
