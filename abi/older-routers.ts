import { parseAbi } from 'viem/utils';
import { batchStructs, transitionStructs } from './fragments.js';

const beforeV3 = [
  'struct ChainCommitment { StateTransition[] transitions; bytes32 head; }',
  'function commitBatch(Batch batch, uint8 signatureType, bytes[] signatures)',
  'event AnnouncesCommitted(bytes32 head)',
] as const;

/** What differs on a Router with batch layout v2: no `lastAdvancedEthBlock`, and another head event. */
export const routerV2Abi = /* @__PURE__ */ (() =>
  parseAbi([
    ...transitionStructs,
    ...batchStructs,
    ...beforeV3,
    'struct ValidatorsCommitment { bool hasAggregatedPublicKey; Point aggregatedPublicKey; bytes verifiableSecretSharingCommitment; address[] validators; uint256 eraIndex; }',
  ]))();

/** What differs on a Router with batch layout v1: as v2, and a validators commitment always has a key. */
export const routerV1Abi = /* @__PURE__ */ (() =>
  parseAbi([
    ...transitionStructs,
    ...batchStructs,
    ...beforeV3,
    'struct ValidatorsCommitment { Point aggregatedPublicKey; bytes verifiableSecretSharingCommitment; address[] validators; uint256 eraIndex; }',
  ]))();

/** The upload call of Routers from before fees and permits. */
export const feelessUploadAbi = /* @__PURE__ */ parseAbi(['function requestCodeValidation(bytes32 codeId)']);
