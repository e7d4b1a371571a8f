import { Bytes } from '@polkadot/types-codec/extended/Bytes';
import type { Registry } from '@polkadot/types-codec/types';
import { type Address, type Hex, numberToHex } from 'viem';
import { toBytes, toHex } from '../../src/protocol/bytes.js';
import { readCustomSection } from '../../src/protocol/wasm/sections.js';
import type { ChainFollower, EthBlock } from '../chain/follower.js';
import type { ChainRequest } from '../chain/requests.js';
import type { Codes } from '../executor/codes.js';
import { badRequest, found, param } from './errors.js';
import type { RpcApi } from './session.js';

const NODE_VERSION = '2.0.0';
const RUNTIME_ID = 2n;
const CODE_MISSING = 'Failed to get code by supplied id';

const withScaleLength = (bytes: Uint8Array): Hex => toHex(new Bytes({} as Registry, toHex(bytes)).toU8a());

function refuseCode(problem: string): never {
  throw badRequest(problem);
}

function requestJson(request: ChainRequest, block: EthBlock): object {
  const fields: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(request.args)) {
    const key = name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    fields[key] = name === 'payload' ? Array.from(toBytes(value as Hex)) : value;
  }
  if (request.eventName === 'CodeValidationRequested') {
    Object.assign(fields, { timestamp: block.timestamp, tx_hash: request.txHash });
  } else if (request.eventName === 'ProtocolVersionChanged') {
    fields.new_protocol_version = numberToHex(request.args.newProtocolVersion);
  }
  const event = { [request.eventName]: fields };
  return request.from === 'router' ? { Router: event } : { Mirror: { actor_id: request.address, event } };
}

/** The methods about the node, Ethereum's blocks and code. */
export function chainMethods(chain: ChainFollower, codes: Codes, router: Address): RpcApi['methods'] {
  const blockAt = (hash: unknown) =>
    found(hash == null ? chain.head : chain.find(param.hash(hash, 'block hash')), 'Requested block is not synced');
  const codeOf = (codeId: unknown) => codes.find(param.hash(codeId, 'code id'));
  return {
    version: () => NODE_VERSION,
    routerAddress: () => router,
    block_header([hash]) {
      const block = blockAt(hash);
      return [block.hash, { height: block.number, timestamp: block.timestamp, parent_hash: block.parentHash }];
    },
    block_events([hash]) {
      const block = blockAt(hash);
      return block.requests.map((request) => requestJson(request, block));
    },
    code_getOriginal: ([codeId]) => withScaleLength(found(codeOf(codeId), CODE_MISSING).wasm),
    code_getInstrumented([runtimeId, codeId]) {
      const code = param.uint(runtimeId, 'runtime id', 32) === RUNTIME_ID ? codeOf(codeId) : undefined;
      return withScaleLength(found(code, CODE_MISSING).prepared.instrumented);
    },
    code_readWasmCustomSection([codeId, name]) {
      const code = codeOf(codeId);
      if (typeof name !== 'string') return param.fail('section name', 'a string', name);
      const section = code && readCustomSection(code.wasm, name, refuseCode);
      return section ? toHex(section) : null;
    },
  };
}
