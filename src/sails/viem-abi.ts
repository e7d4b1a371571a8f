import type { Abi, AbiParameter } from 'viem';
import { type IdlEvent, type IdlField, type IdlFunction, type IdlModel, type IdlType, unwrap } from './model.js';

function parameter(name: string, declared: IdlType): AbiParameter {
  const type = unwrap(declared);
  if (type.kind === 'tuple') {
    return { name, type: 'tuple', components: type.fields.map((field) => parameter('', field.type)) };
  }
  if (type.kind !== 'list') return { name, type: type.solidity ?? '' };
  const item = parameter(name, type.item);
  return { ...item, type: `${item.type}[${type.length ?? ''}]` };
}

/** The constructors and functions that ABI mode can reach. */
const abiFunctions = (idl: IdlModel): IdlFunction[] =>
  [...idl.constructors, ...idl.routes.flatMap((route) => route.functions)].filter((item) => item.abi);

/** The Ethereum events. Those that several services share come once. */
function abiEvents(idl: IdlModel): IdlEvent[] {
  const layout = ({ abi, fields }: IdlEvent) => `${abi?.signature}${fields.map((field) => field.indexed)}`;
  const seen = new Set<string>();
  const events = idl.routes.flatMap((route) => route.events);
  return events.filter((event) => event.abi && !seen.has(layout(event)) && seen.add(layout(event)));
}

/**
 * The ABI with which viem calls a program through a Mirror that has an ABI interface, and reads its Ethereum events.
 * Every function takes `callReply` first and returns the id of the message that it queued.
 */
export function toAbi(idl: IdlModel): Abi {
  const input = ({ name, type }: IdlField) => parameter(name, type);
  return [
    ...abiFunctions(idl).map(({ abi, fields, payable }) => ({
      type: 'function' as const,
      name: abi?.name ?? '',
      inputs: [{ name: 'callReply', type: 'bool' }, ...fields.map(input)],
      outputs: [{ name: 'messageId', type: 'bytes32' }],
      stateMutability: payable ? ('payable' as const) : ('nonpayable' as const),
    })),
    ...abiEvents(idl).map(({ abi, fields }) => ({
      type: 'event' as const,
      name: abi?.name ?? '',
      inputs: fields.map((field) => ({ ...input(field), indexed: !!field.indexed })),
    })),
  ];
}
