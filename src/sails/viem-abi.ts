import type { Abi, AbiParameter } from 'viem';
import { type IdlModel, type IdlType, unwrap } from './model.js';

function parameter(name: string, declared: IdlType): AbiParameter {
  const type = unwrap(declared);
  if (type.kind === 'tuple') {
    return { name, type: 'tuple', components: type.fields.map((field) => parameter('', field.type)) };
  }
  if (type.kind !== 'list') return { name, type: type.solidity ?? '' };
  const item = parameter(name, type.item);
  return { ...item, type: `${item.type}[${type.length ?? ''}]` };
}

/**
 * The ABI with which viem calls a program through a Mirror that has an ABI interface, and reads its Ethereum events.
 * Every function takes `callReply` first and returns the id of the message that it queued.
 */
export function toAbi(idl: IdlModel): Abi {
  const functions = [...idl.constructors, ...idl.routes.flatMap((route) => route.functions)];
  return [...functions, ...idl.routes.flatMap((route) => route.events)].flatMap((member): Abi[number] | [] => {
    if (!member.abi) return [];
    const { name } = member.abi;
    const inputs = member.fields.map((field) => ({
      ...parameter(field.name, field.type),
      ...(field.indexed && { indexed: true }),
    }));
    if ('type' in member) return { type: 'event', name, inputs };
    return {
      type: 'function',
      name,
      inputs: [{ name: 'callReply', type: 'bool' }, ...inputs],
      outputs: [{ name: 'messageId', type: 'bytes32' }],
      stateMutability: member.payable ? 'payable' : 'nonpayable',
    };
  });
}
