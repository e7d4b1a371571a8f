import { type Command, InvalidArgumentError } from 'commander';
import type { Address } from 'viem';
import { hoodi, local, mainnet } from '../../src/networks.js';
import { hex, integer, jsonOption, list, option } from '../options.js';

export const NETWORKS = { local, hoodi, mainnet };

/** What every command that works with a program takes. */
export interface ConnectionFlags {
  network?: keyof typeof NETWORKS;
  ethRpc?: string[];
  nodeRpc?: string[];
  router?: Address;
  keyFile?: string;
  /** In milliseconds. */
  timeout?: number;
  json?: boolean;
}

export function addConnectionOptions(command: Command): Command {
  const seconds = integer(1, 86_400);
  return command
    .addOption(option('--network <name>', 'network to use (default: the running dev)').choices(Object.keys(NETWORKS)))
    .addOption(option('--eth-rpc <url>', 'Ethereum endpoint; repeatable').argParser(list))
    .addOption(option('--node-rpc <url>', 'Vara.eth node; repeatable').argParser(list))
    .addOption(option('--router <address>', 'address of the Router').argParser(hex(20)))
    .addOption(option('--timeout <seconds>', 'how long to wait').argParser((text) => seconds(text) * 1000))
    .addOption(jsonOption());
}

export const keyFileOption = () =>
  option('--key-file <file>', "file with the private key (default: VARA_ETH_PRIVATE_KEY, or a devnet's first account)");

export const idlOption = () => option('--idl <file>', "the program's IDL (default: the one its code embeds)");

export const encodingOption = () =>
  option('--encoding <encoding>', 'how to encode; abi is Solidity ABI mode').choices(['scale', 'abi']);

/** An exact amount with up to `decimals` places, in base units. */
export function amount(decimals: number): (text: string) => bigint {
  return (text) => {
    const [, whole, fraction = ''] = /^(\d{1,40})(?:\.(\d+))?$/.exec(text.trim()) ?? [];
    if (whole && fraction.length <= decimals) return BigInt(whole + fraction.padEnd(decimals, '0'));
    throw new InvalidArgumentError(
      decimals ? `Expected a number with at most ${decimals} decimals.` : 'Expected a whole number.',
    );
  };
}

export const valueOption = () => option('--value <wei>', 'ether to attach, in wei').argParser(amount(0));

export const ARGUMENTS_HELP = 'one JSON value each; text, hex and variant names need no quotes';
