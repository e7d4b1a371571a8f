import type { IdlField } from '../../src/sails/model.js';
import { parseIdl } from '../../src/sails/parse-idl.js';
import type { Decoder } from './decoder.js';

/** Programs run a call that has bytes to spare. */
const AS_PROGRAMS_DO = { ignoreTrailing: true };

const byName = (fields: readonly IdlField[], values: readonly unknown[]) =>
  Object.fromEntries(fields.map((field, at) => [field.name ?? at, values[at]]));

export function createSailsDecoder(text: string): Decoder {
  const idl = parseIdl(text);
  return {
    message(payload, isInit) {
      if (isInit) {
        const { name, args } = idl.decodeConstructor(payload, AS_PROGRAMS_DO);
        return { service: null, method: name, args: byName(idl.getConstructor(name).fields, args) };
      }
      const { service, method, args } = idl.decodeCall(payload, AS_PROGRAMS_DO);
      return { service, method, args: byName(idl.getFunction(service, method).fields, args) };
    },
    result: (request, payload) => idl.decodeReply(request, payload),
    thrown(request, payload) {
      const panic = idl.decodePanic(request, payload);
      return panic.kind === 'error' ? panic : undefined;
    },
    event: (event) => (typeof event === 'string' ? idl.decodeEvent(event) : idl.decodeLog(event)),
  };
}
