// What `new` runs on. Objects go below the stack end, which the host wipes after every message. So nothing needs
// freeing, each message reuses the same memory, and no object outlives its message: state belongs in storage.ts.

import { gr_oom_panic } from './env';

/** The build puts static data at this address, and each program exports it as `__gear_stack_end`. */
export const STACK_END: usize = ASC_MEMORY_BASE;

/** AssemblyScript expects this many bytes before an object, ending in its class id and its size. */
const HEADER: usize = 20;

/** The host resets globals for every message. */
let next: usize = 16;

@global function __alloc(size: usize): usize {
  const address = (next + HEADER + 15) & ~15;
  if (size > STACK_END || address + size > STACK_END) gr_oom_panic();
  next = address + size;
  return address;
}

@global function __new(size: usize, classId: u32): usize {
  const object = __alloc(size);
  store<u32>(object - 8, classId);
  store<u32>(object - 4, <u32>size);
  return object;
}

@global function __renew(object: usize, size: usize): usize {
  const moved = __new(size, load<u32>(object - 8));
  memory.copy(moved, object, min(size, load<u32>(object - 4)));
  return moved;
}

// The compiler calls these for the sake of a garbage collector.
@global function __free(address: usize): void {}
@global function __link(parent: usize, child: usize, expectMultiple: bool): void {}
@global function __visit(object: usize, cookie: u32): void {}
