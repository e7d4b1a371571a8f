import { test, vi } from 'vitest';
import { cases, idls } from './helpers.js';
import { checkVector } from './vector-checks.js';

vi.mock('../../src/sails/codec/bytes.js', () => import('../../src/sails/codec/bytes.browser.js'));

test('the vectors also pass with the hashing that browser bundles use', async () => {
  const hashing = cases.filter(({ kind }) =>
    ['interfaceId', 'abiCall', 'ethEvent', 'event', 'embedded'].includes(kind),
  );
  for (const vector of hashing) await checkVector(vector, idls);
});
