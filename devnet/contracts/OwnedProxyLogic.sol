// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Initializable} from "@openzeppelin/contracts/proxy/utils/Initializable.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";

/// Logic that runs behind an ERC-1967 proxy. Its `initialize` sets the proxy's owner.
abstract contract OwnedProxyLogic is Ownable, Initializable, UUPSUpgradeable {
    constructor() Ownable(msg.sender) {
        _disableInitializers();
    }

    function _authorizeUpgrade(address) internal override onlyOwner {}
}
