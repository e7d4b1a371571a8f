import type { Address, Hex, Signature } from 'viem';
import { wrappedVaraAbi } from '../../abi/index.js';
import { argument } from '../protocol/check.js';
import type { WaitOptions } from '../waiting.js';
import type { ContractClientParameters } from './contract-client.js';
import { ask } from './rpc.js';
import type { TransactionOptions } from './signers.js';
import { permitArguments, SigningContractClient } from './signing-contract.js';
import type { ITxManager, TxManagerWithHelpers } from './tx-manager.js';

const PERMIT_LIFETIME_SECONDS = 3_600;

type Abi = typeof wrappedVaraAbi;

/** An allowance of wVARA. */
export interface Approval {
  owner: Address;
  spender: Address;
  value: bigint;
}

/** An allowance that its owner has signed (EIP-2612). `deadline` is in Unix seconds. */
export interface SignedPermit extends Approval {
  deadline: bigint;
  signature: Hex;
}

/** The wVARA token. Amounts are in base units, of which one token has 10^12. */
export class WrappedVaraClient extends SigningContractClient<Abi> {
  constructor(parameters: ContractClientParameters) {
    super(wrappedVaraAbi, parameters);
  }

  name = (): Promise<string> => this.read('name');
  symbol = (): Promise<string> => this.read('symbol');
  decimals = (): Promise<number> => this.read('decimals');
  totalSupply = (): Promise<bigint> => this.read('totalSupply');
  balanceOf = (account: Address): Promise<bigint> => this.read('balanceOf', [account]);
  allowance = (owner: Address, spender: Address): Promise<bigint> => this.read('allowance', [owner, spender]);

  /** For a top-up the spender is the Mirror; for an upload or a creation, the Router. */
  async approve(
    spender: Address,
    value: bigint,
    options?: TransactionOptions,
  ): Promise<TxManagerWithHelpers<{ getApprovalLog(options?: WaitOptions): Promise<Approval> }, Abi>> {
    const tx = this.write('approve', [spender, argument.uint(value, 'value', 256)], options);
    return Object.assign(tx, {
      getApprovalLog: async (wait?: WaitOptions) => (await tx.findEvent('Approval', wait)).args,
    });
  }

  async transfer(
    to: Address,
    value: bigint,
    options?: TransactionOptions,
  ): Promise<
    TxManagerWithHelpers<
      { getTransferLog(options?: WaitOptions): Promise<{ from: Address; to: Address; value: bigint }> },
      Abi
    >
  > {
    const tx = this.write('transfer', [to, argument.uint(value, 'value', 256)], options);
    return Object.assign(tx, {
      getTransferLog: async (wait?: WaitOptions) => (await tx.findEvent('Transfer', wait)).args,
    });
  }

  /** Signs a permit for exactly `value`. It takes the owner's current nonce, so use it before you sign the next. */
  async prepareAndSignPermitData(spender: Address, value: bigint, deadline: bigint): Promise<SignedPermit> {
    const permit = {
      spender: argument.address(spender, 'spender'),
      value: argument.uint(value, 'value', 256),
      deadline: argument.uint(deadline, 'deadline', 256),
      owner: argument.address(await this.signer.getAddress(), "The signer's address"),
    };
    const fields = 'address owner,address spender,uint256 value,uint256 nonce,uint256 deadline';
    return { ...permit, signature: await this.signStruct('Permit', fields, permit.owner, permit) };
  }

  /** @internal A permit for a transaction that is about to be sent. */
  async signPermit(spender: Address, value: bigint): Promise<SignedPermit> {
    // An idle local chain's head can be far behind the clock, and a fast-forwarded one's far ahead.
    const { timestamp } = await ask(this.endpoint.publicClient.getBlock());
    const now = Math.max(Number(timestamp), Math.floor(Date.now() / 1000));
    return this.prepareAndSignPermitData(spender, value, BigInt(now + PERMIT_LIFETIME_SECONDS));
  }

  /** Turns a signed permit into an allowance. Anyone may send it. */
  permit(
    owner: Address,
    spender: Address,
    value: bigint,
    deadline: bigint,
    signature: Hex | Signature,
  ): ITxManager<Abi> {
    return this.write('permit', [
      owner,
      spender,
      argument.uint(value, 'value', 256),
      ...permitArguments(deadline, signature),
    ]);
  }
}

/** A client for the wVARA token at `address`. */
export const getWrappedVaraClient = (parameters: ContractClientParameters): WrappedVaraClient =>
  new WrappedVaraClient(parameters);
