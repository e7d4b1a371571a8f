// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Nonces} from "@openzeppelin/contracts/utils/Nonces.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {CodeCommitment, hashList} from "./Commitments.sol";
import {Permit, Permits} from "./Permits.sol";
import {RouterBase} from "./RouterBase.sol";

/// Code uploads, their fees and their verdicts.
abstract contract RouterCodes is RouterBase, EIP712, Nonces {
    enum CodeState {
        Unknown,
        ValidationRequested,
        Validated
    }

    event CodeValidationRequested(bytes32 codeId);
    event CodeGotValidated(bytes32 codeId, bool indexed valid);

    error BlobNotFound();
    error CodeAlreadyOnValidationOrValidated();
    error CodeValidationNotRequested();
    error ExpiredSignature(uint256 deadline);
    error InvalidBlobHash(uint256 index, bytes32 providedBlobHash, bytes32 expectedBlobHash);
    error InvalidBlobHashesLength(uint256 providedLength, uint256 expectedLength);
    error InvalidSigner(address signer, address requester);
    error TransferFromFailed();

    bytes32 private constant REQUEST_TYPE = keccak256(
        "RequestCodeValidationOnBehalf(address requester,bytes32 codeId,bytes32[] blobHashes,uint256 nonce,uint256 deadline)"
    );

    mapping(bytes32 codeId => CodeState) public codeState;
    uint256 public validatedCodesCount;
    uint256 public requestCodeValidationBaseFee;
    uint256 public requestCodeValidationExtraFee;

    constructor() EIP712("Vara.ETH Router", "1") {}

    function requestCodeValidation(bytes32 codeId, uint256 deadline, uint8 v, bytes32 r, bytes32 s) external {
        _checkUpload(codeId);
        _collect(msg.sender, requestCodeValidationBaseFee, Permit(deadline, v, r, s));
        _markRequested(codeId);
    }

    function requestCodeValidationOnBehalf(
        address requester,
        bytes32 codeId,
        bytes32[] memory blobHashes,
        uint256 deadline,
        uint8 v1,
        bytes32 r1,
        bytes32 s1,
        uint8 v2,
        bytes32 r2,
        bytes32 s2
    ) external {
        _checkUpload(codeId);
        _checkBlobHashes(blobHashes);
        _checkSigner(requester, _useRequest(requester, codeId, blobHashes, deadline), v1, r1, s1);
        _collect(requester, requestCodeValidationBaseFee + requestCodeValidationExtraFee, Permit(deadline, v2, r2, s2));
        _markRequested(codeId);
    }

    /// Devnet only: requests validation with no blob and no fee, for code that the executor was handed directly.
    function registerCode(bytes32 codeId) external {
        _checkCodeIsNew(codeId);
        _markRequested(codeId);
    }

    function setRequestCodeValidationBaseFee(uint256 fee) external onlyOwner {
        requestCodeValidationBaseFee = fee;
    }

    function setRequestCodeValidationExtraFee(uint256 fee) external onlyOwner {
        requestCodeValidationExtraFee = fee;
    }

    function codesStates(bytes32[] calldata codeIds) external view returns (CodeState[] memory states) {
        states = new CodeState[](codeIds.length);
        for (uint256 i; i < states.length; i++) {
            states[i] = codeState[codeIds[i]];
        }
    }

    function DOMAIN_SEPARATOR() external view returns (bytes32) {
        return _domainSeparatorV4();
    }

    function _commitCodes(CodeCommitment[] calldata verdicts) internal returns (bytes32) {
        bytes32[] memory hashes = new bytes32[](verdicts.length);
        for (uint256 i; i < hashes.length; i++) {
            (bytes32 id, bool valid) = (verdicts[i].id, verdicts[i].valid);
            require(codeState[id] == CodeState.ValidationRequested, CodeValidationNotRequested());
            codeState[id] = valid ? CodeState.Validated : CodeState.Unknown;
            if (valid) validatedCodesCount++;
            emit CodeGotValidated(id, valid);
            hashes[i] = keccak256(abi.encodePacked(id, valid));
        }
        return hashList(hashes);
    }

    function _collect(address payer, uint256 amount, Permit memory permit) internal {
        Permits.tryUse(permit, _addresses.wrappedVara, payer, amount);
        require(IERC20(_addresses.wrappedVara).transferFrom(payer, address(this), amount), TransferFromFailed());
    }

    function _checkUpload(bytes32 codeId) private view {
        _requireNotPaused();
        require(blobhash(0) != 0, BlobNotFound());
        _checkCodeIsNew(codeId);
    }

    function _checkCodeIsNew(bytes32 codeId) private view {
        _requireGenesisHash();
        require(codeState[codeId] == CodeState.Unknown, CodeAlreadyOnValidationOrValidated());
    }

    function _checkBlobHashes(bytes32[] memory provided) private view {
        uint256 count;
        while (blobhash(count) != 0) count++;
        require(provided.length == count, InvalidBlobHashesLength(provided.length, count));
        for (uint256 i; i < count; i++) {
            require(provided[i] == blobhash(i), InvalidBlobHash(i, provided[i], blobhash(i)));
        }
    }

    /// Spends the requester's nonce, and gives the digest that they must have signed.
    function _useRequest(address requester, bytes32 codeId, bytes32[] memory blobHashes, uint256 deadline)
        private
        returns (bytes32)
    {
        require(block.timestamp <= deadline, ExpiredSignature(deadline));
        return _hashTypedDataV4(
            keccak256(abi.encode(REQUEST_TYPE, requester, codeId, hashList(blobHashes), _useNonce(requester), deadline))
        );
    }

    function _checkSigner(address requester, bytes32 digest, uint8 v, bytes32 r, bytes32 s) private pure {
        address signer = ECDSA.recover(digest, v, r, s);
        require(signer == requester, InvalidSigner(signer, requester));
    }

    function _markRequested(bytes32 codeId) private {
        codeState[codeId] = CodeState.ValidationRequested;
        emit CodeValidationRequested(codeId);
    }
}
