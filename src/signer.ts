export { AddressError, SigningError } from './ethereum/errors.js';
export {
  accountToSigner,
  DynamicSigner,
  getRVSComponents,
  type IMessageSigner,
  type ITransactionSigner,
  type ITransactionSigner as ISigner,
  WalletClientAdapter,
  walletClientToSigner,
} from './ethereum/signers.js';
