/** A program's state transition, as the Router and the Mirror both take it. */
export const transitionStructs = [
  'struct ReplyDetails { bytes32 to; bytes4 code; }',
  'struct OutMessage { bytes32 id; address destination; bytes payload; uint128 value; ReplyDetails replyDetails; bool call; }',
  'struct ValueClaim { bytes32 messageId; address destination; uint128 value; }',
  'struct StateTransition { address actorId; bytes32 newStateHash; bool exited; address inheritor; uint128 valueToReceive; bool valueToReceiveNegativeSign; ValueClaim[] valueClaims; OutMessage[] messages; }',
] as const;

/** The parts of a batch that all three layouts share. Each layout adds its chain and validators commitments. */
export const batchStructs = [
  'struct Point { uint256 x; uint256 y; }',
  'struct CodeCommitment { bytes32 id; bool valid; }',
  'struct OperatorRewards { uint256 amount; bytes32 root; }',
  'struct VaultReward { address vault; uint256 amount; }',
  'struct StakerRewards { VaultReward[] distribution; uint256 totalAmount; address token; }',
  'struct RewardsCommitment { OperatorRewards operators; StakerRewards stakers; uint48 timestamp; }',
  'struct Batch { bytes32 blockHash; uint48 blockTimestamp; bytes32 previousCommittedBatchHash; uint8 expiry; ChainCommitment[] chainCommitment; CodeCommitment[] codeCommitments; RewardsCommitment[] rewardsCommitment; ValidatorsCommitment[] validatorsCommitment; }',
] as const;

/** What the Router and wVARA both inherit from OpenZeppelin: ownership, upgrades and EIP-712. */
export const ownedProxyItems = [
  'function nonces(address owner) view returns (uint256)',
  'function DOMAIN_SEPARATOR() view returns (bytes32)',
  'function eip712Domain() view returns (bytes1 fields, string name, string version, uint256 chainId, address verifyingContract, bytes32 salt, uint256[] extensions)',
  'function owner() view returns (address)',
  'function transferOwnership(address newOwner)',
  'function renounceOwnership()',
  'function upgradeToAndCall(address newImplementation, bytes data) payable',
  'function proxiableUUID() view returns (bytes32)',
  'function UPGRADE_INTERFACE_VERSION() view returns (string)',
  'function reinitialize()',
  'event Upgraded(address indexed implementation)',
  'event Initialized(uint64 version)',
  'event OwnershipTransferred(address indexed previousOwner, address indexed newOwner)',
  'event EIP712DomainChanged()',
  'error AddressEmptyCode(address target)',
  'error ECDSAInvalidSignature()',
  'error ECDSAInvalidSignatureLength(uint256 length)',
  'error ECDSAInvalidSignatureS(bytes32 s)',
  'error ERC1967InvalidImplementation(address implementation)',
  'error ERC1967NonPayable()',
  'error FailedCall()',
  'error InvalidAccountNonce(address account, uint256 currentNonce)',
  'error InvalidInitialization()',
  'error NotInitializing()',
  'error OwnableInvalidOwner(address owner)',
  'error OwnableUnauthorizedAccount(address account)',
  'error UUPSUnauthorizedCallContext()',
  'error UUPSUnsupportedProxiableUUID(bytes32 slot)',
] as const;
