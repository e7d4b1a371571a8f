// The upper-case names are those of `@vara-eth/api/abi`.
export { eip712Abi, eip712Abi as EIP712_ABI } from './eip712.js';
export { errorReplyCallbackAbi, mirrorAbi, mirrorAbi as IMIRROR_ABI } from './mirror.js';
export { routerV1Abi, routerV2Abi } from './older-routers.js';
export { routerAbi, routerAbi as IROUTER_ABI } from './router.js';
export { wrappedVaraAbi, wrappedVaraAbi as IWRAPPEDVARA_ABI } from './wrapped-vara.js';
