// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Point} from "../../devnet/contracts/Commitments.sol";
import {Frost} from "../../devnet/contracts/Frost.sol";

/// The Router only ever verifies batch digests. This takes any message.
contract Harness {
    function verify(Point memory key, bytes32 message, bytes memory signature) external pure returns (bool) {
        (Point memory commitment, uint256 z) = abi.decode(signature, (Point, uint256));
        return Frost.verify(key, message, commitment, z);
    }

    /// Makes several calls in one transaction, and passes on the first revert.
    function callAll(address target, bytes[] calldata inputs) external {
        for (uint256 i; i < inputs.length; i++) {
            (bool succeeded, bytes memory output) = target.call(inputs[i]);
            if (succeeded) continue;
            assembly {
                revert(add(output, 32), mload(output))
            }
        }
    }
}
