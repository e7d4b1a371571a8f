import type { Address, ContractFunctionArgs, ContractFunctionName, Hex, Signature } from 'viem';
import type { routerAbi } from '../../abi/index.js';
import { toHex, ZERO_ADDRESS, ZERO_HASH } from '../protocol/bytes.js';
import { argument } from '../protocol/check.js';
import type { WaitOptions } from '../waiting.js';
import type { TransactionOptions } from './signers.js';
import { permitArguments } from './signing-contract.js';
import type { TxManager, TxManagerWithHelpers } from './tx-manager.js';

type Abi = typeof routerAbi;
type Creation = Extract<ContractFunctionName<Abi, 'nonpayable'>, `createProgram${string}`>;
type WriteCreation = (
  name: Creation,
  args: ContractFunctionArgs<Abi, 'nonpayable', Creation>,
  options?: TransactionOptions,
) => TxManager<Abi>;

/** A program's creation. `getProgramId` waits until it is mined, and gives the Mirror's address. */
export type CreateProgramTx = TxManagerWithHelpers<{ getProgramId(options?: WaitOptions): Promise<Address> }, Abi>;

/** A permit that fails is ignored, so this one makes a call spend an earlier allowance. */
export const NO_PERMIT: [bigint, number, Hex, Hex] = [0n, 0, ZERO_HASH, ZERO_HASH];

/** Chooses among the Router's four ways to create a program. Get one from `createProgramBuilder`. */
export class CreateProgramBuilder {
  readonly #codeId: Hex;
  readonly #write: WriteCreation;
  #salt: Hex | undefined;
  #initializer = ZERO_ADDRESS;
  #abiInterface: Address | undefined;
  #funding: readonly [bigint, ...typeof NO_PERMIT] | undefined;

  /** @internal */
  constructor(codeId: Hex, write: WriteCreation) {
    this.#codeId = argument.hash(codeId, 'codeId');
    this.#write = write;
  }

  /** 32 bytes which, with the code id, fix the address. Anyone who knows them can take it first. Default: random. */
  withSalt(salt: Hex): this {
    this.#salt = argument.hash(salt, 'salt');
    return this;
  }

  /** Who may send the first message. Default: the sender. */
  withOverrideInitializer(initializer: Address): this {
    this.#initializer = argument.address(initializer, 'initializer');
    return this;
  }

  /** Makes a Mirror that turns Solidity calls into messages, and shows explorers this contract's ABI. */
  withAbiInterface(abiInterface: Address): this {
    this.#abiInterface = argument.address(abiInterface, 'abiInterface');
    return this;
  }

  /** Funds the program with wVARA, by a permit for the Router or, without one, from the Router's allowance. */
  withExecutableBalance(amount: bigint, deadline?: bigint, signature?: Hex | Signature): this {
    const isApproved = deadline === undefined && signature === undefined;
    const permit = isApproved ? NO_PERMIT : permitArguments(deadline as bigint, signature as Hex);
    this.#funding = [argument.uint(amount, 'amount', 128), ...permit];
    return this;
  }

  build(options?: TransactionOptions): CreateProgramTx {
    const salt = this.#salt ?? toHex(crypto.getRandomValues(new Uint8Array(32)));
    const common = [this.#codeId, salt, this.#initializer] as const;
    const [abiInterface, funding] = [this.#abiInterface, this.#funding];
    let tx: TxManager<Abi>;
    if (abiInterface && funding) {
      tx = this.#write(
        'createProgramWithAbiInterfaceAndExecutableBalance',
        [...common, abiInterface, ...funding],
        options,
      );
    } else if (abiInterface) tx = this.#write('createProgramWithAbiInterface', [...common, abiInterface], options);
    else if (funding) tx = this.#write('createProgramWithExecutableBalance', [...common, ...funding], options);
    else tx = this.#write('createProgram', common, options);
    return Object.assign(tx, {
      getProgramId: async (wait?: WaitOptions) => (await tx.findEvent('ProgramCreated', wait)).args.actorId,
    });
  }
}
