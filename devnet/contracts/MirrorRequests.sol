// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Permit, Permits} from "./Permits.sol";

/// What a Mirror asks of the Router.
interface IRouter {
    function mirrorImpl() external view returns (address);
    function wrappedVara() external view returns (address);
    function paused() external view returns (bool);
}

/// The half of a Mirror that users call: each call becomes a log for the validators to read.
abstract contract MirrorRequests {
    event MessageQueueingRequested(bytes32 id, address indexed source, bytes payload, uint128 value, bool callReply);
    event ReplyQueueingRequested(bytes32 repliedTo, address indexed source, bytes payload, uint128 value);
    event ValueClaimingRequested(bytes32 claimedId, address indexed source);
    event OwnedBalanceTopUpRequested(uint128 value);
    event ExecutableBalanceTopUpRequested(uint128 value);

    error EnforcedPause();
    error EtherTransferToRouterFailed();
    error InitMessageNotCreated();
    error InitMessageNotCreatedAndCallerNotInitializer();
    error InvalidFallbackCall();
    error ProgramExited();
    error WVaraTransferFailed();

    /// A selector and the word that holds `callReply`.
    uint256 private constant MIN_ABI_CALL_LENGTH = 36;

    address public immutable router;
    uint256 public nonce;
    address public initializer;
    bool public exited;
    bool internal isSmall;

    constructor(address router_) {
        router = router_;
    }

    function sendMessage(bytes calldata payload, bool callReply) external payable returns (bytes32 messageId) {
        return _queueMessage(payload, callReply);
    }

    function sendReply(bytes32 repliedTo, bytes calldata payload) external payable {
        _requireStarted();
        _payRouter(msg.value);
        emit ReplyQueueingRequested(repliedTo, msg.sender, payload, uint128(msg.value));
    }

    function claimValue(bytes32 claimedId) external {
        _requireStarted();
        emit ValueClaimingRequested(claimedId, msg.sender);
    }

    function executableBalanceTopUp(uint128 value) external {
        _requireActive();
        _topUp(value);
    }

    function executableBalanceTopUpWithPermit(uint128 value, uint256 deadline, uint8 v, bytes32 r, bytes32 s) external {
        _requireActive();
        Permits.tryUse(Permit(deadline, v, r, s), IRouter(router).wrappedVara(), msg.sender, value);
        _topUp(value);
    }

    /// Takes plain ether and, on a Mirror with an ABI interface, turns any other call into a message.
    fallback(bytes calldata input) external payable returns (bytes memory) {
        if (input.length >= MIN_ABI_CALL_LENGTH && !isSmall) {
            return abi.encode(_queueMessage(input, bytes32(input[4:MIN_ABI_CALL_LENGTH]) != 0));
        }
        _requireNotPaused();
        require(input.length == 0 && msg.value != 0, InvalidFallbackCall());
        emit OwnedBalanceTopUpRequested(uint128(msg.value));
        return "";
    }

    function _payRouter(uint256 value) internal {
        if (value == 0) return;
        (bool paid,) = router.call{value: value}("");
        require(paid, EtherTransferToRouterFailed());
    }

    function _requireNotPaused() internal view {
        require(!IRouter(router).paused(), EnforcedPause());
    }

    function _requireActive() private view {
        _requireNotPaused();
        require(!exited, ProgramExited());
    }

    function _requireStarted() private view {
        _requireActive();
        require(nonce != 0, InitMessageNotCreated());
    }

    function _queueMessage(bytes calldata payload, bool callReply) private returns (bytes32 id) {
        _requireActive();
        require(nonce != 0 || msg.sender == initializer, InitMessageNotCreatedAndCallerNotInitializer());
        _payRouter(msg.value);
        id = keccak256(abi.encodePacked(address(this), nonce++));
        emit MessageQueueingRequested(id, msg.sender, payload, uint128(msg.value), callReply);
    }

    function _topUp(uint128 value) private {
        if (value != 0) {
            IERC20 token = IERC20(IRouter(router).wrappedVara());
            require(token.transferFrom(msg.sender, router, value), WVaraTransferFailed());
        }
        emit ExecutableBalanceTopUpRequested(value);
    }
}
