// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ChainCommitment, hashList, StateTransition} from "./Commitments.sol";
import {Mirror} from "./Mirror.sol";
import {MirrorProxy} from "./MirrorProxy.sol";
import {Permit} from "./Permits.sol";
import {RouterCodes} from "./RouterCodes.sol";

/// Creates programs, holds their ether in transit and hands them their transitions.
abstract contract RouterPrograms is RouterCodes {
    event ProgramCreated(address actorId, bytes32 indexed codeId);
    event MBCommitted(bytes32 head);
    event EBCommitted(bytes32 ethBlockHash);

    error CodeNotValidated();
    error TooManyChainCommitments();
    error UnknownProgram();
    error ZeroValueTransfer();

    mapping(address program => bytes32) public programCodeId;
    uint256 public programsCount;

    receive() external payable whenNotPaused {
        require(msg.value != 0, ZeroValueTransfer());
        require(programCodeId[msg.sender] != 0, UnknownProgram());
    }

    function createProgram(bytes32 codeId, bytes32 salt, address overrideInitializer) external returns (address program) {
        program = _deployMirror(codeId, salt, true);
        _initializeMirror(program, overrideInitializer, _addresses.mirror, true, 0);
    }

    function createProgramWithExecutableBalance(
        bytes32 codeId,
        bytes32 salt,
        address overrideInitializer,
        uint128 balance,
        uint256 deadline,
        uint8 v,
        bytes32 r,
        bytes32 s
    ) external returns (address program) {
        program = _deployMirror(codeId, salt, true);
        _collect(msg.sender, balance, Permit(deadline, v, r, s));
        _initializeMirror(program, overrideInitializer, _addresses.mirror, true, balance);
    }

    function createProgramWithAbiInterface(
        bytes32 codeId,
        bytes32 salt,
        address overrideInitializer,
        address abiInterface
    ) external returns (address program) {
        program = _deployMirror(codeId, salt, false);
        _initializeMirror(program, overrideInitializer, abiInterface, false, 0);
    }

    function createProgramWithAbiInterfaceAndExecutableBalance(
        bytes32 codeId,
        bytes32 salt,
        address overrideInitializer,
        address abiInterface,
        uint128 balance,
        uint256 deadline,
        uint8 v,
        bytes32 r,
        bytes32 s
    ) external returns (address program) {
        program = _deployMirror(codeId, salt, false);
        _collect(msg.sender, balance, Permit(deadline, v, r, s));
        _initializeMirror(program, overrideInitializer, abiInterface, false, balance);
    }

    function programsCodeIds(address[] calldata programs) external view returns (bytes32[] memory codeIds) {
        codeIds = new bytes32[](programs.length);
        for (uint256 i; i < codeIds.length; i++) {
            codeIds[i] = programCodeId[programs[i]];
        }
    }

    function _commitChain(ChainCommitment[] calldata commitments) internal returns (bytes32) {
        require(commitments.length <= 1, TooManyChainCommitments());
        if (commitments.length == 0) return keccak256("");
        ChainCommitment calldata chain = commitments[0];

        bytes32[] memory hashes = new bytes32[](chain.transitions.length);
        for (uint256 i; i < hashes.length; i++) {
            StateTransition calldata transition = chain.transitions[i];
            require(programCodeId[transition.actorId] != 0, UnknownProgram());
            uint256 value = transition.valueToReceiveNegativeSign ? 0 : transition.valueToReceive;
            hashes[i] = Mirror(payable(transition.actorId)).performStateTransition{value: value}(transition);
        }
        emit MBCommitted(chain.head);
        if (chain.lastAdvancedEthBlock != 0) emit EBCommitted(chain.lastAdvancedEthBlock);
        return keccak256(abi.encode(hashList(hashes), chain.head, chain.lastAdvancedEthBlock));
    }

    function _deployMirror(bytes32 codeId, bytes32 salt, bool isSmall) private whenNotPaused returns (address program) {
        _requireGenesisHash();
        require(codeState[codeId] == CodeState.Validated, CodeNotValidated());
        program = MirrorProxy.deploy(keccak256(abi.encode(codeId, salt)), isSmall);
        programCodeId[program] = codeId;
        programsCount++;
        emit ProgramCreated(program, codeId);
    }

    function _initializeMirror(address program, address chosen, address abiInterface, bool isSmall, uint128 balance)
        private
    {
        Mirror(payable(program)).initialize(chosen == address(0) ? msg.sender : chosen, abiInterface, isSmall, balance);
    }
}
