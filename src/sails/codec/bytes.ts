export { keccak, toBytes, toHex } from '../../protocol/bytes.js';
