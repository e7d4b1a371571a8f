import type { Hex } from 'viem';
import { preview } from '../text.js';
import {
  type DecodeOptions,
  decodeArgs,
  decodeResult,
  type EncodeOptions,
  encodeArgs,
  encodeResult,
  identify,
  type Request,
} from './codec/calls.js';
import { createDirectory } from './codec/directory.js';
import { decodeLog, decodeScaleEvent, type EventLog, encodeLog, encodeScaleEvent } from './codec/events.js';
import { badArgument, hexArgument } from './codec/hex.js';
import { decodePanic, type Panic } from './codec/panic.js';
import { CodecError } from './errors.js';
import { parseModel } from './idl/build-model.js';
import type { ParseIdlOptions } from './idl/source.js';
import type { IdlEvent, IdlFunction, IdlModel } from './model.js';
import type {
  ArgsOf,
  CallOf,
  CallPayload,
  ConstructorCallOf,
  EventOf,
  EventsOf,
  FunctionsOf,
  Get,
  IdlShape,
  Input,
  LogOf,
  Named,
  ServiceName,
} from './shape.js';

type Bytes = Hex | Uint8Array;

/** A parsed IDL: its model, and the codecs of its payloads. `Shape` comes from `vara-eth-kit codegen`. */
export interface Idl<Shape extends IdlShape = IdlShape> extends IdlModel {
  /** Carries the type. It is never set. */
  readonly '~shape'?: Shape;
  /** Finds a call or query by its names in the IDL or in JavaScript. Throws `UNKNOWN_ROUTE`. */
  getFunction(service: string, method: string): IdlFunction;
  /** Finds a constructor. Throws `UNKNOWN_ROUTE`. */
  getConstructor(name: string): IdlFunction;
  /** Finds an event. Throws `UNKNOWN_ROUTE`. */
  getEvent(service: string, name: string): IdlEvent;
  /** The payload of a call or query. */
  encodeCall<Service extends ServiceName<Shape>, Method extends Get<FunctionsOf<Shape, Service>, 'name'> & string>(
    service: Service,
    method: Method,
    args: Readonly<ArgsOf<Named<FunctionsOf<Shape, Service>, Method>>>,
    options?: EncodeOptions,
  ): CallPayload<Get<Named<FunctionsOf<Shape, Service>, Method>, 'result'>>;
  /** Reads a call or query in either encoding. */
  decodeCall(payload: Bytes, options?: DecodeOptions): CallOf<Shape>;
  /** The payload of an init message. */
  encodeConstructor<Name extends keyof Shape['constructors'] & string>(
    name: Name,
    args: Readonly<ArgsOf<Shape['constructors'][Name]>>,
    options?: EncodeOptions,
  ): CallPayload<null>;
  /** Reads an init message in either encoding. */
  decodeConstructor(payload: Bytes, options?: DecodeOptions): ConstructorCallOf<Shape>;
  /** The reply that a program would give to `call`. A callback also needs the call's `messageId`. */
  encodeReply(call: Bytes, result: unknown, options?: { messageId?: Hex }): Hex;
  /** The result in a successful reply. `call` is the payload of the call, query or init message that it answers. */
  decodeReply<Result = unknown>(call: CallPayload<Result> | Uint8Array, reply: Bytes): Result;
  /** Reads the payload of a reply whose code is a panic. It gives an answer for any bytes. */
  decodePanic(call: Bytes, reply: Bytes): Panic;
  /** The payload of a SCALE event. */
  encodeEvent<Service extends ServiceName<Shape>, Name extends Get<EventsOf<Shape, Service>, 'name'> & string>(
    service: Service,
    name: Name,
    args: Input<Get<Named<EventsOf<Shape, Service>, Name>, 'args'>>,
  ): Hex;
  /** Reads a SCALE event: the payload of a message to the zero address. */
  decodeEvent(payload: Bytes): EventOf<Shape, 'scale'>;
  /** The topics and data of an Ethereum event. */
  encodeLog<Service extends ServiceName<Shape>, Name extends Get<EventsOf<Shape, Service>, 'name'> & string>(
    service: Service,
    name: Name,
    args: Input<Get<Named<EventsOf<Shape, Service>, Name>, 'args'>>,
  ): { topics: Hex[]; data: Hex };
  /** Reads an Ethereum event. */
  decodeLog(log: EventLog): LogOf<Shape>;
}

