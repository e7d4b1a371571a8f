import { parseIdl } from '../../src/sails/index.js';
import { readFixture } from '../support/data.js';

export const { idls, cases } = readFixture('sails.json');

export const fixtureIdl = (name) => parseIdl(idls[name]);

/** What `run` throws. Fails if it does not throw. */
export function errorOf(run) {
  try {
    run();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error');
}

/** Encodes and decodes one argument `v` of an IDL v1 type, as hex digits without the route. */
export function codecOf(type, declarations = '') {
  const idl = parseIdl(`${declarations} service S { F : (v: ${type}) -> null; };`);
  const { prefix, fields } = idl.getFunction('S', 'F');
  return {
    type: fields[0].type,
    encode: (value) => idl.encodeCall('S', 'F', [value]).slice(prefix.length),
    decode: (digits) => idl.decodeCall(`${prefix}${digits}`).args[0],
  };
}
