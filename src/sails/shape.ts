// The types behind `vara-eth-kit codegen`. Nothing here exists at run time.

import type { Hex } from 'viem';
import type { Encoding } from './model.js';

/** A constructor in an `IdlShape`. `args` is a tuple, in the form that decoding gives. */
export interface ConstructorShape {
  args: unknown[];
  /** The type of the `throws` clause. */
  error?: unknown;
  payable?: boolean;
}

/** A call or query in an `IdlShape`. */
export interface FunctionShape extends ConstructorShape {
  /** As in the IDL. */
  name: string;
  kind: 'call' | 'query';
  result: unknown;
}

/** An event in an `IdlShape`. */
export interface EventShape {
  args: unknown;
  /** The indexed fields of which an Ethereum log holds only a hash. */
  hashed?: string;
}

/** A route in an `IdlShape`. Functions are keyed by their JavaScript names, and events as in the IDL. */
export interface ServiceShape {
  /** As in the IDL. */
  name: string;
  functions: Record<string, FunctionShape>;
  events: Record<string, EventShape>;
}

/** A program as TypeScript sees it. Services are keyed by their JavaScript names, and constructors as in the IDL. */
export interface IdlShape {
  constructors: Record<string, ConstructorShape>;
  services: Record<string, ServiceShape>;
}

/** What an encoder accepts for a value that decodes as `T`. */
export type Input<T> = T extends bigint
  ? bigint | number
  : T extends Hex
    ? Hex | Uint8Array
    : T extends unknown[]
      ? ArrayInput<T>
      : T extends object
        ? { readonly [Key in keyof T]: Input<T[Key]> }
        : T;

/** Lists and pairs are spelled out: the compiler expands a mapped array at once, which a recursive type cannot bear. */
type ArrayInput<T extends unknown[]> = number extends T['length']
  ? readonly Input<T[number]>[]
  : T extends [infer First, infer Second]
    ? readonly [Input<First>, Input<Second>]
    : Readonly<Inputs<T>>;

type Inputs<Args extends unknown[]> = { [Index in keyof Args]: Input<Args[Index]> };

/** The arguments that a function or constructor accepts, as a tuple. */
export type ArgsOf<Target> = Target extends { args: infer Args extends unknown[] } ? Inputs<Args> : never;

/** In place of an indexed string, byte string or list: all that an Ethereum log keeps of it. */
export interface HashedValue {
  $hash: Hex;
}

type Values<T> = T[keyof T];

type WithHashes<Args, Hashed, Via> = {
  [Key in keyof Args]: Key extends Hashed ? (Via extends 'abi' ? HashedValue : Args[Key]) : Args[Key];
};

type ArgsVia<Event extends EventShape, Via> = Event extends { hashed: infer Hashed }
  ? WithHashes<Event['args'], Hashed, Via>
  : Event['args'];

/** The union of `{ service, name, args }` over a program's events, as they come in the encoding `Via`. */
export type EventOf<Shape extends IdlShape, Via extends Encoding = Encoding> = Values<{
  [Key in keyof Shape['services']]: Values<{
    [Name in keyof Shape['services'][Key]['events']]: {
      service: Shape['services'][Key]['name'];
      name: Name & string;
      args: ArgsVia<Shape['services'][Key]['events'][Name], Via>;
    };
  }>;
}>;

/** Those of `Candidates` whose `Field` is `Name`; all of them if the IDL has no generated types. */
export type Named<Candidates, Name, Field extends string = 'name'> =
  Candidates extends Record<Field, infer Own> ? (Name extends Own ? Candidates : never) : never;

/** The `args` of a program's events called `Name`. */
export type EventArgs<Shape extends IdlShape, Name extends string, Via extends Encoding = Encoding> = Get<
  Named<EventOf<Shape, Via>, Name>,
  'args'
>;

export type Get<T, Key extends string> = T extends Record<Key, infer Value> ? Value : never;

export type ServiceName<Shape extends IdlShape> = Values<Shape['services']>['name'];

export type FunctionsOf<Shape extends IdlShape, Service> = Values<
  Get<Named<Values<Shape['services']>, Service>, 'functions'>
>;

export type EventsOf<Shape extends IdlShape, Service> = Named<EventOf<Shape, 'scale'>, Service, 'service'>;

type AbiCall = {
  /** Present if the payload is in Solidity ABI mode. */
  abi?: { callReply: boolean };
};

/** The union of `{ service, method, args }` over a program's calls and queries. */
export type CallOf<Shape extends IdlShape> = Values<{
  [Key in keyof Shape['services']]: Values<{
    [Name in keyof Shape['services'][Key]['functions']]: {
      service: Shape['services'][Key]['name'];
      method: Shape['services'][Key]['functions'][Name]['name'];
      args: Shape['services'][Key]['functions'][Name]['args'];
    } & AbiCall;
  }>;
}>;

/** The union of `{ name, args }` over a program's constructors. */
export type ConstructorCallOf<Shape extends IdlShape> = Values<{
  [Name in keyof Shape['constructors']]: { name: Name & string; args: Shape['constructors'][Name]['args'] } & AbiCall;
}>;

/** `EventOf` for Ethereum logs. A log names no service, so `service` is `null` where several could have emitted it. */
export type LogOf<Shape extends IdlShape> =
  EventOf<Shape, 'abi'> extends infer Event
    ? Event extends { service: infer Service; name: infer Name; args: infer Args }
      ? { service: Service | null; name: Name; args: Args }
      : never
    : never;

/** The payload of a call, which remembers the type of its result for `decodeReply`. */
export type CallPayload<Result = unknown> = Hex & { readonly '~result'?: Result };
