import type { Address, Client, Hex, LocalAccount, Signature, TypedDataDomain, WalletClient } from 'viem';
import { isHex } from 'viem/utils';
import { argument } from '../protocol/check.js';
import { requireChain } from './endpoint.js';
import { AddressError, SigningError, TransactionError } from './errors.js';
import type { LocalSender } from './local-sender.js';
import { ask, detailOf, isRefusal, rpcCodeOf, toEthereumError } from './rpc.js';

/** What a caller may fix about a transaction. The rest is estimated when it is sent. */
export interface TransactionOptions {
  gas?: bigint | undefined;
  nonce?: number | undefined;
  maxFeePerGas?: bigint | undefined;
  maxPriorityFeePerGas?: bigint | undefined;
  gasPrice?: bigint | undefined;
}

/** An unsigned Ethereum transaction. */
export interface TransactionRequest extends TransactionOptions {
  to: Address;
  data?: Hex | undefined;
  /** In wei. */
  value?: bigint | undefined;
  /** The signer must refuse to send on any other chain. */
  chainId?: number | undefined;
  blobVersionedHashes?: readonly Hex[] | undefined;
  maxFeePerBlobGas?: bigint | undefined;
}

/** EIP-712 data to sign. */
export interface TypedDataRequest {
  types: Record<string, readonly { name: string; type: string }[]>;
  primaryType: string;
  message: Record<string, unknown>;
  domain?: TypedDataDomain | undefined;
}

/** Signs injected transactions and permits. */
export interface IMessageSigner {
  getAddress(): Promise<Address>;
  /** `personal_sign`. A hex string is signed as the bytes it spells, any other string as text. */
  signMessage(message: Uint8Array | string): Promise<Hex>;
  signTypedData(typedData: TypedDataRequest): Promise<Hex>;
}

/** Also sends Ethereum transactions. */
export interface ITransactionSigner extends IMessageSigner {
  /** Resolves with the transaction's hash. */
  sendTransaction(request: TransactionRequest): Promise<Hex>;
  /** Needed to upload code: signs a blob transaction without its blobs, and sends what `addSidecar` makes of that. */
  sendBlobTransaction?(request: TransactionRequest, addSidecar: (signed: Hex) => Hex): Promise<Hex>;
}

const USER_REJECTED = 4001;

function toSigningError(error: unknown): SigningError {
  const rejected = rpcCodeOf(error) === USER_REJECTED;
  return new SigningError(`${rejected ? 'The user declined to sign' : 'Signing failed'}: ${detailOf(error)}`, {
    rejected,
  });
}

async function signing<T>(sign: () => Promise<T>): Promise<T> {
  try {
    return await sign();
  } catch (error) {
    throw toSigningError(error);
  }
}

const signable = (message: Uint8Array | string) =>
  typeof message === 'string' && !isHex(message) ? message : { raw: message };

export function requireSigner<Signer>(signer: Signer | undefined): Signer {
  if (!signer) throw new SigningError('There is no signer. Pass one when you connect, or call setSigner.');
  return signer;
}

/** Sends a blob transaction, if the signer can. */
export function sendBlobs(
  signer: ITransactionSigner | undefined,
  request: TransactionRequest,
  addSidecar: (signed: Hex) => Hex,
): Promise<Hex> {
  if (signer?.sendBlobTransaction) return signer.sendBlobTransaction(request, addSidecar);
  throw new SigningError(
    'This signer cannot send blobs. Upload from a local account, or have one relay it with requestCodeValidationOnBehalf.',
  );
}

/** A signer for a viem local account, such as from `privateKeyToAccount`. It sends through `client`. */
export function accountToSigner(account: LocalAccount, client: Client): ITransactionSigner {
  if (account?.type !== 'local')
    throw new SigningError('accountToSigner takes a viem local account, not a key or an address.');
  let sender: LocalSender | undefined;
  const send = async (request: TransactionRequest, addSidecar?: (signed: Hex) => Hex) => {
    const { LocalSender } = await import('./local-sender.js');
    sender ??= new LocalSender(account, client, (transaction) => signing(() => account.signTransaction(transaction)));
    return sender.send(request, addSidecar);
  };
  return {
    getAddress: async () => argument.address(account.address, 'account.address'),
    signMessage: (message) => signing(() => account.signMessage({ message: signable(message) })),
    signTypedData: (typedData) => signing(() => account.signTypedData(typedData)),
    sendTransaction: (request) => send(request),
    sendBlobTransaction: send,
  };
}

/** A signer for a viem wallet client. Without an account of its own, it uses the wallet's first. */
export class WalletClientAdapter implements ITransactionSigner {
  readonly #wallet: WalletClient;
  readonly #local: ITransactionSigner | undefined;

