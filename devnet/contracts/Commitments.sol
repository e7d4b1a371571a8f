// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

struct Point {
    uint256 x;
    uint256 y;
}

struct ReplyDetails {
    bytes32 to;
    bytes4 code;
}

struct OutMessage {
    bytes32 id;
    address destination;
    bytes payload;
    uint128 value;
    ReplyDetails replyDetails;
    bool call;
}

struct ValueClaim {
    bytes32 messageId;
    address destination;
    uint128 value;
}

struct StateTransition {
    address actorId;
    bytes32 newStateHash;
    bool exited;
    address inheritor;
    uint128 valueToReceive;
    bool valueToReceiveNegativeSign;
    ValueClaim[] valueClaims;
    OutMessage[] messages;
}

struct ChainCommitment {
    StateTransition[] transitions;
    bytes32 head;
    bytes32 lastAdvancedEthBlock;
}

struct CodeCommitment {
    bytes32 id;
    bool valid;
}

struct OperatorRewards {
    uint256 amount;
    bytes32 root;
}

struct VaultReward {
    address vault;
    uint256 amount;
}

struct StakerRewards {
    VaultReward[] distribution;
    uint256 totalAmount;
    address token;
}

struct RewardsCommitment {
    OperatorRewards operators;
    StakerRewards stakers;
    uint48 timestamp;
}

struct ValidatorsCommitment {
    bool hasAggregatedPublicKey;
    Point aggregatedPublicKey;
    bytes verifiableSecretSharingCommitment;
    address[] validators;
    uint256 eraIndex;
}

struct Batch {
    bytes32 blockHash;
    uint48 blockTimestamp;
    bytes32 previousCommittedBatchHash;
    uint8 expiry;
    ChainCommitment[] chainCommitment;
    CodeCommitment[] codeCommitments;
    RewardsCommitment[] rewardsCommitment;
    ValidatorsCommitment[] validatorsCommitment;
}

/// The hash of a list, from the hashes of its items.
function hashList(bytes32[] memory hashes) pure returns (bytes32) {
    return keccak256(abi.encodePacked(hashes));
}

function hashMessage(OutMessage calldata message) pure returns (bytes32) {
    bytes memory head = abi.encodePacked(message.id, message.destination, message.payload, message.value);
    return keccak256(abi.encodePacked(head, message.replyDetails.to, message.replyDetails.code, message.call));
}

function hashTransition(StateTransition calldata transition) pure returns (bytes32) {
    bytes32[] memory claims = new bytes32[](transition.valueClaims.length);
    for (uint256 i; i < claims.length; i++) {
        ValueClaim calldata claim = transition.valueClaims[i];
        claims[i] = keccak256(abi.encodePacked(claim.messageId, claim.destination, claim.value));
    }
    bytes32[] memory messages = new bytes32[](transition.messages.length);
    for (uint256 i; i < messages.length; i++) {
        messages[i] = hashMessage(transition.messages[i]);
    }
    bytes memory head = abi.encodePacked(
        transition.actorId,
        transition.newStateHash,
        transition.exited,
        transition.inheritor,
        transition.valueToReceive,
        transition.valueToReceiveNegativeSign
    );
    return keccak256(abi.encodePacked(head, hashList(claims), hashList(messages)));
}

/// The VSS commitment is left out, as it is on the real network.
function hashValidators(ValidatorsCommitment calldata commitment) pure returns (bytes32) {
    return keccak256(
        abi.encodePacked(
            commitment.hasAggregatedPublicKey,
            commitment.aggregatedPublicKey.x,
            commitment.aggregatedPublicKey.y,
            commitment.validators,
            commitment.eraIndex
        )
    );
}
