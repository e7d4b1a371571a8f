import type { Abi, AbiEvent, AbiFunction, AbiParameter, Hex } from 'viem';
import { decodeAbiParameters, toEventSelector, toFunctionSelector } from 'viem/utils';
import { AbiReader } from '../ethereum/abi-reader.js';
import type { Decoder } from './decoder.js';

const ARRAY = /^(.*)\[(\d*)\]$/;
/** Offsets may point at the same bytes, but not so often that a payload balloons. */
const READS_OF_A_BYTE = 4;

/** As Sails values are: addresses in lower case, and integers over 32 bits as bigints. */
function normalize(parameter: AbiParameter, value: unknown): unknown {
  const [, item] = ARRAY.exec(parameter.type) ?? [];
  if (item) return (value as unknown[]).map((each) => normalize({ ...parameter, type: item }, each));
  if ('components' in parameter) {
    const { components } = parameter;
    const fields = Array.isArray(value) ? value : components.map(({ name = '' }) => Object(value)[name]);
    return byName(
      components,
      components.map((component, at) => normalize(component, fields[at])),
    );
  }
  if (parameter.type === 'address') return String(value).toLowerCase();
  return /^u?int(40|48)$/.test(parameter.type) ? BigInt(value as number) : value;
}

const byName = (parameters: readonly AbiParameter[], values: readonly unknown[]) =>
  Object.fromEntries(parameters.map(({ name }, at) => [name || at, values[at]]));

const isDynamic = (parameter: AbiParameter): boolean =>
  /^(string|bytes)\b|\[\]/.test(parameter.type) || ('components' in parameter && parameter.components.some(isDynamic));

/** Reads through the value at `word` within the reader's budget, as viem has none. Gives the next value's word. */
function skim(parameter: AbiParameter, outer: AbiReader, word: number): number {
  const [, type, length] = ARRAY.exec(parameter.type) ?? [];
  const dynamic = isDynamic(parameter);
  const inner = dynamic ? outer.tuple(word) : outer;
  let next = dynamic ? 0 : word;
  if (type) {
    const [count, items] = length ? [Number(length), inner] : [inner.number(0), inner.items()];
    for (let i = 0; i < count; i++) next = skim({ ...parameter, type }, items, next);
  } else if ('components' in parameter) {
    for (const component of parameter.components) next = skim(component, inner, next);
  } else if (dynamic) outer.bytes(word);
  else outer.hash(next++);
  return dynamic ? word + 1 : next;
}

function decode(parameters: readonly AbiParameter[], data: Hex): unknown[] {
  const reader = new AbiReader(data, 2, { left: READS_OF_A_BYTE * data.length });
  parameters.reduce((word, parameter) => skim(parameter, reader, word), 0);
  const values = parameters.length > 0 ? decodeAbiParameters(parameters, data) : [];
  return parameters.map((parameter, at) => normalize(parameter, values[at]));
}

const isHashed = ({ type }: AbiParameter) => /^(string|bytes|tuple)$|\]$/.test(type);

export function createAbiDecoder(json: string): Decoder {
  const abi = JSON.parse(json) as Abi;
  const functions = new Map<string, AbiFunction>();
  // Events can share a topic and differ in what is indexed, as the Transfers of ERC-20 and ERC-721 do.
  const events = new Map<string, AbiEvent>();
  for (const item of abi) {
    if (item.type === 'function') functions.set(toFunctionSelector(item), item);
    if (item.type === 'event') {
      events.set(`${toEventSelector(item)}/${1 + item.inputs.filter((input) => input.indexed).length}`, item);
    }
  }
  function functionOf(payload: Hex): AbiFunction {
    const found = functions.get(payload.slice(0, 10));
    if (!found) throw new RangeError(`The ABI has no function with selector ${payload.slice(0, 10)}.`);
    return found;
  }
  return {
    message(payload) {
      const { name, inputs } = functionOf(payload);
      return { service: null, method: name, args: byName(inputs, decode(inputs, `0x${payload.slice(10)}`)) };
    },
    result(request, payload) {
      const { outputs } = functionOf(request);
      const values = decode(outputs, payload);
      return outputs.length > 1 ? byName(outputs, values) : values[0];
    },
    thrown: () => undefined,
    event(frame) {
      if (typeof frame === 'string') throw new RangeError('An ABI cannot decode a SCALE event.');
      const [selector, ...topics] = frame.topics;
      const event = events.get(`${selector}/${frame.topics.length}`);
      if (!event) throw new RangeError(`The ABI has no event ${selector} with ${frame.topics.length} topics.`);
      const inData = decode(
        event.inputs.filter((input) => !input.indexed),
        frame.data,
      );
      const values = event.inputs.map((input) => {
        if (!input.indexed) return inData.shift();
        const topic = topics.shift() as Hex;
        return isHashed(input) ? { $hash: topic } : decode([input], topic)[0];
      });
      return { service: null, name: event.name, args: byName(event.inputs, values) };
    },
  };
}
