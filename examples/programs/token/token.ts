// A fungible token by the VFT standard, with IDL v1 and SCALE events. Its interface is token.idl.

import { concat, equal, hex, utf8 } from '../lib/bytes';
import { ActorId, panic, refuseValue, source } from '../lib/gear';
import { Call, emit, readConstructor } from '../lib/sails-v1';
import { Writer } from '../lib/scale';
import { AmountMap, StoredBytes } from '../lib/storage';
import { U256 } from '../lib/u256';

export { STACK_END as __gear_stack_end } from '../lib/allocator';

const SERVICE = 'Vft';
/** 10^24, big-endian. */
const INITIAL_SUPPLY = '00000000000000000000000000000000000000000000d3c21bcecceda1000000';

const admin = changetype<StoredBytes>(memory.data(offsetof<StoredBytes>()));
const name = changetype<StoredBytes>(memory.data(offsetof<StoredBytes>()));
const symbol = changetype<StoredBytes>(memory.data(offsetof<StoredBytes>()));
const decimals = memory.data(1);
const totalSupply = memory.data(32);
const balances = changetype<AmountMap>(memory.data(offsetof<AmountMap>()));
/** By owner and spender. */
const allowances = changetype<AmountMap>(memory.data(offsetof<AmountMap>()));

export function init(): void {
  const args = readConstructor('Init');
  refuseValue('init');
  name.initialize(utf8(args.string()));
  symbol.initialize(utf8(args.string()));
  store<u8>(decimals, args.u8());
  admin.initialize(source());
  balances.initialize();
  allowances.initialize();
  mint(source(), new U256(hex(INITIAL_SUPPLY).reverse()));
}

export function handle(): void {
  const call = new Call(SERVICE);
  call.refuseValue();
  const args = call.args;
  const result = new Writer();
  switch (call.method) {
    case 'Approve':
      result.bool(approve(args.actorId(), args.u256()));
      break;
    case 'Mint':
      result.bool(mint(args.actorId(), args.u256()));
      break;
    case 'Transfer':
      result.bool(transferFrom(source(), args.actorId(), args.u256()));
      break;
    case 'TransferFrom':
      result.bool(transferFrom(args.actorId(), args.actorId(), args.u256()));
      break;
    case 'Allowance':
      result.u256(allowances.get(concat(args.actorId(), args.actorId())));
      break;
    case 'BalanceOf':
      result.u256(balances.get(args.actorId()));
      break;
    case 'Decimals':
      result.u8(load<u8>(decimals));
      break;
    case 'Name':
      result.list(name.get());
      break;
    case 'Symbol':
      result.list(symbol.get());
      break;
    case 'TotalSupply':
      result.u256(U256.load(totalSupply));
      break;
    default:
      call.panicAsUnknown();
  }
  call.reply(result);
}

function approve(spender: ActorId, value: U256): bool {
  const owner = source();
  const key = concat(owner, spender);
  if (equal(owner, spender) || allowances.get(key).equals(value)) return false;
  allowances.set(key, value);
  emit(SERVICE, 'Approval', new Writer().actorId(owner).actorId(spender).u256(value));
  return true;
}

function mint(to: ActorId, value: U256): bool {
  if (!equal(source(), admin.get())) panic('Not admin');
  if (value.isZero()) return false;
  const supply = U256.load(totalSupply).plus(value);
  if (supply.lessThan(value)) panic('NumericOverflow');
  supply.store(totalSupply);
  credit(new Uint8Array(32), to, value);
  return true;
}

function transferFrom(from: ActorId, to: ActorId, value: U256): bool {
  if (equal(from, to) || value.isZero()) return false;
  const spender = source();
  if (!equal(spender, from)) debit(allowances, concat(from, spender), value, 'InsufficientAllowance');
  debit(balances, from, value, 'InsufficientBalance');
  credit(from, to, value);
  return true;
}

function debit(amounts: AmountMap, key: Uint8Array, value: U256, error: string): void {
  const amount = amounts.get(key);
  if (amount.lessThan(value)) panic(error);
  amounts.set(key, amount.minus(value));
}

/** No balance can overflow, since none exceeds the total supply. */
function credit(from: ActorId, to: ActorId, value: U256): void {
  balances.set(to, balances.get(to).plus(value));
  emit(SERVICE, 'Transfer', new Writer().actorId(from).actorId(to).u256(value));
}
