// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Batch, Point} from "./Commitments.sol";
import {RouterPrograms} from "./RouterPrograms.sol";
import {RouterValidators} from "./RouterValidators.sol";

/// The devnet's Router: applies the batches that the validators sign. For local use only.
contract Router is RouterPrograms, RouterValidators, ReentrancyGuardTransient {
    enum VersionPart {
        Major,
        Minor,
        Patch
    }

    struct ComputeSettings {
        uint64 threshold;
        uint128 wvaraPerSecond;
    }

    struct LastBatch {
        bytes32 hash;
        uint48 timestamp;
    }

    struct Validation {
        uint128 thresholdNumerator;
        uint128 thresholdDenominator;
        ValidatorSlot validators0;
        ValidatorSlot validators1;
    }

    struct StorageView {
        Genesis genesisBlock;
        LastBatch latestCommittedBatch;
        Addresses implAddresses;
        Validation validationSettings;
        ComputeSettings computeSettings;
        Timelines timelines;
        uint256 programsCount;
        uint256 validatedCodesCount;
        uint16 maxValidators;
        uint256 requestCodeValidationBaseFee;
        uint256 requestCodeValidationExtraFee;
        uint256 protocolVersion;
    }

    event BatchCommitted(bytes32 hash);
    event ComputationSettingsChanged(uint64 threshold, uint128 wvaraPerSecond);
    event ProtocolVersionChanged(uint256 newProtocolVersion);
    event StorageSlotChanged(bytes32 slot);

    error BatchTimestampNotInPast();
    error BatchTimestampTooEarly();
    error InvalidPreviousCommittedBatchHash();
    error PredecessorBlockNotFound();
    error RewardsNotSupported();
    error SignatureVerificationFailed();
    error TooManyRewardsCommitments();

    uint256 private constant ONE_WVARA = 1e12;

    uint256 public protocolVersion;
    LastBatch private _lastBatch;
    uint16 private _maxValidators;

    function initialize(
        address owner_,
        address mirror,
        address wrappedVara_,
        address middleware_,
        uint256 era,
        uint256 election,
        uint256 validationDelay,
        Point memory aggregatedPublicKey,
        bytes memory vssCommitment,
        address[] memory validators_
    ) external {
        _setTimelines(era, election, validationDelay);
        _setGroupKey(_slots[0], aggregatedPublicKey, vssCommitment);
        _initialize(owner_, Addresses(mirror, wrappedVara_, middleware_), validators_);
    }

    /// A new genesis: the chain of batches starts again, while codes, programs and validators stay.
    function reinitialize() external onlyOwner reinitializer(_getInitializedVersion() + 1) {
        _transferOwnership(owner());
        _startGenesis();
        delete _lastBatch;
    }

    function commitBatch(Batch calldata batch, SignatureType signatureType, bytes[] calldata signatures)
        external
        nonReentrant
    {
        _requireGenesisHash();
        require(_isRecentBlock(batch.blockHash, batch.expiry), PredecessorBlockNotFound());
        require(batch.blockTimestamp < block.timestamp, BatchTimestampNotInPast());
        require(batch.previousCommittedBatchHash == _lastBatch.hash, InvalidPreviousCommittedBatchHash());
        require(batch.blockTimestamp >= _lastBatch.timestamp, BatchTimestampTooEarly());

        bytes32 hash = _applyBatch(batch);
        _lastBatch = LastBatch(hash, batch.blockTimestamp);
        emit BatchCommitted(hash);

        bytes32 digest = keccak256(abi.encodePacked(hex"1900", address(this), hash));
        require(_isSigned(digest, batch.blockTimestamp, signatureType, signatures), SignatureVerificationFailed());
    }

    function bumpProtocolVersion(VersionPart part) external onlyOwner {
        uint256 shift = _shiftOf(part);
        protocolVersion = ((protocolVersion >> shift) + 1) << shift;
        emit ProtocolVersionChanged(protocolVersion);
    }

    function subProtocolVersion(VersionPart part) external view returns (uint256) {
        return uint8(protocolVersion >> _shiftOf(part));
    }

    function latestCommittedBatchHash() external view returns (bytes32) {
        return _lastBatch.hash;
    }

    function latestCommittedBatchTimestamp() external view returns (uint48) {
        return _lastBatch.timestamp;
    }

    function computeSettings() public pure returns (ComputeSettings memory) {
        return ComputeSettings(2_500_000_000, 1e13);
    }

    function storageView() external view returns (StorageView memory all) {
        all.genesisBlock = _genesis;
        all.latestCommittedBatch = _lastBatch;
        all.implAddresses = _addresses;
        ValidatorSlot[2] memory slots = _slots;
        all.validationSettings = Validation(THRESHOLD_NUMERATOR, THRESHOLD_DENOMINATOR, slots[0], slots[1]);
        all.computeSettings = computeSettings();
        all.timelines = _timelines;
        all.programsCount = programsCount;
        all.validatedCodesCount = validatedCodesCount;
        all.maxValidators = _maxValidators;
        all.requestCodeValidationBaseFee = requestCodeValidationBaseFee;
        all.requestCodeValidationExtraFee = requestCodeValidationExtraFee;
        all.protocolVersion = protocolVersion;
    }

    /// Carries the `initializer` guard for `initialize`, whose ten arguments leave no room for it on the stack.
    function _initialize(address owner_, Addresses memory addresses, address[] memory firstSet) private initializer {
        _transferOwnership(owner_);
        _startGenesis();
        _addresses = addresses;
        _slots[0].list = firstSet;
        _slots[0].useFromTimestamp = block.timestamp;
        _maxValidators = uint16(firstSet.length);
        requestCodeValidationBaseFee = 1_000 * ONE_WVARA;
        requestCodeValidationExtraFee = 500 * ONE_WVARA;
        protocolVersion = 0x000100;
        // This Router's state starts at slot 0.
        emit StorageSlotChanged(0);
    }

    function _applyBatch(Batch calldata batch) private returns (bytes32) {
        bytes32[4] memory parts;
        parts[0] = _commitChain(batch.chainCommitment);
        parts[1] = _commitCodes(batch.codeCommitments);
        require(batch.rewardsCommitment.length <= 1, TooManyRewardsCommitments());
        require(batch.rewardsCommitment.length == 0, RewardsNotSupported());
        parts[2] = keccak256("");
        parts[3] = _commitValidators(batch.validatorsCommitment);
        return keccak256(
            abi.encodePacked(batch.blockHash, batch.blockTimestamp, batch.previousCommittedBatchHash, batch.expiry, parts)
        );
    }

    function _isRecentBlock(bytes32 hash, uint8 expiry) private view returns (bool) {
        for (uint256 age = 1; age <= expiry && age <= block.number; age++) {
            if (blockhash(block.number - age) == hash) return true;
        }
        return false;
    }

    function _shiftOf(VersionPart part) private pure returns (uint256) {
        return 16 - 8 * uint256(part);
    }
}