  constructor(walletClient: WalletClient) {
    // The value is left out of the message, as it might be a key.
    if (typeof walletClient?.signMessage !== 'function' || typeof walletClient.request !== 'function') {
      throw new SigningError('Expected a viem wallet client. For a local account, use accountToSigner.');
    }
    const { account } = walletClient;
    this.#wallet = walletClient;
    this.#local = account?.type === 'local' ? accountToSigner(account, walletClient) : undefined;
  }

  async getAddress(): Promise<Address> {
    const address = this.#wallet.account?.address ?? (await ask(this.#wallet.getAddresses()))[0];
    if (!address) throw new AddressError('The wallet offers no account. Connect it first, with requestAddresses().');
    return address.toLowerCase() as Address;
  }

  async signMessage(message: Uint8Array | string): Promise<Hex> {
    const account = await this.#account();
    return signing(() => this.#wallet.signMessage({ account, message: signable(message) }));
  }

  async signTypedData(typedData: TypedDataRequest): Promise<Hex> {
    const account = await this.#account();
    return signing(() => this.#wallet.signTypedData({ ...typedData, account }));
  }

  async sendTransaction(request: TransactionRequest): Promise<Hex> {
    await this.#checkChain(request);
    if (this.#local) return this.#local.sendTransaction(request);
    const parameters = { ...request, account: await this.#account(), chain: null };
    return this.#wallet.sendTransaction(parameters as Parameters<WalletClient['sendTransaction']>[0]).catch((error) => {
      if (rpcCodeOf(error) === USER_REJECTED) throw toSigningError(error);
      const cause = toEthereumError(error);
      if (isRefusal(cause)) throw cause;
      const message = `The wallet did not say whether it sent the transaction (${detailOf(error)}). Check before you send another.`;
      throw new TransactionError('SEND_UNCONFIRMED', undefined, message, { cause });
    });
  }

  /** Works only with a local account: wallets do not hand back raw transactions. */
  async sendBlobTransaction(request: TransactionRequest, addSidecar: (signed: Hex) => Hex): Promise<Hex> {
    await this.#checkChain(request);
    return sendBlobs(this.#local, request, addSidecar);
  }

  async #account() {
    return this.#wallet.account ?? this.getAddress();
  }

  /** Asked every time, since a user can switch a wallet's chain at any moment. */
  async #checkChain({ chainId = this.#wallet.chain?.id }: TransactionRequest): Promise<void> {
    requireChain('The wallet', await ask(this.#wallet.getChainId()), chainId);
  }
}

/** A signer for a viem wallet client, with a local account or a browser wallet behind it. */
export const walletClientToSigner = (walletClient: WalletClient): ITransactionSigner =>
  new WalletClientAdapter(walletClient);

/** Asks `getSigner` on every call, for apps whose user can connect, switch or disconnect a wallet. */
export class DynamicSigner implements ITransactionSigner {
  readonly #current: () => ITransactionSigner;

  constructor(getSigner: () => ITransactionSigner | undefined) {
    this.#current = () => requireSigner(getSigner());
  }

  async getAddress(): Promise<Address> {
    return this.#current().getAddress();
  }

  async signMessage(message: Uint8Array | string): Promise<Hex> {
    return this.#current().signMessage(message);
  }

  async signTypedData(typedData: TypedDataRequest): Promise<Hex> {
    return this.#current().signTypedData(typedData);
  }

  async sendTransaction(request: TransactionRequest): Promise<Hex> {
    return this.#current().sendTransaction(request);
  }

  async sendBlobTransaction(request: TransactionRequest, addSidecar: (signed: Hex) => Hex): Promise<Hex> {
    return sendBlobs(this.#current(), request, addSidecar);
  }
}

/** Splits a signature into the arguments that contracts take. A `v` of 0 or 1 becomes 27 or 28. */
export function getRVSComponents(signature: Hex | Signature): { r: Hex; s: Hex; v: number } {
  if (typeof signature !== 'object' || signature === null) {
    const hex = argument.hex(signature, 'signature', 65);
    return getRVSComponents({
      r: `0x${hex.slice(2, 66)}`,
      s: `0x${hex.slice(66, 130)}`,
      v: BigInt(`0x${hex.slice(130)}`),
    });
  }
  const v = Number(signature.v ?? signature.yParity);
  if (![0, 1, 27, 28].includes(v)) argument.fail("The signature's v", '27 or 28', signature.v);
  // viem leaves out the leading zeros of `r` and `s` in places.
  const word = (value: Hex, name: string) => argument.hash(`0x${String(value).slice(2).padStart(64, '0')}`, name);
  return { r: word(signature.r, 'signature.r'), s: word(signature.s, 'signature.s'), v: v < 27 ? v + 27 : v };
}
