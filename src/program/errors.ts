import type { Address, Hex } from 'viem';
import { messageOf, VaraEthError } from '../errors.js';
import type { SentMirrorMessage } from '../mirror-message.js';
import type { ReplyInfo } from '../node/program-data.js';

/**
 * A program answered, but not with a result. `PROGRAM_THREW`: with the typed `error` of its `throws` clause.
 * `PROGRAM_PANICKED`: with a `panic`. `PROGRAM_FAILED`: with any other error code. `UNDECODABLE_REPLY`: it succeeded,
 * so a call has taken effect, but its reply does not fit the IDL.
 */
export class ProgramError extends VaraEthError {
  override name = 'ProgramError';
  declare readonly code: 'PROGRAM_THREW' | 'PROGRAM_PANICKED' | 'PROGRAM_FAILED' | 'UNDECODABLE_REPLY';
  readonly program: Address;
  /** Undefined for a query or a simulation. */
  readonly messageId: Hex | undefined;
  /** As it came. */
  readonly reply: ReplyInfo;
  readonly error: unknown;
  /** The program's own text, if its panic was text. Escape it before showing it. */
  readonly panic: string | undefined;

  constructor(
    code: ProgramError['code'],
    message: string,
    facts: Pick<ProgramError, 'program' | 'messageId' | 'reply'> &
      Partial<Pick<ProgramError, 'error' | 'panic' | 'cause'>>,
  ) {
    super(code, message, facts.cause ? { cause: facts.cause } : {});
    this.program = facts.program;
    this.messageId = facts.messageId;
    this.reply = facts.reply;
    this.error = facts.error;
    this.panic = facts.panic;
  }
}

const codeOf = (error: unknown) => (error instanceof VaraEthError ? error.code : 'UNKNOWN');

/** A Mirror message is on Ethereum, but the wait for its reply failed. The code is its `cause`'s, such as `TIMEOUT`. */
export class UnansweredCallError extends VaraEthError {
  override name = 'UnansweredCallError';
  /** Call its `reply()` to go on waiting. Sending the call again could make it act twice. */
  readonly sent: SentMirrorMessage;

  constructor(sent: SentMirrorMessage, cause: unknown) {
    super(codeOf(cause), `Message ${sent.messageId} was sent, and has no reply yet. ${messageOf(cause)}`, { cause });
    this.sent = sent;
  }
}

/** A program was created and funded, but is not known to be initialised. The code is its `cause`'s. */
export class UnfinishedDeploymentError extends VaraEthError {
  override name = 'UnfinishedDeploymentError';
  readonly address: Address;
  /** Send it with `sendMirrorMessage` if the Mirror's `nonce()` is still 0. */
  readonly initPayload: Hex;

  constructor(address: Address, initPayload: Hex, cause: unknown) {
    const message = `Program ${address} was created and funded, but its init has not been answered. ${messageOf(cause)}`;
    super(codeOf(cause), message, { cause });
    this.address = address;
    this.initPayload = initPayload;
  }
}
