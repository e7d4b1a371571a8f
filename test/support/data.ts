import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

export const fixturePath = (name: string) => join(projectRoot, 'test/fixtures', name);

export const readFixture = (name: string) => JSON.parse(readFileSync(fixturePath(name), 'utf8'));

/** Other people's data, which cannot be kept here. Guard its tests with `describe.skipIf(!conformanceDir)`. */
export const conformanceDir = process.env.CONFORMANCE_DIR ? resolve(process.env.CONFORMANCE_DIR) : undefined;

/** Call these inside a test: the body of a skipped `describe` still runs. */
export const conformancePath = (name: string) => join(conformanceDir ?? '', name);

export const readConformance = (name: string) => JSON.parse(readFileSync(conformancePath(name), 'utf8'));
