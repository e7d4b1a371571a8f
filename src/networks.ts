import type { Address } from 'viem';
import type { Point } from './protocol/curve.js';
import type { ReceiptRequirement } from './protocol/verify-receipt.js';

/** What a client trusts about a network's pre-confirmations. It never comes from the node. */
export interface ReceiptPolicy {
  /** The weakest attestation to accept. */
  require: ReceiptRequirement;
  /** The FROST group key: a pinned point, or `'router'` on a network that keeps the Router's key current. */
  groupKey?: Point | 'router';
}

/** A Vara.eth deployment and where to reach it. To use your own endpoints, spread a preset and replace them. */
export interface Network {
  name: string;
  /** Of the Ethereum chain. */
  chainId: number;
  router: Address;
  /** The Ethereum block in which the Router was deployed. */
  deployBlock: number;
  /** Ethereum endpoints, in order of preference. */
  ethRpc: readonly string[];
  /** Vara.eth nodes, in order of preference. Subscriptions need `ws` or `wss`. */
  nodeRpc: readonly string[];
  /** The usual time between Ethereum blocks, in milliseconds. Polling follows it. */
  blockTimeMs: number;
  receipts: ReceiptPolicy;
}

export const DEVNET_CHAIN_ID = 31_337;

/** `vara-eth-kit dev` with its default ports and receipts, for a dApp in another process or in a browser. */
export const local: Network = {
  name: 'devnet',
  chainId: DEVNET_CHAIN_ID,
  router: '0xcf7ed3acca5a467e9e704c703e8d87f634fb0fc9',
  deployBlock: 4,
  ethRpc: ['http://127.0.0.1:8545'],
  nodeRpc: ['ws://127.0.0.1:9944'],
  blockTimeMs: 1000,
  receipts: { require: 'threshold', groupKey: 'router' },
};

/** Vara.eth on Ethereum mainnet, from its public documents. */
export const mainnet: Network = {
  name: 'mainnet',
  chainId: 1,
  router: '0x9c13fe9242dfe2ba2cd446480a9308279aa74cb6',
  deployBlock: 24_734_869,
  ethRpc: ['https://mainnet-reth-rpc.gear-tech.io'],
  nodeRpc: [
    'wss://validator-1-eth.vara.network',
    'wss://validator-2-eth.vara.network',
    'wss://validator-3-eth.vara.network',
    'wss://validator-4-eth.vara.network',
  ],
  blockTimeMs: 12_000,
  receipts: { require: 'validator' },
};

/** Vara.eth on the Hoodi testnet, from its public documents. */
export const hoodi: Network = {
  name: 'hoodi',
  chainId: 560_048,
  router: '0xe549b0afeda978271ff7e712232b9f7f39a0b060',
  deployBlock: 2_428_899,
  ethRpc: ['https://hoodi-reth-rpc.gear-tech.io'],
  nodeRpc: [
    'wss://vara-eth-validator-1.gear-tech.io',
    'wss://vara-eth-validator-2.gear-tech.io',
    'wss://vara-eth-validator-3.gear-tech.io',
    'wss://vara-eth-validator-4.gear-tech.io',
  ],
  blockTimeMs: 12_000,
  receipts: { require: 'validator' },
};
