import { concat, toHex } from 'viem';
import { expect } from 'vitest';
import { callbackSignature } from '../../src/sails/codec/calls.js';
import { encodeHeader } from '../../src/sails/codec/header.js';
import { ScaleReader } from '../../src/sails/codec/scale-decode.js';
import { encodeCompact } from '../../src/sails/codec/scale-encode.js';
import { parseSyntax } from '../../src/sails/idl/build-model.js';
import { abiName } from '../../src/sails/idl/names.js';
import { resolveServices } from '../../src/sails/idl/services.js';
import { Budget } from '../../src/sails/idl/syntax.js';

import { extractIdl, fromJson, IdlError, parseIdl, toJson } from '../../src/sails/index.js';
import { isNullable, unwrap } from '../../src/sails/model.js';

/** A file's services as declared, before routes and inheritance. */
export function declarationsOf(text) {
  const syntax = parseSyntax(text);
  return { syntax, ...resolveServices(syntax, new Budget()) };
}

export const entryIdsOf = (members) => Object.fromEntries(members.map(({ name, entryId }) => [name, entryId]));

/** Turns the vectors' notation into our values, without our checker. */
function fromVector(declared, value) {
  const type = unwrap(declared);
  if (Array.isArray(value) && !['list', 'map', 'tuple'].includes(type.kind)) return fromVector(type, value[0]);
  switch (type.kind) {
    case 'unit':
      return null;
    case 'int':
      return typeof value === 'string' ? BigInt(value) : value;
    case 'actor':
      return value.replace(/^0x0{24}/, '0x');
    case 'option':
      if (value === null) return null;
      return isNullable(type.item) ? { some: fromVector(type.item, value.some) } : fromVector(type.item, value.some);
    case 'list':
    case 'map':
      return value.map((item) => fromVector(type.item, item));
    case 'tuple':
      return argsOf(type, value);
    case 'struct':
      return Object.fromEntries(type.fields.map((field) => [field.name, fromVector(field.type, value[field.name])]));
    case 'enum': {
      const [[name, data]] = Object.entries(value);
      const variant = type.variants.find((candidate) => candidate.name === name);
      return variant.type ? { [name]: fromVector(variant.type, data) } : name;
    }
    default:
      return value;
  }
}

const argsOf = ({ fields }, args) => fields.map((field, index) => fromVector(field.type, args[index]));

const targetOf = (idl, { item }) =>
  item.includes('.') ? idl.getFunction(...item.split('.')) : idl.getConstructor(item);

function checkRequest(vector, idl) {
  const target = targetOf(idl, vector);
  const args = argsOf(target, vector.args);
  const { callReply } = vector;
  const abi = vector.selector && { abi: { callReply } };
  const options = abi && { encoding: 'abi', callReply };
  const { service, name } = target;
  const json = JSON.parse(JSON.stringify(toJson(args)));
  expect(fromJson(target.fields, json)).toEqual(args);
  for (const given of [args, json]) {
    expect(service ? idl.encodeCall(service, name, given, options) : idl.encodeConstructor(name, given, options)).toBe(
      vector.bytes,
    );
  }
  if (service) expect(idl.decodeCall(vector.bytes)).toStrictEqual({ service, method: name, args, ...abi });
  else expect(idl.decodeConstructor(vector.bytes)).toStrictEqual({ name, args, ...abi });
  if (abi) {
    expect(target.abi).toMatchObject({ signature: vector.signature, selector: vector.selector });
    expect(target.payable).toBe(vector.payable);
  }
}

function checkReply(vector, idl) {
  const target = targetOf(idl, vector);
  const value = fromVector(target.result, vector.value);
  const abiCall = (callReply) => concat([target.abi.selector, toHex(callReply, { size: 32 })]);
  const exchanges = vector.callbackBytes
    ? [
        [abiCall(false), vector.bytes],
        [abiCall(true), vector.callbackBytes],
      ]
    : [[vector.kind === 'reply' ? target.prefix : abiCall(false), vector.bytes]];
  for (const [call, reply] of exchanges) {
    expect(idl.decodeReply(call, reply)).toStrictEqual(value);
    expect(idl.encodeReply(call, value, vector)).toBe(reply);
  }
  if (vector.callbackSignature) expect(callbackSignature(target)).toBe(vector.callbackSignature);
}

