// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Point} from "./Commitments.sol";

/// Verifies FROST(secp256k1, KECCAK-256) signatures.
library Frost {
    uint256 private constant P = 0xfffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc2f;
    uint256 private constant N = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141;
    bytes32 private constant CHALLENGE_TAG = "FROST-secp256k1-KECCAK256-v1chal";
    uint8 private constant TAG_LENGTH = 32;

    /// `x` is passed to `ecrecover` as a scalar, so it must be below the group order.
    function isValidKey(Point memory key) internal pure returns (bool) {
        return key.x < N && isOnCurve(key);
    }

    /// Whether `z·G - c·key` is `commitment`. `ecrecover` does the two multiplications, and gives the sum's address.
    function verify(Point memory key, bytes32 message, Point memory commitment, uint256 z) internal pure returns (bool) {
        if (z == 0 || z >= N || !isOnCurve(commitment)) return false;
        uint256 c = challenge(key, message, commitment);
        if (c == 0) return false;
        address sum = ecrecover(
            bytes32(N - mulmod(z, key.x, N)), uint8(27 + (key.y & 1)), bytes32(key.x), bytes32(N - mulmod(c, key.x, N))
        );
        return sum != address(0) && sum == address(uint160(uint256(keccak256(abi.encode(commitment)))));
    }

    /// RFC 9380 `hash_to_field` with `expand_message_xmd`: 48 bytes, reduced modulo the group order.
    function challenge(Point memory key, bytes32 message, Point memory commitment) private pure returns (uint256) {
        bytes memory input = abi.encodePacked(new bytes(136), compress(commitment), compress(key), message, uint16(48));
        bytes32 b0 = expand(input, 0);
        bytes32 b1 = expand(abi.encode(b0), 1);
        bytes32 b2 = expand(abi.encode(b0 ^ b1), 2);
        return addmod(mulmod(uint256(b1), 1 << 128, N), uint256(b2) >> 128, N);
    }

    function expand(bytes memory input, uint8 counter) private pure returns (bytes32) {
        return keccak256(abi.encodePacked(input, counter, CHALLENGE_TAG, TAG_LENGTH));
    }

    function compress(Point memory point) private pure returns (bytes memory) {
        return abi.encodePacked(uint8(2 + (point.y & 1)), point.x);
    }

    function isOnCurve(Point memory point) private pure returns (bool) {
        return mulmod(point.y, point.y, P) == addmod(mulmod(mulmod(point.x, point.x, P), point.x, P), 7, P);
    }
}
