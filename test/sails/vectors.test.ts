import { test } from 'vitest';
import { cases, idls } from './helpers.js';
import { checkVector } from './vector-checks.js';

test.each(cases)('$kind $idl $item %#', (vector) => checkVector(vector, idls));
