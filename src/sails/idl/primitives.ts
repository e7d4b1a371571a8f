import type { IdlType } from '../model.js';

export const UNIT: IdlType = { kind: 'unit', minSize: 0 };

export const BOOL: IdlType = { kind: 'bool', minSize: 1, solidity: 'bool' };

export const fixedBytes = (length: number, solidity?: string): IdlType => ({
  kind: 'bytes',
  length,
  minSize: length,
  solidity,
});

const integer = (bits: number, signed: boolean, nonZero: boolean, solidity?: string): IdlType => ({
  kind: 'int',
  bits,
  signed,
  nonZero,
  minSize: bits / 8,
  solidity,
});

/** The name that interface ids use, the type, the name in IDL v1, and IDL v2's other name. */
type Primitive = [name: string, type: IdlType, v1?: string, v2?: string];

/** The built-in type that `written` names. */
export function primitive(written: string, generation: 1 | 2): Primitive | undefined {
  const [, family, width] = /^(u|i|nat)(8|16|32|64|128|(?<=t)256)$/.exec(written) ?? [];
  const v2 = generation === 2;
  if (family === 'nat') return v2 ? undefined : [written, integer(Number(width), false, true)];
  if (family)
    return [
      written,
      integer(Number(width), family === 'i', false, written === 'u8' ? undefined : written.replace(/i?(?=\d)/, 'int')),
    ];
  const others: Primitive[] = [
    ['bool', BOOL],
    ['char', { kind: 'char', minSize: 4 }],
    ['String', { kind: 'string', minSize: 1, solidity: 'string' }, 'str', 'string'],
    ['ActorId', { kind: 'actor', minSize: 32, solidity: 'address' }, 'actor_id', 'actor'],
    ['CodeId', fixedBytes(32), 'code_id', 'code'],
    ['MessageId', fixedBytes(32), 'message_id', 'messageid'],
    ['H256', fixedBytes(32, v2 ? 'bytes32' : undefined), 'h256'],
    ['H160', fixedBytes(20, v2 ? 'address' : undefined), 'h160'],
    ['U256', integer(256, false, false), 'u256'],
  ];
  return others.find(([name, , v1 = name, other = v1]) =>
    v2 ? written === name || written === other : written === v1,
  );
}
