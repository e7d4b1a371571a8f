import { copyOf, equal } from './bytes';

/** An unsigned 256-bit integer. `bytes` is little-endian, as in SCALE. */
export class U256 {
  constructor(readonly bytes: Uint8Array = new Uint8Array(32)) {}

  static from(value: u64): U256 {
    const number = new U256();
    store<u64>(number.bytes.dataStart, value);
    return number;
  }

  static load(address: usize): U256 {
    return new U256(copyOf(address, 32));
  }

  store(address: usize): void {
    memory.copy(address, this.bytes.dataStart, 32);
  }

  equals(other: U256): bool {
    return equal(this.bytes, other.bytes);
  }

  isZero(): bool {
    return this.equals(new U256());
  }

  lessThan(other: U256): bool {
    let i = 31;
    while (i > 0 && this.bytes[i] === other.bytes[i]) i--;
    return this.bytes[i] < other.bytes[i];
  }

  /** Wraps around, so a sum that is less than `this` has overflowed. */
  plus(other: U256): U256 {
    return this.add(other, 1);
  }

  /** Wraps around. */
  minus(other: U256): U256 {
    return this.add(other, -1);
  }

  private add(other: U256, sign: i32): U256 {
    const result = new U256();
    let carry = 0;
    for (let i = 0; i < 32; i++) {
      const sum = <i32>this.bytes[i] + sign * <i32>other.bytes[i] + carry;
      result.bytes[i] = sum & 0xff;
      carry = sum >> 8;
    }
    return result;
  }
}
