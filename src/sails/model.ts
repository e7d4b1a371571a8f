import type { Hex } from 'viem';

/** A type of the IDL, with aliases and generics resolved. A recursive type refers back to its `named` node. */
export type IdlType = TypeForm & {
  /** No SCALE value of this type is shorter, in bytes. */
  minSize: number;
  /** The Solidity type, if ABI mode can carry it. */
  solidity?: string;
};

export type TypeForm =
  | { kind: 'unit' | 'bool' | 'char' | 'string' | 'actor' }
  | { kind: 'int'; bits: number; signed: boolean; nonZero: boolean }
  /** Lists and arrays of `u8`, hashes, and code and message ids. */
  | { kind: 'bytes'; length?: number }
  | { kind: 'option'; item: IdlType }
  | { kind: 'list'; item: IdlType; length?: number }
  /** `item` is the tuple of a key and its value. */
  | { kind: 'map'; item: IdlType; length?: undefined }
  | { kind: 'struct' | 'tuple'; fields: IdlField[] }
  /** A result is an enum of `ok` and `err`. */
  | { kind: 'enum'; variants: { name: string; docs: string[]; type?: IdlType }[] }
  /** A declared type. `args` are its generic arguments. */
  | { kind: 'named'; name: string; docs: string[]; args: IdlType[]; type: IdlType };

export type TypeOfKind<Kind extends IdlType['kind']> = IdlType & { kind: Kind };

/** A field or parameter. */
export interface IdlField {
  /** Empty for a field that has only a position. */
  name: string;
  type: IdlType;
  docs: string[];
  /** Whether an Ethereum event carries it as a topic. */
  indexed?: boolean;
}

/** `abi` is Solidity ABI mode for a call, and an Ethereum log for an event. */
export type Encoding = 'scale' | 'abi';

/** Each annotation's key and text, in the order written. */
export type Annotations = [key: string, value: string][];

export interface DeclaredMember {
  /** As in the IDL. An inherited member that a nearer one hides is `Base.Name`. */
  name: string;
  docs: string[];
  annotations: Annotations;
  /** The parameters or fields. */
  fields: IdlField[];
  /** Those that the IDL and the types allow. Whether a program was built with ABI mode is not in its IDL. */
  encodings: Encoding[];
  /** IDL v2 only. */
  entryId?: number;
}

export interface DeclaredFunction extends DeclaredMember {
  kind: 'call' | 'query' | 'constructor';
  result: IdlType;
  throws?: IdlType;
  payable: boolean;
  /** Whether the reply may carry value. */
  returnsValue: boolean;
}

export interface DeclaredEvent extends DeclaredMember {
  /** The type of the event's `args`. */
  type: IdlType;
}

export interface Routed {
  /** The route's name. Empty for a constructor. */
  service: string;
  /** What its SCALE payloads start with. */
  prefix: Hex;
  /** Present when `encodings` has `abi`. An event's selector is its first topic. */
  abi?: { name: string; signature: string; selector: Hex };
}

/** A call, query or constructor. */
export interface IdlFunction extends DeclaredFunction, Routed {
  /** Its name in JavaScript, such as `balanceOf`. Unique within the route. */
  jsName: string;
}

/** An event, as one route emits it. */
export interface IdlEvent extends DeclaredEvent, Routed {}

/** A service as the program exposes it, with everything it inherits. */
export interface IdlRoute {
  name: string;
  /** Its name in JavaScript, such as `vft`. Unique within the IDL. */
  jsName: string;
  docs: string[];
  /** From 1. It is 0 in IDL v1, and in an IDL v2 that declares no program. */
  index: number;
  /** IDL v2 only. */
  interfaceId?: Hex;
  functions: IdlFunction[];
  events: IdlEvent[];
}

/** What an IDL says about a program. */
export interface IdlModel {
  generation: 1 | 2;
  /** The text, with includes spliced in. */
  source: string;
  /** The program's name, where IDL v2 gives one. */
  name?: string;
  /** The `!@` lines. */
  annotations: Annotations;
  constructors: IdlFunction[];
  routes: IdlRoute[];
}

/** What a declared type stands for. */
export function unwrap(type: IdlType): IdlType {
  let inner = type;
  while (inner.kind === 'named') inner = inner.type;
  return inner;
}

/** An option of such a type is written `{ some }`, since `null` alone would mean two things. */
export const isNullable = (type: IdlType): boolean => ['unit', 'option'].includes(unwrap(type).kind);

/** Whether these are one field without a name, which stands for its whole struct, variant or event. */
export const isSingle = (fields: IdlField[]): fields is [IdlField] => fields.length === 1 && !fields[0]?.name;

/** Such as `Vft.Transfer`. */
export const labelOf = ({ service, name }: IdlFunction | IdlEvent): string => (service ? `${service}.${name}` : name);