function checkError(vector, idl) {
  const target = targetOf(idl, vector);
  expect(idl.decodePanic(target.prefix, vector.bytes)).toStrictEqual({
    kind: 'error',
    error: fromVector(target.throws, vector.value),
  });
}

const CHECKS = {
  ctor: checkRequest,
  call: checkRequest,
  abiCtor: checkRequest,
  abiCall: checkRequest,
  reply: checkReply,
  abiReply: checkReply,
  abiCtorReply: checkReply,
  error: checkError,
  ctorError: checkError,
  event(vector, idl) {
    const [service, name] = vector.item.split('.');
    const args = fromVector(idl.getEvent(service, name).type, vector.value);
    expect(idl.encodeEvent(service, name, args)).toBe(vector.bytes);
    expect(idl.decodeEvent(vector.bytes)).toStrictEqual({ service, name, args });
  },
  ethEvent(vector, idl) {
    const [service, name] = vector.item.split('.');
    const event = idl.getEvent(service, name);
    const args = fromVector(event.type, vector.value);
    expect(event.abi.signature).toBe(vector.signature);
    expect(idl.encodeLog(service, name, args)).toEqual({ topics: vector.topics, data: vector.data });
    const decoded = name === 'Tagged' ? { ...args, tag: { $hash: vector.topics[1] } } : args;
    expect(fromJson(event.type, toJson(decoded))).toEqual(decoded);
    expect(idl.decodeLog(vector)).toStrictEqual({ service, name, args: decoded });
  },
  interfaceId(vector, idl) {
    const service = declarationsOf(idl.source).services.find(({ name }) => name === vector.item);
    expect(service.interfaceId).toBe(vector.id);
    if (vector.functions) expect(entryIdsOf(service.functions)).toEqual(vector.functions);
    if (vector.events) expect(entryIdsOf(service.events)).toEqual(vector.events);
  },
  panic(vector, idl) {
    const message = vector.text.slice("panicked with '".length, -1);
    expect(idl.decodePanic(vector.request, vector.bytes)).toEqual({ kind: 'text', text: vector.text, message });
  },
  abiName: ({ item, value }) => expect(abiName(item)).toBe(value),
  header({ bytes, value }) {
    const idl = parseIdl(`@partial
      service S@0x0102030405060708 { functions {
        @entry_id: 513
        F();
      } }
      program P { services { S: First, S: Second, S: Third } }`);
    const decode = () => idl.decodeCall(bytes, { ignoreTrailing: true });
    if (!value) return expect(decode).toThrow(/fits no/);
    expect(decode().service).toBe('Third');
    expect(encodeHeader(value.interfaceId, value.entryId, value.routeIdx)).toBe(bytes);
  },
  compact({ bytes, value, fails }) {
    const read = () => new ScaleReader('', bytes, 2).compact();
    if (fails) return expect(read).toThrow();
    expect(read()).toBe(value);
    expect(`0x${encodeCompact(value)}`).toBe(bytes);
  },
  embedded({ bytes, text, fails }) {
    const extracted = extractIdl(Buffer.from(bytes.slice(2), 'hex'));
    return fails ? expect(extracted).rejects.toThrow(IdlError) : expect(extracted).resolves.toBe(text ?? undefined);
  },
  parse({ text, accepted, generation }) {
    if (accepted) expect(parseIdl(text).generation).toBe(generation);
    else expect(() => parseIdl(text)).toThrow(IdlError);
  },
};

/** Checks one case of a vector file, in every direction that it has. */
export const checkVector = (vector, idls) => CHECKS[vector.kind](vector, vector.idl && parseIdl(idls[vector.idl]));
