import type { Hex } from 'viem';
import { CodecError } from '../errors.js';
import { type IdlEvent, isSingle, labelOf } from '../model.js';
import { AbiReader, encodeAbi, isHashedInTopic } from './abi.js';
import { keccak } from './bytes.js';
import { checkEncoding } from './calls.js';
import { badArgument, hexArgument } from './hex.js';
import { ScaleReader } from './scale-decode.js';
import { encodeScale } from './scale-encode.js';
import { ValueChecker } from './values.js';

/** An Ethereum event. A log from viem fits. */
export interface EventLog {
  topics: readonly Hex[];
  data: Hex;
}

export function encodeScaleEvent(event: IdlEvent, args: unknown): Hex {
  checkEncoding(event, 'scale');
  return `${event.prefix}${encodeScale(event.type, new ValueChecker(labelOf(event)).check(event.type, args))}`;
}

export function decodeScaleEvent(event: IdlEvent, payload: Hex): unknown {
  const reader = new ScaleReader(labelOf(event), payload, event.prefix.length);
  const args = reader.read(event.type);
  reader.end();
  return args;
}

const topicCount = ({ fields }: IdlEvent) => 1 + fields.filter((field) => field.indexed).length;

export function encodeLog(event: IdlEvent, args: unknown): { topics: Hex[]; data: Hex } {
  checkEncoding(event, 'abi');
  const checker = new ValueChecker(labelOf(event));
  const checked = checker.check(event.type, args);
  const values = isSingle(event.fields) ? [checked] : Object.values(checked ?? {});
  const topics = [event.abi?.selector as Hex];
  for (const [index, field] of event.fields.entries()) {
    if (!field.indexed) continue;
    // Unlike Solidity, programs hash the offset and the length too.
    const encoded: Hex = `0x${encodeAbi([field], [values[index]], checker)}`;
    topics.push(isHashedInTopic(field.type) ? keccak(encoded) : encoded);
  }
  const inData = (_item: unknown, index: number) => !event.fields[index]?.indexed;
  return { topics, data: `0x${encodeAbi(event.fields.filter(inData), values.filter(inData), checker)}` };
}

export function decodeLog(allEvents: IdlEvent[], log: EventLog) {
  const data = hexArgument(log?.data, 'data');
  if (!Array.isArray(log.topics)) badArgument('topics', 'an array', log.topics);
  const topics = log.topics.map((topic) =>
    topic?.length === 66 ? hexArgument(topic, 'a topic') : badArgument('a topic', '32 bytes of hex', topic),
  );
  const events = allEvents.filter(({ abi }) => abi && abi.selector === topics[0]);
  const [event, ...others] = events.filter((candidate) => topicCount(candidate) === topics.length);
  if (!event) {
    if (!events[0])
      throw new CodecError('UNKNOWN_ROUTE', '', `No event of this IDL has the topic ${topics[0] ?? '(none)'}`);
    const problem = `expected ${topicCount(events[0])} topics, got ${topics.length}. Check the IDL's indexed fields`;
    throw new CodecError('INVALID_PAYLOAD', labelOf(events[0]), problem);
  }
  const { fields } = event;
  const reader = new AbiReader(labelOf(event), data, 2);
  const unindexed = reader.fields(fields.filter((field) => !field.indexed));
  reader.end();
  const indexed = topics.slice(1);
  const values = fields.map((field) => {
    if (!field.indexed) return unindexed.shift();
    const topic = indexed.shift() as Hex;
    return isHashedInTopic(field.type) ? { $hash: topic } : new AbiReader(labelOf(event), topic, 2).fields([field])[0];
  });
  let args: unknown = fields.length > 1 ? values : (values[0] ?? null);
  if (fields[0]?.name) args = Object.fromEntries(fields.map((field, index) => [field.name, values[index]]));
  return {
    service: others.some((other) => other.service !== event.service) ? null : event.service,
    name: event.name,
    args,
  };
}
