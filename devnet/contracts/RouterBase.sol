// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Pausable} from "@openzeppelin/contracts/utils/Pausable.sol";
import {OwnedProxyLogic} from "./OwnedProxyLogic.sol";

/// What all parts of the Router share: its genesis, the addresses it works with, and the pause.
abstract contract RouterBase is OwnedProxyLogic, Pausable {
    struct Genesis {
        bytes32 hash;
        uint32 number;
        uint48 timestamp;
    }

    struct Addresses {
        address mirror;
        address wrappedVara;
        address middleware;
    }

    error GenesisHashAlreadySet();
    error GenesisHashNotFound();
    error RouterGenesisHashNotInitialized();

    Genesis internal _genesis;
    Addresses internal _addresses;

    /// A block cannot see its own hash, so a later one fills it in.
    function lookupGenesisHash() external {
        require(_genesis.hash == 0, GenesisHashAlreadySet());
        _genesis.hash = blockhash(_genesis.number);
        require(_genesis.hash != 0, GenesisHashNotFound());
    }

    function setMirror(address mirror) external onlyOwner {
        _addresses.mirror = mirror;
    }

    function pause() external onlyOwner {
        _pause();
    }

    function unpause() external onlyOwner {
        _unpause();
    }

    function genesisBlockHash() external view returns (bytes32) {
        return _genesis.hash;
    }

    function genesisTimestamp() external view returns (uint48) {
        return _genesis.timestamp;
    }

    function mirrorImpl() external view returns (address) {
        return _addresses.mirror;
    }

    function wrappedVara() external view returns (address) {
        return _addresses.wrappedVara;
    }

    function middleware() external view returns (address) {
        return _addresses.middleware;
    }

    function _startGenesis() internal {
        _genesis = Genesis(0, uint32(block.number), uint48(block.timestamp));
    }

    function _requireGenesisHash() internal view {
        require(_genesis.hash != 0, RouterGenesisHashNotInitialized());
    }
}
