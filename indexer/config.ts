import { dirname, resolve } from 'node:path';
import type { Abi, Address, Hex } from 'viem';
import { decodeText, readBinaryFile, readTextFile } from '../runtime/text-file.js';
import { InvalidArgumentError, messageOf } from '../src/errors.js';
import { argument } from '../src/protocol/check.js';
import { preview } from '../src/text.js';
import type { StoredIdl } from './decode/registry.js';
import type { AnyHandlers } from './handlers/types.js';

const MAX_FILE_BYTES = 16 * 2 ** 20;

/** How to decode one program, or every program of one code. With both an IDL and an ABI, the IDL is tried first. */
export interface ProgramConfig {
  /** Give this or `codeId`. An entry by address wins over one by code. */
  address?: Address | undefined;
  codeId?: Hex | undefined;
  /** A Sails IDL: parsed, as text, or the path of an `.idl` or `.wasm` file. */
  idl?: string | { readonly source: string } | undefined;
  /** A Solidity ABI, or the path of a JSON file that is one or has one under `abi`. */
  abi?: Abi | string | undefined;
}

/** What a config file exports. Paths in it are relative to the file. */
export interface IndexerConfig {
  programs?: readonly ProgramConfig[] | undefined;
  /** From `createHandlers`. Their IDLs also decode their programs, unless `programs` has an entry. */
  handlers?: AnyHandlers | undefined;
}

const CONFIG_FIELDS = ['programs', 'handlers'];
const PROGRAM_FIELDS = ['address', 'codeId', 'idl', 'abi'];

/** Gives a config file its types. */
export const defineConfig = (config: IndexerConfig): IndexerConfig => config;

function checkFields(value: unknown, name: string, fields: string[]): Record<string, unknown> {
  const object = argument.object(value, name);
  const unknown = Object.keys(object).find((field) => !fields.includes(field));
  if (unknown === undefined) return object;
  throw new InvalidArgumentError(
    `${name} has an unknown field, ${preview(unknown)}. It can have: ${fields.join(', ')}.`,
  );
}

function readJsonFile(path: string): unknown {
  const text = readTextFile(path, MAX_FILE_BYTES);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InvalidArgumentError(`${path} is not valid JSON: ${messageOf(error)}`);
  }
}

async function resolveIdl(idl: unknown, name: string, folder: string): Promise<string> {
  const text: unknown = typeof idl === 'string' ? idl : Object(idl).source;
  if (typeof text !== 'string') return argument.fail(name, 'an IDL, its text or the path of its file', idl);
  // Every IDL worth the name has a brace.
  if (typeof idl === 'string' && !/[{\n]/.test(text)) {
    const { loadIdlFile } = await import('../runtime/idl-file.js');
    return (await loadIdlFile(resolve(folder, text))).source;
  }
  return (await import('../src/sails/parse-idl.js')).parseIdl(text, { file: name }).source;
}

async function resolveAbi(abi: unknown, name: string, folder: string): Promise<string> {
  const read = typeof abi === 'string' ? readJsonFile(resolve(folder, abi)) : abi;
  const items = argument.array(Array.isArray(read) ? read : (Object(read).abi ?? read), name);
  const json = JSON.stringify(items.map((item, at) => argument.object(item, `${name}[${at}]`)));
  const { createAbiDecoder } = await import('./decode/abi.js');
  try {
    createAbiDecoder(json);
  } catch (error) {
    throw new InvalidArgumentError(`${name} is not a valid ABI: ${messageOf(error)}`);
  }
  return json;
}

/** Checks an entry, and reads the files that it names. */
export async function resolveProgram(entry: unknown, name: string, folder = '.'): Promise<StoredIdl> {
  const { address, codeId, idl, abi } = checkFields(entry, name, PROGRAM_FIELDS);
  if ((address === undefined) === (codeId === undefined)) {
    throw new InvalidArgumentError(`${name} needs either an address or a codeId.`);
  }
  if (idl === undefined && abi === undefined) throw new InvalidArgumentError(`${name} needs an idl or an abi.`);
  return {
    target:
      codeId === undefined ? argument.address(address, `${name}.address`) : argument.hash(codeId, `${name}.codeId`),
    idl: idl === undefined ? null : await resolveIdl(idl, `${name}.idl`, folder),
    abi: abi === undefined ? null : await resolveAbi(abi, `${name}.abi`, folder),
  };
}

async function importFile(path: string): Promise<unknown> {
  if (/\.json$/i.test(path)) return readJsonFile(path);
  const source = decodeText(readBinaryFile(path, MAX_FILE_BYTES), path);
  const { createJiti } = await import('jiti');
  try {
    const jiti = createJiti(path, { fsCache: false, moduleCache: false });
    const exported = Object(await jiti.evalModule(source, { filename: path, async: true, forceTranspile: true }));
    return exported.default ?? exported;
  } catch (error) {
    throw new InvalidArgumentError(`Cannot load ${path}: ${messageOf(error)}`, { cause: error });
  }
}

/** Checks a config, given as it is or by the path of a TypeScript, JavaScript or JSON file. */
export async function resolveConfig(given: IndexerConfig | string = {}) {
  const path = typeof given === 'string' ? resolve(given) : undefined;
  const name = path ?? 'The config';
  const config = checkFields(path ? await importFile(path) : given, name, CONFIG_FIELDS);
  const idls: StoredIdl[] = [];
  for (const [at, entry] of argument.array(config.programs ?? [], `${name}: programs`).entries()) {
    const idl = await resolveProgram(entry, `${name}: programs[${at}]`, path && dirname(path));
    if (idls.some(({ target }) => target === idl.target)) {
      throw new InvalidArgumentError(`${name} lists ${idl.target} twice. Keep one entry.`);
    }
    idls.push(idl);
  }
  return { config: config as IndexerConfig, idls };
}