/** The shape that an `Idl` carries. */
export type ShapeOf<Parsed extends { readonly '~shape'?: IdlShape }> = NonNullable<Parsed['~shape']>;

function pick<T extends { name: string; jsName?: string }>(items: T[], name: string, what: string): T {
  const found = items.find((item) => item.name === name) ?? items.find((item) => item.jsName && item.jsName === name);
  if (found) return found;
  const choices = items.map((item) => item.name).join(', ') || 'none';
  throw new CodecError('UNKNOWN_ROUTE', '', `The IDL has no ${what} ${preview(name)}. It has: ${choices}`);
}

/**
 * Parses an IDL of either generation. Throws an `IdlError` that gives the file, line and column of a fault.
 *
 * @example
 * const idl = parseIdl('service Counter { Add : (step: u32) -> u32; };');
 * idl.decodeCall(idl.encodeCall('Counter', 'Add', [2])); // { service: 'Counter', method: 'Add', args: [2] }
 */
export function parseIdl<Shape extends IdlShape = IdlShape>(text: string, options?: ParseIdlOptions): Idl<Shape> {
  if (typeof text !== 'string') badArgument('The IDL', 'a string', text);
  const model = parseModel(text, options);
  const allEvents = model.routes.flatMap((route) => route.events);
  const functions = createDirectory(
    model,
    'function',
    model.routes.flatMap((route) => route.functions),
  );
  const constructors = createDirectory(model, 'constructor', model.constructors);
  const events = createDirectory(model, 'event', allEvents);

  const getRoute = (service: string) => pick(model.routes, service, 'service');
  const getFunction = (service: string, method: string) =>
    pick(getRoute(service).functions, method, `${service} function`);
  const getEvent = (service: string, name: string) => pick(getRoute(service).events, name, `${service} event`);
  const getConstructor = (name: string) => pick(model.constructors, name, 'constructor');

  function identifyInit(payload: Hex): Request | undefined {
    // A program whose author wrote no constructor shows `Create()`, and takes an empty payload for it.
    const [only, other] = model.constructors;
    const implicit = payload === '0x' && model.generation === 2 && only?.name === 'Create' && !only.fields[0] && !other;
    return identify(constructors, implicit ? only.prefix : payload);
  }

  const identifyAny = (payload: Hex) => identify(functions, payload) ?? identifyInit(payload);

  function requestOf(call: Bytes): Request {
    const payload = hexArgument(call, 'call');
    return identifyAny(payload) ?? functions.unknown(payload);
  }

  const idl: Idl = {
    ...model,
    getFunction,
    getConstructor,
    getEvent,
    encodeCall: (service, method, args, how) => encodeArgs(getFunction(service, method), args, how),
    decodeCall(bytes, how) {
      const payload = hexArgument(bytes);
      const request = identify(functions, payload) ?? functions.unknown(payload);
      return { service: request.target.service, method: request.target.name, ...decodeArgs(request, how) };
    },
    encodeConstructor: (name, args, how) => encodeArgs(getConstructor(name), args, how),
    decodeConstructor(bytes, how) {
      const payload = hexArgument(bytes);
      const request = identifyInit(payload) ?? constructors.unknown(payload);
      return { name: request.target.name, ...decodeArgs(request, how) };
    },
    encodeReply: (call, result, how) => encodeResult(requestOf(call), result, how?.messageId),
    decodeReply: (call, reply) => decodeResult(requestOf(call), hexArgument(reply, 'reply')) as never,
    decodePanic: (call, reply) => decodePanic(identifyAny(hexArgument(call, 'call')), hexArgument(reply, 'reply')),
    encodeEvent: (service, name, args) => encodeScaleEvent(getEvent(service, name), args),
    decodeEvent(bytes) {
      const payload = hexArgument(bytes);
      const event = events.scale(payload) ?? events.unknown(payload);
      return { service: event.service, name: event.name, args: decodeScaleEvent(event, payload) };
    },
    encodeLog: (service, name, args) => encodeLog(getEvent(service, name), args),
    decodeLog: (log) => decodeLog(allEvents, log),
  };
  return idl as unknown as Idl<Shape>;
}
