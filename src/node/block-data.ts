import type { Address, Hex } from 'viem';
import { toBytes } from '../protocol/bytes.js';
import { response } from '../protocol/check.js';
import { camelCaseKeys } from './json-rpc.js';
import { smallInteger } from './program-data.js';

/** An Ethereum block that the node has synced. */
export interface BlockHeader {
  hash: Hex;
  height: number;
  /** In seconds. */
  timestamp: number;
  parentHash: Hex;
}

/** What the Router asked of the executor. */
export type RouterRequestEvent =
  | { CodeValidationRequested: { codeId: Hex; timestamp: number; txHash: Hex } }
  | { ProgramCreated: { actorId: Address; codeId: Hex } }
  | { ComputationSettingsChanged: { threshold: bigint; wvaraPerSecond: bigint } }
  | { StorageSlotChanged: { slot: Hex } }
  | { ValidatorsCommittedForEra: { eraIndex: bigint } }
  | { ProtocolVersionChanged: { newProtocolVersion: Hex } };

/** What a user asked of a program through its Mirror. */
export type MirrorRequestEvent =
  | { MessageQueueingRequested: { id: Hex; source: Address; payload: number[]; value: bigint; callReply: boolean } }
  | { ReplyQueueingRequested: { repliedTo: Hex; source: Address; payload: number[]; value: bigint } }
  | { ValueClaimingRequested: { claimedId: Hex; source: Address } }
  | { OwnedBalanceTopUpRequested: { value: bigint } }
  | { ExecutableBalanceTopUpRequested: { value: bigint } };

/** A request in an Ethereum block. A variant from a newer node is passed on unchecked. */
export type BlockRequestEvent =
  { Router: RouterRequestEvent } | { Mirror: { actorId: Address; event: MirrorRequestEvent } };

export function headerFromWire(wire: unknown): BlockHeader {
  const [hash, rest] = response.array(wire, 'header');
  const { height, timestamp, parent_hash } = response.object(rest, 'header');
  return {
    hash: response.hash(hash, 'block hash'),
    height: smallInteger(height, 'height'),
    timestamp: smallInteger(timestamp, 'timestamp'),
    parentHash: response.hash(parent_hash, 'parent_hash'),
  };
}

type Fields = Record<string, (wire: unknown, name: string) => unknown>;

function fieldsByVariant(): Record<string, Fields> {
  const { hash, address, boolean } = response;
  const value = (wire: unknown, name: string) => response.uint(wire, name, 128);
  const payload = (wire: unknown, name: string) => [...toBytes(response.byteArray(wire, name))];
  const quantity = (wire: unknown, name: string) =>
    typeof wire === 'string' && /^0x[\da-f]+$/i.test(wire) ? wire : response.fail(name, 'a hex quantity', wire);
  return {
    CodeValidationRequested: { codeId: hash, timestamp: smallInteger, txHash: hash },
    ProgramCreated: { actorId: address, codeId: hash },
    ComputationSettingsChanged: { threshold: value, wvaraPerSecond: value },
    StorageSlotChanged: { slot: hash },
    ValidatorsCommittedForEra: { eraIndex: value },
    ProtocolVersionChanged: { newProtocolVersion: quantity },
    MessageQueueingRequested: { id: hash, source: address, payload, value, callReply: boolean },
    ReplyQueueingRequested: { repliedTo: hash, source: address, payload, value },
    ValueClaimingRequested: { claimedId: hash, source: address },
    OwnedBalanceTopUpRequested: { value },
    ExecutableBalanceTopUpRequested: { value },
  };
}

export function blockEventsFromWire(wire: unknown): BlockRequestEvent[] {
  const variants = Object.entries(fieldsByVariant());
  const readVariant = (event: unknown) => {
    const tagged = response.object(event, 'an event');
    const [variant, readers] = variants.find(([name]) => name in tagged) ?? [];
    if (!variant || !readers) return tagged;
    const fields = response.object(tagged[variant], variant);
    const checked = Object.entries(readers).map(([name, read]) => [name, read(fields[name], `${variant}.${name}`)]);
    return { [variant]: Object.fromEntries(checked) };
  };
  return response.array(camelCaseKeys(wire), 'events').map((item) => {
    const { Router, Mirror } = response.object(item, 'an event');
    if (Router !== undefined) return { Router: readVariant(Router) as RouterRequestEvent };
    const { actorId, event } = response.object(Mirror, 'a Mirror event');
    return {
      Mirror: { actorId: response.address(actorId, 'actor_id'), event: readVariant(event) as MirrorRequestEvent },
    };
  });
}
