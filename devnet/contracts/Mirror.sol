// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {StorageSlot} from "@openzeppelin/contracts/utils/StorageSlot.sol";
import {hashTransition, OutMessage, StateTransition, ValueClaim} from "./Commitments.sol";
import {MirrorRequests} from "./MirrorRequests.sol";

/// The logic behind every program's address: applies what the validators computed. For local use only.
contract Mirror is MirrorRequests {
    event StateChanged(bytes32 stateHash);
    event Message(bytes32 id, address indexed destination, bytes payload, uint128 value);
    event MessageCallFailed(bytes32 id, address indexed destination, uint128 value);
    event Reply(bytes payload, uint128 value, bytes32 replyTo, bytes4 indexed replyCode);
    event ReplyCallFailed(uint128 value, bytes32 replyTo, bytes4 indexed replyCode);
    event ReplyTransferFailed(address destination, uint128 value);
    event ValueClaimed(bytes32 claimedId, uint128 value);
    event ValueClaimFailed(bytes32 claimedId, uint128 value);
    event TransferLockedValueToInheritorFailed(address inheritor, uint128 value);

    error CallerNotRouter();
    error InheritorMustBeZero();
    error InitializerAlreadySet();
    error InvalidActorId();
    error ProgramNotExited();
    error TransferLockedValueToInheritorExternalFailed();

    address private constant EVENT_DESTINATION = address(type(uint160).max);
    bytes32 private constant IMPLEMENTATION_SLOT = bytes32(uint256(keccak256("eip1967.proxy.implementation")) - 1);
    uint256 private constant PAYMENT_GAS = 5_000;
    uint256 private constant CALLBACK_GAS = 500_000;

    bytes32 public stateHash;
    address public inheritor;

    constructor(address router_) MirrorRequests(router_) {}

    modifier onlyRouter() {
        require(msg.sender == router, CallerNotRouter());
        _;
    }

    function initialize(address initializer_, address abiInterface, bool isSmall_, uint128 initialExecutableBalance)
        external
        onlyRouter
    {
        require(initializer == address(0), InitializerAlreadySet());
        initializer = initializer_;
        isSmall = isSmall_;
        // Only block explorers read this slot.
        StorageSlot.getAddressSlot(IMPLEMENTATION_SLOT).value = abiInterface;
        if (initialExecutableBalance != 0) emit ExecutableBalanceTopUpRequested(initialExecutableBalance);
    }

    function transferLockedValueToInheritor() external {
        _requireNotPaused();
        require(exited, ProgramNotExited());
        require(_pay(inheritor, address(this).balance), TransferLockedValueToInheritorExternalFailed());
    }

    function performStateTransition(StateTransition calldata transition)
        external
        payable
        onlyRouter
        returns (bytes32 transitionHash)
    {
        require(transition.actorId == address(this), InvalidActorId());
        if (transition.valueToReceiveNegativeSign) _payRouter(transition.valueToReceive);

        for (uint256 i; i < transition.messages.length; i++) {
            OutMessage calldata message = transition.messages[i];
            if (message.replyDetails.to != 0) _deliverReply(message);
            else if (!_emitProgramEvent(message)) _deliverMessage(message);
        }
        for (uint256 i; i < transition.valueClaims.length; i++) {
            ValueClaim calldata claim = transition.valueClaims[i];
            if (_pay(claim.destination, claim.value)) emit ValueClaimed(claim.messageId, claim.value);
            else emit ValueClaimFailed(claim.messageId, claim.value);
        }

        if (transition.exited) _exit(transition.inheritor);
        else require(transition.inheritor == address(0), InheritorMustBeZero());

        if (transition.newStateHash != stateHash) {
            stateHash = transition.newStateHash;
            emit StateChanged(stateHash);
        }
        return hashTransition(transition);
    }

    function _deliverMessage(OutMessage calldata message) private {
        if (message.call && !_call(message.destination, 0, CALLBACK_GAS, message.payload)) {
            emit MessageCallFailed(message.id, message.destination, message.value);
        } else {
            emit Message(message.id, message.destination, message.payload, message.value);
        }
    }

    function _deliverReply(OutMessage calldata reply) private {
        bytes4 code = reply.replyDetails.code;
        if (reply.call) {
            bytes memory input = reply.payload;
            if (code[0] != 0) input = abi.encodeWithSignature("onErrorReply(bytes32,bytes,bytes4)", reply.id, input, code);
            if (_call(reply.destination, reply.value, CALLBACK_GAS, input)) return;
        }
        if (!_pay(reply.destination, reply.value)) emit ReplyTransferFailed(reply.destination, reply.value);
        if (reply.call) emit ReplyCallFailed(reply.value, reply.replyDetails.to, code);
        else emit Reply(reply.payload, reply.value, reply.replyDetails.to, code);
    }

    /// Logs a message that frames an event: a topic count, the topics, then data. False if it does not.
    function _emitProgramEvent(OutMessage calldata message) private returns (bool) {
        bytes calldata frame = message.payload;
        if (message.destination != EVENT_DESTINATION || message.value != 0 || frame.length == 0) return false;
        uint256 count = uint8(frame[0]);
        uint256 dataStart = 1 + 32 * count;
        if (count == 0 || count > 4 || frame.length < dataStart || _isMirrorTopic(bytes32(frame[1:33]))) return false;

        bytes memory data = frame[dataStart:];
        assembly ("memory-safe") {
            function topic(offset, index) -> value {
                value := calldataload(add(add(offset, 1), mul(32, index)))
            }
            let at := frame.offset
            switch count
            case 1 { log1(add(data, 32), mload(data), topic(at, 0)) }
            case 2 { log2(add(data, 32), mload(data), topic(at, 0), topic(at, 1)) }
            case 3 { log3(add(data, 32), mload(data), topic(at, 0), topic(at, 1), topic(at, 2)) }
            default { log4(add(data, 32), mload(data), topic(at, 0), topic(at, 1), topic(at, 2), topic(at, 3)) }
        }
        return true;
    }

    /// Programs must not be able to forge the Mirror's own logs.
    function _isMirrorTopic(bytes32 topic) private pure returns (bool) {
        return topic == MessageQueueingRequested.selector || topic == ReplyQueueingRequested.selector
            || topic == ValueClaimingRequested.selector || topic == OwnedBalanceTopUpRequested.selector
            || topic == ExecutableBalanceTopUpRequested.selector || topic == StateChanged.selector
            || topic == Message.selector || topic == MessageCallFailed.selector || topic == Reply.selector
            || topic == ReplyCallFailed.selector || topic == ReplyTransferFailed.selector
            || topic == ValueClaimed.selector || topic == ValueClaimFailed.selector
            || topic == TransferLockedValueToInheritorFailed.selector;
    }

    function _exit(address heir) private {
        require(!exited, ProgramExited());
        exited = true;
        inheritor = heir;
        uint256 balance = address(this).balance;
        if (!_pay(heir, balance)) emit TransferLockedValueToInheritorFailed(heir, uint128(balance));
    }

    function _pay(address to, uint256 value) private returns (bool) {
        return value == 0 || _call(to, value, PAYMENT_GAS, "");
    }

    /// Return data is not copied, so a callee cannot make the batch pay for it.
    function _call(address to, uint256 value, uint256 gasLimit, bytes memory input) private returns (bool succeeded) {
        assembly ("memory-safe") {
            succeeded := call(gasLimit, to, value, add(input, 32), mload(input), 0, 0)
        }
    }
}
