import { secp256k1 } from '@noble/curves/secp256k1.js';
import { concat, keccak256, numberToHex, stringToHex, toBytes, toHex } from 'viem';
import { describe, expect, test } from 'vitest';
import { createFrostSuite, createValidatorSet } from '../../devnet/validators.js';
import { frostHashToScalar, isUsableGroupKey, verifyFrostSignature } from '../../src/protocol/frost.js';
import { parseReceipt } from '../../src/protocol/receipt.js';
import { verifyReceipt } from '../../src/protocol/verify-receipt.js';
import { readFixture } from '../support/data.js';

const vectors = readFixture('frost.json');
const point = ({ x, y }) => ({ x: BigInt(x), y: BigInt(y) });

test.each(vectors.signatures)('signature: $name', ({ publicKey, message, signature, valid }) => {
  expect(verifyFrostSignature({ publicKey: point(publicKey), message, signature })).toBe(valid);
});

test.each(vectors.hashes)('hashes to a scalar: $input', (vector) => {
  for (const [name, tag] of Object.entries({ H1: 'rho', H2: 'chal', H3: 'nonce', HDKG: 'dkg', HID: 'id' })) {
    expect(frostHashToScalar(toBytes(vector.input), vectors.contextString + tag)).toBe(BigInt(vector[name]));
  }
});

// The Router takes two keys that we do not: one whose secret is known, and one that is not reduced.
test.each(vectors.keys)('key: $name', (key) => {
  expect(isUsableGroupKey(point(key))).toBe(key.valid && !/generator|not reduced/.test(key.name));
});

test.each([1, 2, 3, 5])('a devnet set of %i signs with any quorum, and not with less', (size) => {
  const set = createValidatorSet(size);
  const lastSigners = [...set.addresses.keys()].slice(-set.threshold);
  const signature = set.signFrost('0x1234', lastSigners);
  expect(verifyFrostSignature({ publicKey: set.groupKey, message: '0x1234', signature })).toBe(true);
  if (size > 1) expect(() => set.signFrost('0x1234', lastSigners.slice(1))).toThrow();
});

describe('threshold receipts', () => {
  const { receipts, validators } = readFixture('injected.json');
  const { wire, txHash, digest, address } = receipts[0];
  const group = createValidatorSet(3);
  const scope = { chainId: 31_337, router: vectors.router.address, sender: validators[2] };
  const message = keccak256(
    concat([
      stringToHex('vara.eth/preconfirmation/v1'),
      numberToHex(31_337, { size: 32 }),
      scope.router,
      scope.sender,
      digest,
    ]),
  );
  const withFrost = (signature) =>
    parseReceipt(wire.replace('"signature"', `"frost_signature":"${signature}","signature"`));
  const genuine = {
    receipt: withFrost(group.signFrost(message)),
    txHash,
    validators,
    threshold: { ...scope, groupKey: group.groupKey },
  };
  const codeOf = (change) => {
    try {
      return verifyReceipt({ ...genuine, ...change }).kind;
    } catch (error) {
      return error.code;
    }
  };
  const under = (change) => ({ threshold: { ...genuine.threshold, ...change } });

  test('say what was proven', () => {
    expect(verifyReceipt(genuine)).toEqual({ kind: 'threshold' });
    expect(verifyReceipt({ ...genuine, threshold: undefined })).toEqual({ kind: 'validator', signer: address });
  });

  test('are bound to the chain, the Router, the sender and the key, with no falling back to ECDSA', () => {
    for (const change of [
      { chainId: 1 },
      { router: address },
      { sender: address },
      { groupKey: point(vectors.keys[0]) },
    ]) {
      expect(codeOf(under(change))).toBe('RECEIPT_BAD_THRESHOLD_SIGNATURE');
    }
    expect(codeOf({ receipt: withFrost('0x') })).toBe('RECEIPT_BAD_THRESHOLD_SIGNATURE');
  });

  test('gain nothing from being stripped', () => {
    expect(codeOf({ receipt: parseReceipt(wire), require: 'threshold' })).toBe('RECEIPT_THRESHOLD_MISSING');
    expect(codeOf({ receipt: parseReceipt(wire) })).toBe('validator');
  });

  test('count under the previous key when that is given', () => {
    expect(codeOf(under({ groupKey: point(vectors.keys[0]), previousGroupKey: group.groupKey }))).toBe('threshold');
  });

  test('prove nothing under a placeholder key, though anyone can sign for it', () => {
    const generator = secp256k1.Point.BASE.toAffine();
    const forged = createFrostSuite().sign(toBytes(message), toBytes(1, { size: 32 }));
    const signature = concat([
      toHex(secp256k1.Point.fromBytes(forged.slice(0, 33)).toBytes(false).slice(1)),
      toHex(forged.slice(33)),
    ]);
    expect(verifyFrostSignature({ publicKey: generator, message, signature })).toBe(true);
    for (const groupKey of [generator, { x: 0n, y: 0n }]) {
      const attempt = { receipt: withFrost(signature), ...under({ groupKey }) };
      expect(codeOf({ ...attempt, require: 'threshold' })).toBe('RECEIPT_NO_GROUP_KEY');
      expect(codeOf(attempt)).toBe('validator');
    }
  });
});
