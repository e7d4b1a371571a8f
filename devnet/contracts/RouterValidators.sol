// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {hashValidators, Point, ValidatorsCommitment} from "./Commitments.sol";
import {Frost} from "./Frost.sol";
import {RouterBase} from "./RouterBase.sol";

/// Eras, the validator sets that rule them, and the check of their signatures.
abstract contract RouterValidators is RouterBase {
    using TransientSlot for *;

    enum SignatureType {
        Frost,
        Ecdsa
    }

    struct Timelines {
        uint256 era;
        uint256 election;
        uint256 validationDelay;
    }

    struct ValidatorSlot {
        Point aggregatedPublicKey;
        address verifiableSecretSharingCommitmentPointer;
        address[] list;
        uint256 useFromTimestamp;
    }

    event ValidatorsCommittedForEra(uint256 eraIndex);

    error CommitmentEraNotNext();
    error ElectionNotStarted();
    error EmptyValidatorsList();
    error EraDurationTooShort();
    error InvalidElectionDuration();
    error InvalidFROSTAggregatedPublicKey();
    error InvalidFrostSignatureCount();
    error InvalidFrostSignatureLength();
    error TimestampOlderThanPreviousEra();
    error TooManyValidatorsCommitments();
    error ValidationBeforeGenesis();
    error ValidationDelayTooBig();
    error ValidatorsAlreadyScheduled();

    uint128 internal constant THRESHOLD_NUMERATOR = 2;
    uint128 internal constant THRESHOLD_DENOMINATOR = 3;

    Timelines internal _timelines;
    /// The sitting set, and either the one before it or the one elected to follow it.
    ValidatorSlot[2] internal _slots;

    function timelines() external view returns (Timelines memory) {
        return _timelines;
    }

    function validators() external view returns (address[] memory) {
        return _sitting().list;
    }

    function validatorsCount() external view returns (uint256) {
        return _sitting().list.length;
    }

    function validatorsThreshold() external view returns (uint256) {
        return _threshold(_sitting());
    }

    function isValidator(address account) external view returns (bool) {
        return _contains(_sitting(), account);
    }

    function areValidators(address[] calldata accounts) external view returns (bool) {
        for (uint256 i; i < accounts.length; i++) {
            if (!_contains(_sitting(), accounts[i])) return false;
        }
        return true;
    }

    function signingThresholdFraction() external pure returns (uint128 thresholdNumerator, uint128 thresholdDenominator) {
        return (THRESHOLD_NUMERATOR, THRESHOLD_DENOMINATOR);
    }

    function validatorsAggregatedPublicKey() external view returns (Point memory) {
        return _sitting().aggregatedPublicKey;
    }

    function validatorsVerifiableSecretSharingCommitment() external view returns (bytes memory commitment) {
        address pointer = _sitting().verifiableSecretSharingCommitmentPointer;
        if (pointer == address(0)) return "";
        commitment = new bytes(pointer.code.length - 1);
        assembly ("memory-safe") {
            extcodecopy(pointer, add(commitment, 32), 1, mload(commitment))
        }
    }

    function _setTimelines(uint256 era, uint256 election, uint256 validationDelay) internal {
        require(election > 0, InvalidElectionDuration());
        require(era > election, EraDurationTooShort());
        require(validationDelay < (era - election) / 10, ValidationDelayTooBig());
        _timelines = Timelines(era, election, validationDelay);
    }

    /// The VSS commitment is kept as the code of a contract, after a STOP.
    function _setGroupKey(ValidatorSlot storage slot, Point memory key, bytes memory vssCommitment) internal {
        require(Frost.isValidKey(key), InvalidFROSTAggregatedPublicKey());
        bytes memory initCode =
            abi.encodePacked(hex"61", uint16(vssCommitment.length + 1), hex"80600a5f395ff3" hex"00", vssCommitment);
        address pointer;
        assembly ("memory-safe") {
            pointer := create(0, add(initCode, 32), mload(initCode))
        }
        require(pointer != address(0));
        slot.aggregatedPublicKey = key;
        slot.verifiableSecretSharingCommitmentPointer = pointer;
    }

    function _commitValidators(ValidatorsCommitment[] calldata commitments) internal returns (bytes32) {
        require(commitments.length <= 1, TooManyValidatorsCommitments());
        if (commitments.length == 0) return keccak256("");
        ValidatorsCommitment calldata elected = commitments[0];

        require(elected.validators.length != 0, EmptyValidatorsList());
        require(elected.eraIndex == _currentEra() + 1, CommitmentEraNotNext());
        uint256 start = _eraStart(elected.eraIndex);
        require(block.timestamp >= start - _timelines.election, ElectionNotStarted());
        uint256 spare = 1 - _slotIndexAt(block.timestamp);
        require(_slots[spare].useFromTimestamp <= block.timestamp, ValidatorsAlreadyScheduled());

        // Cleared first, so that a set elected without a key does not inherit a retired one.
        delete _slots[spare];
        ValidatorSlot storage slot = _slots[spare];
        if (elected.hasAggregatedPublicKey) {
            _setGroupKey(slot, elected.aggregatedPublicKey, elected.verifiableSecretSharingCommitment);
        }
        slot.list = elected.validators;
        slot.useFromTimestamp = start;
        emit ValidatorsCommittedForEra(elected.eraIndex);
        return hashValidators(elected);
    }

    function _isSigned(bytes32 digest, uint48 timestamp, SignatureType signatureType, bytes[] calldata signatures)
        internal
        returns (bool)
    {
        ValidatorSlot storage signers = _signersFor(timestamp);
        if (signatureType == SignatureType.Ecdsa) return _hasEcdsaQuorum(signers, digest, signatures);
        require(signatures.length == 1, InvalidFrostSignatureCount());
        require(signatures[0].length == 96, InvalidFrostSignatureLength());
        (Point memory commitment, uint256 z) = abi.decode(signatures[0], (Point, uint256));
        return Frost.verify(signers.aggregatedPublicKey, digest, commitment, z);
    }

    /// A signer counts once per transaction, not per batch, as on the real network.
    function _hasEcdsaQuorum(ValidatorSlot storage signers, bytes32 digest, bytes[] calldata signatures)
        private
        returns (bool)
    {
        uint256 missing = _threshold(signers);
        for (uint256 i; i < signatures.length; i++) {
            address signer = ECDSA.recover(digest, signatures[i]);
            TransientSlot.BooleanSlot counted = keccak256(abi.encode(signer)).asBoolean();
            if (counted.tload() || !_contains(signers, signer)) continue;
            counted.tstore(true);
            if (--missing == 0) return true;
        }
        return false;
    }

    /// Early in an era, a batch made before it began still belongs to the set of that time.
    function _signersFor(uint48 batchTimestamp) private view returns (ValidatorSlot storage) {
        uint256 start = _eraStart(_currentEra());
        if (batchTimestamp >= start || block.timestamp >= start + _timelines.validationDelay) return _sitting();
        require(batchTimestamp >= _genesis.timestamp, ValidationBeforeGenesis());
        require(batchTimestamp + _timelines.era >= start, TimestampOlderThanPreviousEra());
        return _slots[_slotIndexAt(batchTimestamp)];
    }

    function _sitting() private view returns (ValidatorSlot storage) {
        return _slots[_slotIndexAt(block.timestamp)];
    }

    function _slotIndexAt(uint256 timestamp) private view returns (uint256) {
        uint256 newer = _slots[1].useFromTimestamp > _slots[0].useFromTimestamp ? 1 : 0;
        return _slots[newer].useFromTimestamp <= timestamp ? newer : 1 - newer;
    }

    function _currentEra() private view returns (uint256) {
        return (block.timestamp - _genesis.timestamp) / _timelines.era;
    }

    function _eraStart(uint256 era) private view returns (uint256) {
        return _genesis.timestamp + era * _timelines.era;
    }

    function _threshold(ValidatorSlot storage slot) private view returns (uint256) {
        return (slot.list.length * THRESHOLD_NUMERATOR + THRESHOLD_DENOMINATOR - 1) / THRESHOLD_DENOMINATOR;
    }

    function _contains(ValidatorSlot storage slot, address account) private view returns (bool) {
        for (uint256 i; i < slot.list.length; i++) {
            if (slot.list[i] == account) return true;
        }
        return false;
    }
}
