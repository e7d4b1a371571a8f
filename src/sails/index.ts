export type { DecodeOptions, EncodeOptions } from './codec/calls.js';
export type { EventLog } from './codec/events.js';
export type { Panic } from './codec/panic.js';
export { fromJson, type JsonValue, toJson } from './codec/values.js';
export { extractIdl } from './embedded-idl.js';
export { CodecError, IdlError } from './errors.js';
export type { ParseIdlOptions } from './idl/source.js';
export type { Annotations, Encoding, IdlEvent, IdlField, IdlFunction, IdlModel, IdlRoute, IdlType } from './model.js';
export { type Idl, parseIdl, type ShapeOf } from './parse-idl.js';
export type {
  ArgsOf,
  CallOf,
  CallPayload,
  ConstructorCallOf,
  ConstructorShape,
  EventArgs,
  EventOf,
  EventShape,
  FunctionShape,
  HashedValue,
  IdlShape,
  Input,
  LogOf,
  ServiceShape,
} from './shape.js';
export { toAbi } from './viem-abi.js';
