import type { Abi, AbiEvent, Address, ContractEventName, Hex, Log, ParseEventLogsReturnType } from 'viem';
import { parseEventLogs, toEventSelector } from 'viem/utils';
import { lowerAddresses } from './rpc.js';

/** A mined log with its `eventName` and `args`. */
export type DecodedLog<abi extends Abi, name extends ContractEventName<abi>> = ParseEventLogsReturnType<
  abi,
  name,
  true
>[number];

/** The logs of `address` that are the named event. Anyone can emit a look-alike, so the address is never optional. */
export function eventsIn<const abi extends Abi, name extends ContractEventName<abi>>(
  logs: readonly Log[],
  address: Address,
  abi: abi,
  eventName: name,
): DecodedLog<abi, name>[] {
  const own = logs.filter((log) => log.address.toLowerCase() === address);
  return lowerAddresses(parseEventLogs({ abi, eventName, logs: own })) as DecodedLog<abi, name>[];
}

export const topicsOf = <const abi extends Abi>(abi: abi, ...names: ContractEventName<abi>[]): Hex[] =>
  abi
    .filter((item): item is AbiEvent => item.type === 'event' && (names as string[]).includes(item.name))
    .map(toEventSelector);
