// Bundlers take this for primitives.ts (see `browser` in package.json). A page has viem's Keccak already, and would
// otherwise carry a second one. Node keeps away from it, as viem is slow to load there.

export { bytesToHex as toHex, hexToBytes as toBytes, keccak256 } from 'viem';
