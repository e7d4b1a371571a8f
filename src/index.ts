export { createVaraEthApi, VaraEthApi, type VaraEthApiOptions } from './api.js';
export type { VaraEthClient } from './client.js';
export { type ConnectOptions, connect } from './connect.js';
export { InvalidArgumentError, InvalidResponseError, VaraEthError } from './errors.js';
export * from './ethereum/index.js';
export type { Commitment } from './injected/commitment.js';
export type { IInjectedTransaction } from './injected/draft.js';
export { InjectedTransactionError, ResultChangedError, type SilenceReason } from './injected/errors.js';
export type { BatchLocation } from './injected/landings.js';
export type { Preconfirmation } from './injected/preconfirmation.js';
export {
  type ExpectedTransaction,
  type IInjectedTransactionPromise,
  InjectedTxPromise,
  InjectedTxReceipt,
  TransactionPurgedReason,
} from './injected/receipts.js';
export type { SendResult } from './injected/submission.js';
export { InjectedTx, InjectedTx as Injected } from './injected/transaction.js';
export type { MailboxMessage } from './mailbox.js';
export type { EarlyReply, MirrorMessage, SentMirrorMessage } from './mirror-message.js';
export { hoodi, local, mainnet, type Network, type ReceiptPolicy } from './networks.js';
export type { BlockHeader, BlockRequestEvent, MirrorRequestEvent, RouterRequestEvent } from './node/block-data.js';
export { ConnectionError, RpcError, SubscriptionGapError, UnsupportedError } from './node/errors.js';
export { FailoverVaraEthProvider, type NodeOptions } from './node/failover-provider.js';
export { HttpVaraEthProvider } from './node/http-provider.js';
export type {
  CalculatedReply,
  Dispatch,
  Expiring,
  FullProgramState,
  Mailbox,
  Message,
  MessageType,
  PayloadLookup,
  ProgramBestState,
  ReplyInfo,
  Stash,
  UserMailbox,
  Waitlist,
} from './node/program-data.js';
export type { IVaraEthProvider, SubscriptionCallback } from './node/provider.js';
export type { CalculateReplyOptions, NodeCalls, NodeQueries, ReadStateOptions } from './node/queries.js';
export { type IVaraEthValidatorPoolProvider, VaraEthValidatorWsPool } from './node/validator-pool.js';
export {
  type ConnectionEvent,
  type ConnectionOptions,
  type ConnectionState,
  WsVaraEthProvider,
} from './node/ws-provider.js';
export * from './program/index.js';
export type { CommitmentProof } from './protocol/commitment.js';
export type { Point } from './protocol/curve.js';
export { type VerifyFrostSignatureParameters, verifyFrostSignature } from './protocol/frost.js';
export { generateCodeHash } from './protocol/ids.js';
export {
  hashInjectedTransaction,
  type InjectedTransactionFields,
  type InjectedTransactionFormat,
  type SignedInjectedTransaction,
} from './protocol/injected-transaction.js';
export type { EventEncoding, Reply as RawReply } from './protocol/message.js';
export {
  type PurgeReason,
  parseReceipt,
  type Receipt,
  type ReceiptData,
  type ThresholdScope,
} from './protocol/receipt.js';
export type { ReplyCodeName } from './protocol/reply-codes.js';
export type { ProgramState, ProgramStatus, QueueSummary } from './protocol/state.js';
export {
  type Attestation,
  type ReceiptRequirement,
  ReceiptVerificationError,
  type VerifyReceiptParameters,
  verifyReceipt,
} from './protocol/verify-receipt.js';
export {
  EReplyCode,
  type ErrorReplyReason,
  ESimpleExecutionError,
  ESimpleUnavailableActorError,
  ESuccessReply,
  ReplyCode,
} from './reply-code.js';
export { AbortError, TimeoutError, type WaitOptions } from './waiting.js';
