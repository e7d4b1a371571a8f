export { keccak256 as keccak, toBytes, toHex } from '../../protocol/primitives.js';
