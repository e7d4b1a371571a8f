import type { Address } from 'viem';
import type { VaraEthApi } from '../api.js';
import { InvalidArgumentError } from '../errors.js';
import { argument } from '../protocol/check.js';
import { type IdlFunction, labelOf } from '../sails/model.js';
import { type Idl, parseIdl } from '../sails/parse-idl.js';
import { preview } from '../text.js';
import type { Request } from './decode.js';
import { listen } from './listen.js';
import { sendCall } from './send.js';
import { query, simulate } from './simulate.js';
import type { CallOptions, ListenOptions, Program, ProgramEvent, QueryOptions } from './types.js';

const SHARED_OPTIONS = ['value', 'encoding', 'timeout', 'signal'];

export function toIdl(idl: Idl | string): Idl {
  if (typeof idl === 'string') return parseIdl(idl);
  return Array.isArray(idl?.routes)
    ? idl
    : argument.fail('idl', "IDL text, or what parseIdl or codegen's file gives", idl);
}

/** Takes the options off the end of a method's arguments. A misspelt one is refused, since it may be about money. */
function splitOptions(
  target: IdlFunction,
  given: unknown[],
  ownOption: string,
): [unknown[], CallOptions & QueryOptions] {
  const { length } = target.fields;
  const last = given[length] ?? {};
  if (given.length < length || given.length > length + 1 || typeof last !== 'object' || Array.isArray(last)) {
    const names = target.fields.map((field) => field.name).join(', ');
    throw new InvalidArgumentError(
      `${labelOf(target)} takes (${names}) and then options, if any; got ${given.length} arguments.`,
    );
  }
  const known = [ownOption, ...SHARED_OPTIONS];
  const unknown = Object.keys(last).find((key) => !known.includes(key));
  if (unknown === undefined) return [given.slice(0, length), last];
  throw new InvalidArgumentError(`${labelOf(target)} has no option ${preview(unknown)}. It has: ${known.join(', ')}.`);
}

export function createProgram(api: VaraEthApi, programAddress: Address, source: Idl | string): Program {
  const address = argument.address(programAddress, "The program's address");
  const idl = toIdl(source);

  function createMethod(target: IdlFunction) {
    type Perform = (api: VaraEthApi, request: Request, options: CallOptions & QueryOptions) => Promise<unknown>;
    const bind =
      (perform: Perform, ownOption: 'via' | 'from') =>
      async (...given: unknown[]) => {
        const [args, options] = splitOptions(target, given, ownOption);
        const payload = idl.encodeCall(target.service, target.name, args, { encoding: options.encoding });
        return perform(api, { idl, program: address, target, payload }, options);
      };
    const method = target.kind === 'query' ? bind(query, 'from') : bind(sendCall, 'via');
    return Object.assign(method, { simulate: bind(simulate, 'from') });
  }

  const services = idl.routes.map(({ jsName, functions }) => [
    jsName,
    Object.fromEntries(functions.map((target) => [target.jsName, createMethod(target)])),
  ]);
  return {
    ...Object.fromEntries(services),
    address,
    idl,
    on: (name: string, handler: (event: ProgramEvent) => unknown, options?: ListenOptions) =>
      listen({ api, address, idl }, name, handler, options),
  };
}
