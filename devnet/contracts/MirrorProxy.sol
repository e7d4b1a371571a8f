// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IRouter} from "./MirrorRequests.sol";

/// The contract at each program's address. It asks the Router for the Mirror logic and delegates the call to it.
library MirrorProxy {
    // Tools tell the two kinds apart by code size, so each is padded with zeros to its size on the real network.
    uint16 private constant SMALL_SIZE = 80;
    uint16 private constant ABI_SIZE = 745;

    /// Reverts without data if the address is taken.
    function deploy(bytes32 salt, bool isSmall) internal returns (address proxy) {
        bytes memory initCode = bytes.concat(
            abi.encodePacked(hex"61", isSmall ? SMALL_SIZE : ABI_SIZE, hex"80600a5f395ff3"), // return the code below
            abi.encodePacked(hex"63", IRouter.mirrorImpl.selector, hex"5f52"), // mstore(0, selector)
            abi.encodePacked(hex"60205f6004601c73", address(this), hex"5afa"), // ok := staticcall(router), into 0
            hex"5f5f365f5f51" hex"365f5f37" hex"5af416" // ok := and(ok, delegatecall(mload(0), calldata))
            hex"3d5f5f3e" hex"3d5f82603d57" hex"fd5bf3" // pass the result on: return if ok, else revert
        );
        assembly ("memory-safe") {
            proxy := create2(0, add(initCode, 32), mload(initCode), salt)
        }
        require(proxy != address(0));
    }
}
