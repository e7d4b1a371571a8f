import { parseAbi } from 'viem/utils';

/** EIP-5267, by which the Router and wVARA publish their signing domains. */
export const eip712Abi = /* @__PURE__ */ parseAbi([
  'function eip712Domain() view returns (bytes1 fields, string name, string version, uint256 chainId, address verifyingContract, bytes32 salt, uint256[] extensions)',
  'event EIP712DomainChanged()',
]);
