import { test } from 'vitest';
import { readFixture } from '../support/data.js';
import { checkVector } from './vector-checks.js';

const { idls, cases } = readFixture('sails.json');

test.each(cases)('$kind $idl $item %#', (vector) => checkVector(vector, idls));
