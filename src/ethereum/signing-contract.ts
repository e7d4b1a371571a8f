import type { Address, Hex, Signature } from 'viem';
import type { routerAbi, wrappedVaraAbi } from '../../abi/index.js';
import { argument } from '../protocol/check.js';
import { ContractClient } from './contract-client.js';
import { getRVSComponents } from './signers.js';

/** A contract's EIP-712 domain. */
export interface Eip712Domain {
  name: string;
  version: string;
  chainId: bigint;
  verifyingContract: Address;
}

/** The `v`, `r` and `s` arguments of a call that takes a signature. */
export function signatureArguments(signature: Hex | Signature): [number, Hex, Hex] {
  const { v, r, s } = getRVSComponents(signature);
  return [v, r, s];
}

/** The `deadline`, `v`, `r` and `s` arguments of a call that takes a permit. */
export const permitArguments = (deadline: bigint, signature: Hex | Signature): [bigint, number, Hex, Hex] => [
  argument.uint(deadline, 'deadline', 256),
  ...signatureArguments(signature),
];

/** What the Router and wVARA share: an owner, and EIP-712 signatures with nonces. */
export abstract class SigningContractClient<
  abi extends typeof routerAbi | typeof wrappedVaraAbi,
> extends ContractClient<abi> {
  /** Both ABIs declare the members used here, which the compiler cannot see through the type parameter. */
  get #shared() {
    return this as unknown as SigningContractClient<typeof wrappedVaraAbi>;
  }

  owner(): Promise<Address> {
    return this.#shared.read('owner');
  }

  /** The nonce that `owner`'s next EIP-712 signature for this contract must have. */
  async nonces(owner: Address): Promise<bigint> {
    return this.#shared.read('nonces', [argument.address(owner, 'owner')]);
  }

  async eip712Domain(): Promise<Eip712Domain> {
    const [, name, version, chainId, verifyingContract] = await this.#shared.read('eip712Domain');
    return { name, version, chainId, verifyingContract };
  }

  /** Calls `listener` whenever the domain changes. Returns what stops it. */
  watchEIP712DomainChangedEvent(listener: () => void, onError?: (error: unknown) => void): () => void {
    return this.#shared.watch('EIP712DomainChanged', () => listener(), onError);
  }

  /** @internal Signs a struct whose `nonce` is that of `owner`. `fields` is as in Solidity: `address owner,uint256 value`. */
  protected async signStruct(primaryType: string, fields: string, owner: Address, values: object): Promise<Hex> {
    const { signer } = this;
    const [domain, nonce] = await Promise.all([this.eip712Domain(), this.nonces(owner)]);
    const members = fields.split(',').map((field) => {
      const [type, name] = field.split(' ') as [string, string];
      return { name, type };
    });
    return signer.signTypedData({
      domain: { ...domain, chainId: Number(domain.chainId) },
      types: { [primaryType]: members },
      primaryType,
      message: { ...values, nonce },
    });
  }
}
