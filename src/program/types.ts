import type { Address, Hex } from 'viem';
import type { Commitment } from '../injected/commitment.js';
import type { EventEncoding } from '../protocol/message.js';
import type { Attestation } from '../protocol/verify-receipt.js';
import type { Encoding } from '../sails/model.js';
import type { Idl } from '../sails/parse-idl.js';
import type { ArgsOf, EventOf, FunctionShape, IdlShape, LogOf, Named, ServiceShape } from '../sails/shape.js';
import type { WaitOptions } from '../waiting.js';

interface RequestOptions extends WaitOptions {
  /** Ether to attach, in wei. Default 0. */
  value?: bigint | undefined;
  /** Default `scale`, unless the IDL allows only Solidity ABI mode. */
  encoding?: Encoding | undefined;
}

/** May follow the arguments of a call. */
export interface CallOptions extends RequestOptions {
  /** Default `injected`, or `mirror` with a `value`. A Mirror message costs gas and waits for Ethereum. */
  via?: 'injected' | 'mirror' | undefined;
}

/** May follow the arguments of a query or a simulation. */
export interface QueryOptions extends RequestOptions {
  /** Who the program takes for the sender. Default: the account, and for a query without one, the zero address. */
  from?: Address | undefined;
}

/** A call that has run and succeeded. */
export type SentCall<Result = unknown> = {
  result: Result;
  /** Ether that came back with the reply, in wei. */
  value: bigint;
  messageId: Hex;
  /** Of the injected transaction, or of the Ethereum one. */
  txHash: Hex;
  /** Waits until it is on Ethereum. Rejects with `ResultChangedError` if another run of it counts. */
  committed(options?: WaitOptions): Promise<Commitment>;
  /** As `committed`, and until Ethereum has finalized that block. */
  finalized(options?: WaitOptions): Promise<Commitment>;
} & (
  | {
      via: 'injected';
      /** Who vouches for the result. */
      attestation: Attestation;
      /** For `parseReceipt` and `verifyReceipt`, should someone else want proof. */
      receiptJson: string;
    }
  | {
      via: 'mirror';
      /** The result was read from a batch that the Router accepted. */
      attestation: { kind: 'ethereum' };
      /** True if the Mirror could not pay `value` out, and still holds it. */
      transferFailed: boolean;
    }
);

/** An event, decoded. `service` is null for an Ethereum event that several services could have emitted. */
export type DecodedEvent<Shape extends IdlShape = IdlShape> =
  (EventOf<Shape, 'scale'> & { encoding: 'scale' }) | (LogOf<Shape> & { encoding: 'ethereum' });

/** What a call would do now. Nothing was sent, and the node is taken at its word. */
export interface Simulation<Result = unknown, Shape extends IdlShape = IdlShape> {
  result: Result;
  /** Ether that would come back with the reply, in wei. */
  value: bigint;
  /** Those that this IDL can decode, from any program the call reaches. Null from a legacy node, which does not say. */
  events: DecodedEvent<Shape>[] | null;
}

/** Where an event was first seen. The node's word is unsigned and comes before the validators agree. */
export type ProgramEventSource =
  | { source: 'node'; messageId: Hex; mbHash: Hex }
  | { source: 'ethereum'; blockNumber: bigint; transactionHash: Hex; logIndex: number };

/** What a listener is given. */
export type ProgramEvent<Shape extends IdlShape = IdlShape, Name = string> = (string extends Name
  ? DecodedEvent<Shape>
  : Named<DecodedEvent<Shape>, Name>) &
  ProgramEventSource;

/** Options of `program.on`. */
export interface ListenOptions {
  /** Default: the only one that the IDL allows, or else the one in which the event is first seen. */
  encoding?: EventEncoding | undefined;
  /** Default: every service that has an event of that name. */
  service?: string | undefined;
  /** Told when events may have been missed or cannot be decoded. Listening goes on. Default: `console.warn`. */
  onError?: ((error: Error) => void) | undefined;
}

/** Call it to stop listening. */
export interface StopListening {
  (): void;
  /** Resolves once each source is being watched or has failed, so that later events are not missed unannounced. */
  ready: Promise<void>;
}

type Query<Target extends FunctionShape> = (
  ...args: [...ArgsOf<Target>, options?: QueryOptions]
) => Promise<Target['result']>;

interface Call<Target extends FunctionShape, Shape extends IdlShape> {
  (...args: [...ArgsOf<Target>, options?: CallOptions]): Promise<SentCall<Target['result']>>;
  /** Runs the call on the node without sending it. An error reply rejects, as the call's would. */
  simulate(...args: [...ArgsOf<Target>, options?: QueryOptions]): Promise<Simulation<Target['result'], Shape>>;
}

type Service<Functions extends ServiceShape['functions'], Shape extends IdlShape> = {
  readonly [Name in keyof Functions]: Functions[Name]['kind'] extends 'query'
    ? Query<Functions[Name]>
    : Call<Functions[Name], Shape>;
};

/** Without generated types, a method may be a call or a query. */
export interface UntypedMethod {
  (...args: unknown[]): Promise<unknown>;
  simulate(...args: unknown[]): Promise<Simulation>;
}

interface ProgramMembers<Shape extends IdlShape> {
  readonly address: Address;
  readonly idl: Idl<Shape>;
  /** Calls `handler` once for each later event of this name, whichever of the node and Ethereum shows it first. */
  on<Name extends EventOf<Shape>['name']>(
    name: Name,
    handler: (event: ProgramEvent<Shape, Name>) => unknown,
    options?: ListenOptions,
  ): StopListening;
}

/** A deployed program. Each service of its IDL is a property, and each function a method of that: `vft.balanceOf`. */
export type Program<Shape extends IdlShape = IdlShape> = ProgramMembers<Shape> &
  (string extends keyof Shape['services']
    ? { readonly [service: string]: { readonly [method: string]: UntypedMethod } }
    : { readonly [Name in keyof Shape['services']]: Service<Shape['services'][Name]['functions'], Shape> });
