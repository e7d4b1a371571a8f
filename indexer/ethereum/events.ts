import type { Hex } from 'viem';
import { AbiReader, hashSignature, ifWellFormed } from './abi-reader.js';
import type { Log } from './wire.js';

// Parameter types, with `*` on those that are indexed. A test holds these to abi/, which is slow to load.
const ROUTER = {
  CodeValidationRequested: 'bytes32',
  CodeGotValidated: 'bytes32,*bool',
  ProgramCreated: 'address,*bytes32',
  MBCommitted: 'bytes32',
  AnnouncesCommitted: 'bytes32',
  EBCommitted: 'bytes32',
  ValidatorsCommittedForEra: 'uint256',
  BatchCommitted: 'bytes32',
  ProtocolVersionChanged: 'uint256',
  StorageSlotChanged: 'bytes32',
  ComputationSettingsChanged: 'uint64,uint128',
  Paused: 'address',
  Unpaused: 'address',
  Upgraded: '*address',
  Initialized: 'uint64',
  OwnershipTransferred: '*address,*address',
  EIP712DomainChanged: '',
};

const MIRROR = {
  MessageQueueingRequested: 'bytes32,*address,bytes,uint128,bool',
  ReplyQueueingRequested: 'bytes32,*address,bytes,uint128',
  ValueClaimingRequested: 'bytes32,*address',
  OwnedBalanceTopUpRequested: 'uint128',
  ExecutableBalanceTopUpRequested: 'uint128',
  StateChanged: 'bytes32',
  Message: 'bytes32,*address,bytes,uint128',
  MessageCallFailed: 'bytes32,*address,uint128',
  Reply: 'bytes,uint128,bytes32,*bytes4',
  ReplyCallFailed: 'uint128,bytes32,*bytes4',
  ReplyTransferFailed: 'address,uint128',
  ValueClaimed: 'bytes32,uint128',
  ValueClaimFailed: 'bytes32,uint128',
  TransferLockedValueToInheritorFailed: 'address,uint128',
};

export type RouterEventName = keyof typeof ROUTER;
export type MirrorEventName = keyof typeof MIRROR;

function prepare<Name extends string>(events: Record<Name, string>) {
  const layouts = (Object.entries(events) as [Name, string][]).map(([name, parameters]) => {
    const types = parameters.split(',').filter(Boolean);
    const inData = types.filter((type) => !type.startsWith('*'));
    const layout = {
      name,
      topics: 1 + types.length - inData.length,
      words: inData.length,
      bytes: inData.indexOf('bytes'),
    };
    return [hashSignature(`${name}(${parameters.replaceAll('*', '')})`), layout] as const;
  });
  const byTopic = new Map<Hex | undefined, (typeof layouts)[number][1]>(layouts);
  return {
    hasTopic: (topic: Hex | undefined) => byTopic.has(topic),
    /** The event that a log is, if its topics and data all fit. */
    nameOf({ topics, data }: Pick<Log, 'topics' | 'data'>): Name | null {
      const layout = byTopic.get(topics[0]);
      if (layout?.topics !== topics.length || data.length < 2 + layout.words * 64) return null;
      return layout.bytes < 0 || ifWellFormed(() => new AbiReader(data).bytes(layout.bytes)) ? layout.name : null;
    },
  };
}

export const routerEvents = prepare(ROUTER);
export const mirrorEvents = prepare(MIRROR);
