import type { Address } from 'viem';
import { loadIdlFile } from '../../runtime/idl-file.js';
import type { VaraEthClient } from '../../src/client.js';
import { InvalidArgumentError, messageOf } from '../../src/errors.js';
import type { UntypedMethod } from '../../src/program/types.js';
import { toBytes, ZERO_HASH } from '../../src/protocol/bytes.js';
import { parseExactJson } from '../../src/protocol/json.js';
import { extractIdl } from '../../src/sails/embedded-idl.js';
import { type IdlFunction, type IdlType, labelOf, unwrap } from '../../src/sails/model.js';
import { type Idl, parseIdl } from '../../src/sails/parse-idl.js';
import { preview } from '../../src/text.js';

export async function codeIdOf(api: VaraEthClient, address: Address) {
  const codeId = await api.eth.router.programCodeId(address);
  if (codeId !== ZERO_HASH) return codeId;
  throw new InvalidArgumentError(
    `There is no program at ${address} on ${api.network.name}. Check the address and the network.`,
  );
}

export async function embeddedIdl(wasm: Uint8Array, name: string): Promise<Idl> {
  const text = await extractIdl(wasm);
  if (text === undefined) throw new InvalidArgumentError(`${name} embeds no IDL. Give it with --idl.`);
  return parseIdl(text);
}

async function findIdl(api: VaraEthClient, address: Address, path: string | undefined): Promise<Idl> {
  const codeId = await codeIdOf(api, address);
  if (path) return loadIdlFile(path);
  const code = toBytes(await api.query.code.getOriginal(codeId));
  // The node puts a SCALE length in front, whose lowest two bits tell its own size.
  return embeddedIdl(code.subarray(2 ** ((code[0] ?? 0) & 3)), `The code of ${address}`);
}

function parseValue(text: string, type: IdlType): unknown {
  const inner = unwrap(type);
  if (inner.kind === 'option' && text !== 'null') return parseValue(text, inner.item);
  const isText = inner.kind === 'string' || inner.kind === 'char';
  if (isText && !/^".*"$/s.test(text)) return text;
  try {
    return parseExactJson(text);
  } catch (error) {
    if (!/^\s*[[{"]/.test(text)) return text;
    throw new InvalidArgumentError(
      `${preview(text)} is not JSON: ${messageOf(error)}. Put it in single quotes, with its keys in double ones.`,
    );
  }
}

/** Reads one command-line argument for each parameter. */
export function parseArguments(target: IdlFunction, texts: string[]): unknown[] {
  const { fields } = target;
  if (texts.length === fields.length)
    return fields.map((field, index) => parseValue(texts[index] as string, field.type));
  const names = fields.map((field) => field.name).join(', ');
  const given = `${texts.length} argument${texts.length === 1 ? '' : 's'}`;
  throw new InvalidArgumentError(`${labelOf(target)} takes (${names}); got ${given}.`);
}

function findFunction(idl: Idl, name: string): IdlFunction {
  const [, service, method] = /^([^./]*)[./](.+)$/.exec(name) ?? [];
  if (method) return idl.getFunction(service as string, method);
  const all = idl.routes.flatMap((route) => route.functions);
  const [only, other] = all.filter((each) => each.name === name || each.jsName === name);
  if (only && !other) return only;
  throw new InvalidArgumentError(
    `${preview(name)} does not name one function. The IDL has: ${all.map(labelOf).join(', ')}.`,
  );
}

/** The function that `Service.Method` names, ready to be called with the given arguments. */
export async function findMethod(
  api: VaraEthClient,
  address: Address,
  name: string,
  texts: string[],
  idlPath?: string,
) {
  const idl = await findIdl(api, address, idlPath);
  const target = findFunction(idl, name);
  const service = idl.routes.find((route) => route.name === target.service)?.jsName as string;
  const method = api.program(address, idl)[service]?.[target.jsName] as UntypedMethod;
  return { target, method, args: parseArguments(target, texts) };
}
