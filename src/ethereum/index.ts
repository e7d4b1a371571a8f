export { EthereumClient, type EthereumClientOptions } from './client.js';
export type { ContractClientParameters } from './contract-client.js';
export { CreateProgramBuilder, type CreateProgramTx } from './create-program.js';
export type { ChainOptions } from './endpoint.js';
export { AddressError, ContractRevertError, EthereumRpcError, SigningError, TransactionError } from './errors.js';
export type { DecodedLog } from './events.js';
export type { Kzg } from './kzg.js';
export {
  getMirrorClient,
  type MessageHelpers,
  MirrorClient,
  type QueuedMessage,
  type ReplyListener,
} from './mirror.js';
export type { Reply } from './replies.js';
export { CodeState, getRouterClient, RouterClient } from './router.js';
export type {
  IMessageSigner,
  ITransactionSigner,
  ITransactionSigner as ISigner,
  TransactionOptions,
  TransactionRequest,
  TypedDataRequest,
} from './signers.js';
export type { Eip712Domain } from './signing-contract.js';
export { type ITxManager, TxManager, type TxManagerWithHelpers } from './tx-manager.js';
export type { CodeValidationTx, SignedCodeValidationRequest, UploadOptions } from './upload.js';
export { type Approval, getWrappedVaraClient, type SignedPermit, WrappedVaraClient } from './wrapped-vara.js';
