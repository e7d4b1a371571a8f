import { parseAbi } from 'viem/utils';
import { transitionStructs } from './fragments.js';

const items = [
  'function sendMessage(bytes payload, bool callReply) payable returns (bytes32 messageId)',
  'function sendReply(bytes32 repliedTo, bytes payload) payable',
  'function claimValue(bytes32 claimedId)',
  'function executableBalanceTopUp(uint128 value)',
  'function executableBalanceTopUpWithPermit(uint128 value, uint256 deadline, uint8 v, bytes32 r, bytes32 s)',
  'function transferLockedValueToInheritor()',
  'fallback() external payable',
  'function router() view returns (address)',
  'function stateHash() view returns (bytes32)',
  'function nonce() view returns (uint256)',
  'function exited() view returns (bool)',
  'function inheritor() view returns (address)',
  'function initializer() view returns (address)',
  'function initialize(address initializer, address abiInterface, bool isSmall, uint128 initialExecutableBalance)',
  'function performStateTransition(StateTransition transition) payable returns (bytes32 transitionHash)',
  'event MessageQueueingRequested(bytes32 id, address indexed source, bytes payload, uint128 value, bool callReply)',
  'event ReplyQueueingRequested(bytes32 repliedTo, address indexed source, bytes payload, uint128 value)',
  'event ValueClaimingRequested(bytes32 claimedId, address indexed source)',
  'event OwnedBalanceTopUpRequested(uint128 value)',
  'event ExecutableBalanceTopUpRequested(uint128 value)',
  'event StateChanged(bytes32 stateHash)',
  'event Message(bytes32 id, address indexed destination, bytes payload, uint128 value)',
  'event MessageCallFailed(bytes32 id, address indexed destination, uint128 value)',
  'event Reply(bytes payload, uint128 value, bytes32 replyTo, bytes4 indexed replyCode)',
  'event ReplyCallFailed(uint128 value, bytes32 replyTo, bytes4 indexed replyCode)',
  'event ReplyTransferFailed(address destination, uint128 value)',
  'event ValueClaimed(bytes32 claimedId, uint128 value)',
  'event ValueClaimFailed(bytes32 claimedId, uint128 value)',
  'event TransferLockedValueToInheritorFailed(address inheritor, uint128 value)',
  'error AbiInterfaceAlreadySet()',
  'error CallerNotRouter()',
  'error EnforcedPause()',
  'error EtherTransferToRouterFailed()',
  'error InheritorMustBeZero()',
  'error InitMessageNotCreated()',
  'error InitMessageNotCreatedAndCallerNotInitializer()',
  'error InitializerAlreadySet()',
  'error InvalidActorId()',
  'error InvalidFallbackCall()',
  'error IsSmallAlreadySet()',
  'error ProgramExited()',
  'error ProgramNotExited()',
  'error TransferLockedValueToInheritorExternalFailed()',
  'error WVaraTransferFailed()',
] as const;

/** A Mirror: one program's contract on Ethereum. */
export const mirrorAbi = /* @__PURE__ */ (() => parseAbi([...transitionStructs, ...items]))();

/** What a contract that sends with `callReply` should offer, to be told of an error reply. */
export const errorReplyCallbackAbi = /* @__PURE__ */ parseAbi([
  'function onErrorReply(bytes32 messageId, bytes payload, bytes4 replyCode) payable',
]);
