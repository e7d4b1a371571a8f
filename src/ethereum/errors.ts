import type { Hex, TransactionReceipt } from 'viem';
import { VaraEthError } from '../errors.js';
import { preview } from '../text.js';

const ADVICE: Record<string, string> = {
  ERC20InsufficientAllowance: 'Approve the amount first, or sign a fresh permit for exactly this amount and spender.',
  InitMessageNotCreatedAndCallerNotInitializer: "The program's initializer must send the first message.",
  CodeNotValidated: 'Upload the code and wait for its validation first.',
};

/** A call or transaction reverted, so it changed nothing. Code `CONTRACT_REVERTED`. */
export class ContractRevertError extends VaraEthError {
  override name = 'ContractRevertError';
  /** Null if the revert had no data, or data that no Vara.eth contract declares. */
  readonly errorName: string | null;
  readonly args: readonly unknown[];
  readonly data: Hex;
  /** Set if the transaction was mined, and paid for its gas. */
  readonly receipt: TransactionReceipt | undefined;

  constructor(
    { errorName, args, data }: Pick<ContractRevertError, 'errorName' | 'args' | 'data'>,
    { receipt, advice }: { receipt?: TransactionReceipt; advice?: string } = {},
  ) {
    const subject = receipt ? `Transaction ${receipt.transactionHash}` : 'The call';
    const undecoded = data === '0x' ? 'no reason' : `the unknown error ${data.slice(0, 10)}`;
    const reason = errorName ? `${errorName}(${args.map(showArgument).join(', ')})` : undecoded;
    super('CONTRACT_REVERTED', `${subject} reverted with ${reason}. ${advice ?? ADVICE[errorName ?? ''] ?? ''}`.trim());
    this.errorName = errorName;
    this.args = args;
    this.data = data;
    this.receipt = receipt;
  }
}

const showArgument = (value: unknown) => (typeof value === 'string' ? preview(value) : String(value));

/** An Ethereum endpoint failed or refused. viem's error is not kept, as it holds the URL. Code `ETHEREUM_RPC_FAILED`. */
export class EthereumRpcError extends VaraEthError {
  override name = 'EthereumRpcError';
  /** The JSON-RPC error code, if the endpoint answered at all. */
  readonly rpcCode: number | undefined;

  constructor(detail: string, rpcCode?: number) {
    super('ETHEREUM_RPC_FAILED', `The Ethereum request failed: ${detail}`);
    this.rpcCode = rpcCode;
  }
}

/**
 * Something befell a transaction that the signer was given. With `SEND_UNCONFIRMED`, `TIMEOUT`, `ABORTED` or
 * `DISCONNECTED` it may still take effect, so another one could act twice.
 */
export class TransactionError extends VaraEthError {
  override name = 'TransactionError';
  declare readonly code:
    | 'TRANSACTION_REPLACED'
    | 'EVENT_NOT_FOUND'
    | 'CODE_REJECTED'
    | 'SEND_UNCONFIRMED'
    | 'TIMEOUT'
    | 'ABORTED'
    | 'DISCONNECTED';
  /** Undefined if the signer has not said. */
  readonly txHash: Hex | undefined;

  constructor(code: TransactionError['code'], txHash: Hex | undefined, message: string, options?: ErrorOptions) {
    super(code, message, options);
    this.txHash = txHash;
  }
}

/** There is no signer, or it failed (code `SIGNING_FAILED`), or its user said no (code `SIGNING_REJECTED`). */
export class SigningError extends VaraEthError {
  override name = 'SigningError';

  constructor(message: string, options?: ErrorOptions & { rejected?: boolean }) {
    super(options?.rejected ? 'SIGNING_REJECTED' : 'SIGNING_FAILED', message, options);
  }
}

/** A wallet offers no account. Code `NO_ACCOUNT`. */
export class AddressError extends VaraEthError {
  override name = 'AddressError';

  constructor(message: string, options?: ErrorOptions) {
    super('NO_ACCOUNT', message, options);
  }
}
