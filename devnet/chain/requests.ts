import { type Address, decodeEventLog, type GetEventArgs, type Hex, type RpcLog, toEventSelector } from 'viem';
import { mirrorAbi } from '../../abi/mirror.js';
import { routerAbi } from '../../abi/router.js';
import { ZERO_HASH } from '../../src/protocol/bytes.js';

const ROUTER_REQUESTS = [
  'CodeValidationRequested',
  'ProgramCreated',
  'ComputationSettingsChanged',
  'StorageSlotChanged',
  'ValidatorsCommittedForEra',
  'ProtocolVersionChanged',
] as const;
const ROUTER_RESULTS = ['CodeGotValidated', 'BatchCommitted'] as const;
const MIRROR_REQUESTS = [
  'MessageQueueingRequested',
  'ReplyQueueingRequested',
  'ValueClaimingRequested',
  'OwnedBalanceTopUpRequested',
  'ExecutableBalanceTopUpRequested',
] as const;

type ContractAbi = typeof routerAbi | typeof mirrorAbi;

type Event<From, Abi extends ContractAbi, Name> = Name extends string
  ? {
      from: From;
      address: Address;
      txHash: Hex;
      eventName: Name;
      args: GetEventArgs<Abi, Name, { EnableUnion: false; IndexedOnly: false; Required: true }>;
    }
  : never;

/** A log by which a user or the Router asks something of the executor. */
export type ChainRequest =
  | Event<'router', typeof routerAbi, (typeof ROUTER_REQUESTS)[number]>
  | Event<'mirror', typeof mirrorAbi, (typeof MIRROR_REQUESTS)[number]>;

type RouterResult = Event<'router', typeof routerAbi, (typeof ROUTER_RESULTS)[number]>;

/** What the Router holds as of one block, as far as its logs tell. */
export interface Ledger {
  programs: ReadonlySet<Address>;
  /** Codes that await a verdict, with the transaction that brought each. */
  requestedCodes: ReadonlyMap<Hex, Hex>;
  batchHash: Hex;
}

export const EMPTY_LEDGER: Ledger = { programs: new Set(), requestedCodes: new Map(), batchHash: ZERO_HASH };

function createDecoder(from: 'router' | 'mirror', abi: ContractAbi, names: readonly string[]) {
  const events = abi.flatMap((item) => (item.type === 'event' && names.includes(item.name) ? [item] : []));
  const byTopic = new Map(events.map((event) => [toEventSelector(event), event]));
  return ({ address, topics, data, transactionHash }: RpcLog): ChainRequest | RouterResult | undefined => {
    const event = topics[0] && byTopic.get(topics[0]);
    if (!event) return undefined;
    const { eventName, args } = decodeEventLog({ abi: [event], topics, data });
    const lowered = Object.entries(args).map(([name, value]) => [
      name,
      typeof value === 'string' ? value.toLowerCase() : value,
    ]);
    return { from, address, txHash: transactionHash, eventName, args: Object.fromEntries(lowered) } as ChainRequest;
  };
}

/** Reads a block's logs, given the ledger before it. Only the Router and its own Mirrors are believed. */
export function createLogReader(router: Address) {
  const decodeRouter = createDecoder('router', routerAbi, [...ROUTER_REQUESTS, ...ROUTER_RESULTS]);
  const decodeMirror = createDecoder('mirror', mirrorAbi, MIRROR_REQUESTS);
  return (logs: readonly RpcLog[], before: Ledger): { requests: ChainRequest[]; ledger: Ledger } => {
    let { programs, requestedCodes, batchHash } = before;
    const requests: ChainRequest[] = [];
    for (const log of logs) {
      const event = log.address === router ? decodeRouter(log) : programs.has(log.address) && decodeMirror(log);
      if (!event) continue;
      if (event.eventName === 'BatchCommitted') {
        batchHash = event.args.hash;
      } else if (event.eventName === 'CodeGotValidated') {
        requestedCodes = new Map([...requestedCodes].filter(([codeId]) => codeId !== event.args.codeId));
      } else {
        requests.push(event);
        if (event.eventName === 'ProgramCreated') programs = new Set(programs).add(event.args.actorId);
        if (event.eventName === 'CodeValidationRequested') {
          requestedCodes = new Map(requestedCodes).set(event.args.codeId, event.txHash);
        }
      }
    }
    return { requests, ledger: { programs, requestedCodes, batchHash } };
  };
}
