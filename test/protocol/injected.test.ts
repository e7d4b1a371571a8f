import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { argument } from '../../src/protocol/check.js';
import { isPersonalSignature, personalSignHash } from '../../src/protocol/ecdsa.js';
import { outgoingMessageId, replyId } from '../../src/protocol/ids.js';
import {
  hashInjectedTransaction,
  injectedTransactionDigest,
  signedTransactionFromWire,
  signedTransactionToWire,
} from '../../src/protocol/injected-transaction.js';
import { parseExactJson, stringifyExactJson } from '../../src/protocol/json.js';
import {
  hashReply,
  legacyPromiseDigests,
  parseReceipt,
  receiptDigest,
  receiptToWire,
} from '../../src/protocol/receipt.js';
import { verifyReceipt } from '../../src/protocol/verify-receipt.js';
import { readFixture } from '../support/data.js';

const vectors = readFixture('injected.json');
const { validators } = vectors;

function expand({ payload, payloadPattern, value, ...rest }) {
  const { length, mul, add } = payloadPattern ?? {};
  const patterned = () => `0x${Buffer.from(Array.from({ length }, (_, i) => (mul * i + add) % 251)).toString('hex')}`;
  return { ...rest, payload: payload ?? patterned(), value: BigInt(value) };
}

/** A long wire text is given only by its hash. */
function expectWire(text, vector, key) {
  if (vector[key]) expect(text).toBe(vector[key]);
  else expect(vector[`${key}Sha256`]).toContain(createHash('sha256').update(text).digest('hex'));
}

describe('transactions', () => {
  test.each(vectors.transactions)('$name', (vector) => {
    const data = expand(vector.tx);
    expect(hashInjectedTransaction(data, vector.format)).toBe(vector.txHash);
    expect(injectedTransactionDigest(data, vector.format)).toBe(vector.signingDigest);
    expect(personalSignHash(vector.signingDigest)).toBe(vector.eip191Hash);
    expect(isPersonalSignature(vector.signingDigest, vector.signature, vector.address)).toBe(true);
    if (vector.format !== 'current') return;
    const signed = { data, signature: vector.signature, address: vector.address };
    const text = stringifyExactJson([signedTransactionToWire(signed)]);
    expectWire(text, vector, 'wireParams');
    expect(signedTransactionFromWire(parseExactJson(text)[0], argument)).toEqual(signed);
  });

  const typical = expand(vectors.transactions[0].tx);

  test('hex may be in any letter case', () => {
    const upper = (hex) => `0x${hex.slice(2).toUpperCase()}`;
    const shouted = { ...typical, destination: upper(typical.destination), payload: upper(typical.payload) };
    expect(hashInjectedTransaction(shouted)).toBe(vectors.transactions[0].txHash);
  });

  test.each([
    [{ payload: `0x${'00'.repeat(129_025)}` }, /payload can have at most 129024 bytes/],
    [{ payload: '0x123' }, /payload must be 0x and whole bytes/],
    [{ salt: `0x${'00'.repeat(33)}` }, /salt can have at most 32 bytes/],
    [{ value: 2n ** 128n }, /value must be an exact integer/],
    [{ value: -1n }, /value must be an exact integer/],
    [{ value: 2 ** 53 }, /value must be an exact integer/],
    [{ destination: `0x${'00'.repeat(32)}` }, /destination must be 0x and 20 bytes/],
  ])('refuses bad field %#', (change, message) => {
    expect(() => hashInjectedTransaction({ ...typical, ...change })).toThrow(message);
  });
});

describe('receipts', () => {
  test.each(vectors.receipts)('$name', (vector) => {
    const { txHash, signature, address } = vector;
    const data = vector.reply
      ? { kind: 'promise', reply: expand(vector.reply) }
      : { kind: 'purged', reason: vector.name.split('/')[1] };
    const text = stringifyExactJson(receiptToWire({ ...data, txHash, signature, address }));
    expectWire(text, vector, 'wire');
    const receipt = parseReceipt(text);
    if (vector.reply) expect(hashReply(receipt.reply)).toBe(vector.replyHash);
    expect(receiptDigest(receipt)).toBe(vector.digest);
    expect(verifyReceipt({ receipt, txHash, validators })).toEqual({ kind: 'validator', signer: address });
  });

  test.each(vectors.legacyPromises)('legacy $name', ({ wire, txHash, scheme, digest, address }) => {
    const receipt = parseReceipt(wire);
    expect(legacyPromiseDigests(txHash, receipt.reply)[scheme === 'flat-reply' ? 'flatReply' : 'hashedReply']).toBe(
      digest,
    );
    expect(verifyReceipt({ receipt, txHash, validators })).toEqual({ kind: 'validator', signer: address });
  });

  test('a signed reply hash cannot be passed off as a flat reply', () => {
    const { wire, txHash, replyHash, digest } = vectors.legacyPromises[0];
    const reply = {
      payload: replyHash.slice(0, 26),
      code: `0x${replyHash.slice(26, 34)}`,
      value: BigInt(`0x${replyHash.slice(34)}`),
    };
    expect(legacyPromiseDigests(txHash, reply).flatReply).toBe(digest);
    expect(() => verifyReceipt({ receipt: { ...parseReceipt(wire), reply }, txHash, validators })).toThrow(/signature/);
  });

  // A signer's key is recovered at first, then remembered, then given a table: every path must agree.
  test.each(vectors.receiptChecks)('verdict on $name', ({ wire, sentTxHash, valid }) => {
    for (let round = 0; round < 12; round++) {
      const verify = () => verifyReceipt({ receipt: parseReceipt(wire), txHash: sentTxHash, validators });
      if (valid) expect(verify().kind).toBe('validator');
      else expect(verify).toThrow(/outcome is unknown/);
    }
  });

  test('the wrong recovery byte fails for a known key too', () => {
    const { digest, signature, address } = vectors.receipts[0];
    expect(isPersonalSignature(digest, signature, address)).toBe(true);
    for (const v of ['1b', '1c', '00', '01'].filter((each) => !signature.endsWith(each))) {
      expect(isPersonalSignature(digest, signature.slice(0, -2) + v, address)).toBe(false);
    }
  });

  test.each([
    ['{', /not JSON/],
    ['null', /receipt must be an object/],
    [vectors.receipts[0].wire.replace('"value":0', '"value":"0"'), /reply.value must be an exact integer/],
    [vectors.receipts[0].wire.replace('"value":0', '"value":1e3'), /reply.value must be an exact integer/],
    [vectors.receipts[0].wire.replace('"value":0', `"value":${2n ** 128n}`), /reply.value must be an exact integer/],
    [vectors.receipts.at(-1).wire.replace('NonZeroValue', 'constructor'), /purge reason must be one of/],
  ])('refuses malformed text %#', (text, message) => {
    expect(() => parseReceipt(text)).toThrow(message);
  });
});

test.each(vectors.derivedIds)('ids derived from $messageId', ({ messageId, ...expected }) => {
  expect(replyId(messageId)).toBe(expected.replyId);
  expect(expected.outgoingIds.map((_, index) => outgoingMessageId(messageId, index))).toEqual(expected.outgoingIds);
});
