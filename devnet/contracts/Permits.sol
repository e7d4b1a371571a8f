// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Permit.sol";

/// An EIP-2612 signature that lets the calling contract spend its owner's tokens.
struct Permit {
    uint256 deadline;
    uint8 v;
    bytes32 r;
    bytes32 s;
}

library Permits {
    /// Failure is ignored, since an allowance may already exist.
    function tryUse(Permit memory permit, address token, address owner, uint256 value) internal {
        try IERC20Permit(token).permit(owner, address(this), value, permit.deadline, permit.v, permit.r, permit.s) {}
            catch {}
    }
}
