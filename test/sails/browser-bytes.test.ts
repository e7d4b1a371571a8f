import { test, vi } from 'vitest';
import { cases, idls } from './helpers.js';
import { checkVector } from './vector-checks.js';

vi.mock('../../src/protocol/primitives.js', () => import('../../src/protocol/primitives.browser.js'));

test('the vectors also pass with the hashing that browser bundles use', async () => {
  const hashing = cases.filter(({ kind }) =>
    ['interfaceId', 'abiCall', 'ethEvent', 'event', 'embedded'].includes(kind),
  );
  for (const vector of hashing) await checkVector(vector, idls);
});
