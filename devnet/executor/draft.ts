import type { Address, Hex } from 'viem';
import type { ValueClaim } from '../../src/protocol/batch.js';
import { actorIdToAddress, addressToActorId } from '../../src/protocol/bytes.js';
import type { ProgramMessage, Reply } from '../../src/protocol/message.js';
import { blankProgram, copyProgram, type Program, type Programs } from './program.js';

/** A program being changed, with what the outside must be told of it. */
export interface Change {
  program: Program;
  /** All it sent to users, as the feed shows it. */
  messages: ProgramMessage[];
  /** Those of `messages` that go to Ethereum. */
  committed: ProgramMessage[];
  claims: ValueClaim[];
  /** Ether to move from the Router to the Mirror; negative for the other way. */
  valueToReceive: bigint;
  /** Set if it exited here. */
  inheritor?: Address;
}

/** The Ethereum block that programs see. */
export interface BlockInfo {
  number: number;
  timestamp: number;
}

const MAX_HEIGHT = 2 ** 32 - 1;

/** The work of one MB or one reply calculation. Programs are copied when first changed; `before` is left as it is. */
export class Draft {
  readonly before: Programs;
  readonly block: BlockInfo;
  /** A reply calculation mails events like other messages, so that no program answers them. */
  readonly isCalculation: boolean;
  readonly changes = new Map<Address, Change>();
  /** The replies to injected transactions, by transaction hash. */
  readonly promises = new Map<Hex, Reply>();
  /** What the limits of an MB count. */
  readonly spent = { gas: 0n, messages: 0, bytes: 0, callReplies: 0 };

  constructor(before: Programs, block: BlockInfo, isCalculation = false) {
    this.before = before;
    this.block = block;
    this.isCalculation = isCalculation;
  }

  create(address: Address, codeId: Hex): void {
    this.#begin(blankProgram(address, codeId));
  }

  /** The program at `address`, ready to be changed. */
  edit(address: Address): Change {
    const change = this.changes.get(address);
    if (change) return change;
    const program = this.before.get(address);
    if (!program) throw new Error(`There is no program ${address}`);
    return this.#begin(copyProgram(program));
  }

  /** The address of the program with this actor id; undefined for a user. */
  programAt(actorId: Hex): Address | undefined {
    const address = actorIdToAddress(actorId);
    const exists = this.before.has(address) || this.changes.has(address);
    return exists && addressToActorId(address) === actorId ? address : undefined;
  }

  /** When something that lasts `blocks` ends. Heights are u32, and a program may ask for that many blocks. */
  expiryAfter(blocks: number): number {
    return Math.min(this.block.number + blocks, MAX_HEIGHT);
  }

  /** Every program as it is now, for reading. */
  programs(): Map<Address, Program> {
    const programs = new Map(this.before);
    for (const [address, { program }] of this.changes) programs.set(address, program);
    return programs;
  }

  #begin(program: Program): Change {
    const change: Change = { program, messages: [], committed: [], claims: [], valueToReceive: 0n };
    this.changes.set(program.address, change);
    return change;
  }
}
