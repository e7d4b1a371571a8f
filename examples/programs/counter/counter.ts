// A counter with IDL v2, Ethereum events and Solidity ABI mode. Its interface is counter.idl.

import { hex } from '../lib/bytes';
import { refuseValue, source, value } from '../lib/gear';
import { abiWord, Call, CONSTRUCTORS, emitLog } from '../lib/sails-v2';
import { U256 } from '../lib/u256';

export { STACK_END as __gear_stack_end } from '../lib/allocator';

// Sails derives the interface id, the entry ids and the selectors from the IDL. Here they are written out.
const INTERFACE_ID = '278ba1b4bd5b67cc';
/** `Changed(address,uint32)` */
const CHANGED_TOPIC = '9513e09518b8b54216bf9e12180dfe67bee26f3f7754af373dec076407e89a94';

const PRICE_IN_WEI = 1000;

enum CounterError {
  Overflow = 0,
  Underflow = 1,
  Underpaid = 2,
}

const count = memory.data(4);

/** `create(bool,uint32)` */
export function init(): void {
  const call = new Call(CONSTRUCTORS, 0);
  if (call.is(0, '333dbebc', 'c5bbf084')) {
    refuseValue('create');
    store<u32>(count, call.u32());
    call.replyUnit();
  } else call.refuse('Unexpected ctor entry_id');
}

export function handle(): void {
  const call = new Call(INTERFACE_ID, 1);
  if (call.is(0, '828ad191', '833173fe')) add(call);
  else if (call.is(1, '3330b502', '98562c2c')) buy(call);
  else if (call.is(2, '6ca173d1', '41925786')) reset(call);
  else if (call.is(3, '8041b825', 'd338a8a0')) sub(call);
  else if (call.is(4, '736b256f', '10c3ddc7')) read(call);
  else call.refuse('Unknown call');
}

/** `counterAdd(bool,uint32)` */
function add(call: Call): void {
  refuseValue('add');
  call.replyU32(change(call, call.u32()));
}

/** `counterBuy(bool)` */
function buy(call: Call): void {
  const price = U256.from(PRICE_IN_WEI);
  if (value().lessThan(price)) call.fail(CounterError.Underpaid, 'Underpaid');
  call.replyU32(change(call, 1), value().minus(price));
}

/** `counterReset(bool)` */
function reset(call: Call): void {
  refuseValue('reset');
  change(call, -(<i64>load<u32>(count)));
  call.replyUnit();
}

/** `counterSub(bool,uint32)` */
function sub(call: Call): void {
  refuseValue('sub');
  call.replyU32(change(call, -(<i64>call.u32())));
}

/** `counterValue(bool)` */
function read(call: Call): void {
  refuseValue('value');
  call.replyU32(load<u32>(count));
}

function change(call: Call, difference: i64): u32 {
  const changed = <i64>load<u32>(count) + difference;
  if (changed > <i64>u32.MAX_VALUE) call.fail(CounterError.Overflow, 'Overflow');
  if (changed < 0) call.fail(CounterError.Underflow, 'Underflow');
  store<u32>(count, <u32>changed);
  emitLog([hex(CHANGED_TOPIC), source()], abiWord(<u32>changed));
  return <u32>changed;
}
