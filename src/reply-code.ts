import type { Hex } from 'viem';
import { InvalidArgumentError } from './errors.js';
import { toBytes } from './protocol/bytes.js';
import { argument } from './protocol/check.js';
import { describeReplyCode, isSuccessCode, type ReplyCodeName, replyCodeName } from './protocol/reply-codes.js';

/** The first byte of a reply code. */
export enum EReplyCode {
  Success = 0,
  Error = 1,
  Unsupported = 255,
}

/** The second byte of a success code. */
export enum ESuccessReply {
  Auto = 0,
  Manual = 1,
  Unsupported = 255,
}

/** The third byte of an execution error's code. */
export enum ESimpleExecutionError {
  RanOutOfGas = 0,
  MemoryOverflow = 1,
  BackendError = 2,
  UserspacePanic = 3,
  UnreachableInstruction = 4,
  StackLimitExceeded = 5,
  Unsupported = 255,
}

/** The third byte of the code for an unavailable program. */
export enum ESimpleUnavailableActorError {
  ProgramExited = 0,
  InitializationFailure = 1,
  Uninitialized = 2,
  ProgramNotCreated = 3,
  ReinstrumentationFailure = 4,
  Unsupported = 255,
}

/** An `is…` flag for each variant of an enum, and what the code means. */
type Flags<Enum> = { readonly [Name in Exclude<keyof Enum & string, 'Unsupported'> as `is${Name}`]: boolean } & {
  readonly reason: string;
};

/** What kind of error a reply code stands for. */
export interface ErrorReplyReason {
  readonly reason: string;
  readonly isExecution: boolean;
  readonly isUnavailableActor: boolean;
  readonly isRemovedFromWaitlist: boolean;
  readonly asExecution: Flags<typeof ESimpleExecutionError>;
  readonly asUnavailableActor: Flags<typeof ESimpleUnavailableActorError>;
}

function expectKind(code: ReplyCode, holds: boolean, flag: string): void {
  if (!holds) throw new InvalidArgumentError(`The reply code is ${code.name}. Check ${flag} first.`);
}

function flagsOf<Enum extends object>(code: ReplyCode, variants: Enum): Flags<Enum> {
  const names = Object.values(variants).filter((name) => typeof name === 'string' && name !== 'Unsupported');
  const flags = names.map((name) => [`is${name}`, name === code.name]);
  return { ...Object.fromEntries(flags), reason: code.reason };
}

/** The four bytes that say how a message ended. An `as…` member throws unless its `is…` twin is true. */
export class ReplyCode {
  /** The bytes, as they came. */
  readonly hex: Hex;
  /** Such as `'Manual'` or `'UserspacePanic'`. */
  readonly name: ReplyCodeName;

  private constructor(hex: Hex) {
    this.hex = hex;
    this.name = replyCodeName(hex);
  }

  static fromBytes(bytes: Hex | Uint8Array): ReplyCode {
    return new ReplyCode(argument.hex(bytes, 'A reply code', 4));
  }

  get isSuccess(): boolean {
    return isSuccessCode(this.hex);
  }

  get isError(): boolean {
    return this.hex.startsWith('0x01');
  }

  /** What the code means, in a sentence. */
  get reason(): string {
    return describeReplyCode(this.hex);
  }

  get asSuccess(): Flags<typeof ESuccessReply> {
    expectKind(this, this.isSuccess, 'isSuccess');
    return flagsOf(this, ESuccessReply);
  }

  get asError(): ErrorReplyReason {
    expectKind(this, this.isError, 'isError');
    const code = this;
    return {
      reason: code.reason,
      isExecution: code.hex.startsWith('0x0100'),
      isUnavailableActor: code.hex.startsWith('0x0102'),
      isRemovedFromWaitlist: code.name === 'RemovedFromWaitlist',
      get asExecution() {
        expectKind(code, this.isExecution, 'isExecution');
        return flagsOf(code, ESimpleExecutionError);
      },
      get asUnavailableActor() {
        expectKind(code, this.isUnavailableActor, 'isUnavailableActor');
        return flagsOf(code, ESimpleUnavailableActorError);
      },
    };
  }

  toBytes(): Uint8Array {
    return toBytes(this.hex);
  }

  toString(): Hex {
    return this.hex;
  }

  toJSON(): Hex {
    return this.hex;
  }
}
