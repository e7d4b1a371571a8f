import type { IdlType } from '../model.js';

export const UNIT: IdlType = { kind: 'unit', minSize: 0 };

export const BOOL: IdlType = { kind: 'bool', minSize: 1, solidity: 'bool' };

export const fixedBytes = (length: number, solidity?: string): IdlType => ({
  kind: 'bytes',
  length,
  minSize: length,
  solidity,
});

/** The name that interface ids use, the name in IDL v1, and IDL v2's other name. */
const SPELLINGS = [
  ['bool', 'bool'],
  ['char', 'char'],
  ['String', 'str', 'string'],
  ['ActorId', 'actor_id', 'actor'],
  ['CodeId', 'code_id', 'code'],
  ['MessageId', 'message_id', 'messageid'],
  ['H256', 'h256', 'h256'],
  ['H160', 'h160', 'h160'],
  ['U256', 'u256', 'u256'],
];

/** The built-in type that `written` names, with the name that interface ids know it by. */
export function primitive(written: string, generation: 1 | 2): { name: string; type: IdlType } | undefined {
  const [spelled] = SPELLINGS.find(([own, v1, v2]) => (generation === 1 ? [v1] : [own, v2]).includes(written)) ?? [];
  const name = spelled ?? written;
  const [, family, width] = /^(u|i|nat|U)(8|16|32|64|128|256)$/.exec(name) ?? [];
  const bits = Number(width);
  const nonZero = family === 'nat';
  const signed = family === 'i';
  if (family && (nonZero ? generation === 1 : spelled || (family !== 'U' && bits < 256))) {
    const solidity = nonZero || name === 'u8' || bits === 256 ? undefined : `${signed ? '' : 'u'}int${bits}`;
    return { name, type: { kind: 'int', bits, signed, nonZero, minSize: bits / 8, solidity } };
  }
  const others: Record<string, IdlType> = {
    bool: BOOL,
    char: { kind: 'char', minSize: 4 },
    String: { kind: 'string', minSize: 1, solidity: 'string' },
    ActorId: { kind: 'actor', minSize: 32, solidity: 'address' },
    H256: fixedBytes(32, generation === 2 ? 'bytes32' : undefined),
    H160: fixedBytes(20, generation === 2 ? 'address' : undefined),
  };
  return spelled ? { name, type: others[name] ?? fixedBytes(32) } : undefined;
}
