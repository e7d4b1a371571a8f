// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Burnable} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Burnable.sol";
import {ERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Permit.sol";
import {OwnedProxyLogic} from "./OwnedProxyLogic.sol";

/// The devnet's wVARA. For local use only.
contract WrappedVara is ERC20Burnable, ERC20Permit, OwnedProxyLogic {
    string private constant NAME = "Wrapped Vara";

    // A proxy cannot see what a constructor stores, so the name and symbol come from the overrides below.
    constructor() ERC20("", "") ERC20Permit(NAME) {}

    function initialize(address initialOwner) external initializer {
        _transferOwnership(initialOwner);
        _mint(initialOwner, 1_000_000 * 10 ** decimals());
    }

    function reinitialize() external onlyOwner reinitializer(_getInitializedVersion() + 1) {
        _transferOwnership(owner());
    }

    function mint(address to, uint256 amount) external onlyOwner {
        _mint(to, amount);
    }

    function name() public pure override returns (string memory) {
        return NAME;
    }

    function symbol() public pure override returns (string memory) {
        return "WVARA";
    }

    function decimals() public pure override returns (uint8) {
        return 12;
    }
}
