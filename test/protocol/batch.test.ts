import { createHash } from 'node:crypto';
import { decodeFunctionData, toBytes, toHex } from 'viem';
import { expect, test } from 'vitest';
import { routerAbi, routerV1Abi, routerV2Abi } from '../../abi/index.js';
import { batchDigest, hashBatch } from '../../src/protocol/batch.js';
import { blobsToCode, blobVersionedHash, codeToBlobs } from '../../src/protocol/blob.js';
import { generateCodeHash, mirrorMessageId } from '../../src/protocol/ids.js';
import { readFixture } from '../support/data.js';

const layouts = { v1: routerV1Abi, v2: routerV2Abi, v3: routerAbi };

test.each(readFixture('batch-hash.json').batches)(
  'batch $layout: $name',
  ({ layout, calldata, router, hash, digest }) => {
    const [batch] = decodeFunctionData({ abi: layouts[layout], data: calldata }).args;
    expect(hashBatch(batch)).toBe(hash);
    expect(batchDigest(router, hash)).toBe(digest);
  },
);

test.each(readFixture('blob.json').cases)('blobs: $name', (vector) => {
  const code = vector.code
    ? toBytes(vector.code)
    : Uint8Array.from({ length: vector.length }, (_, i) => (7 * i + 3) % 251);
  const blobs = codeToBlobs(code);
  expect(generateCodeHash(code)).toBe(vector.codeId);
  expect(blobs.map((blob) => `0x${createHash('sha256').update(blob).digest('hex')}`)).toEqual(
    vector.blobs.map((blob) => blob.sha256),
  );
  expect(toHex(blobsToCode(blobs))).toBe(toHex(code));
  for (const { commitment, versionedHash } of vector.blobs)
    expect(blobVersionedHash(toBytes(commitment))).toBe(versionedHash);
});

test('blobs hold at most 761,825 bytes, and cannot claim more than they hold', () => {
  expect(codeToBlobs(new Uint8Array(761_825))).toHaveLength(6);
  expect(() => codeToBlobs(new Uint8Array(761_826))).toThrow(/at most 761825/);
  expect(blobsToCode(codeToBlobs(new Uint8Array(200_000)).slice(0, 1))).toBeNull();
});

test("a Mirror's message ids follow its nonce", () => {
  const { messages } = readFixture('chain-a.json').expected;
  const { program } = messages[0];
  const ids = messages.filter((message) => message.program === program).map((message) => message.id);
  expect(ids.map((_, nonce) => mirrorMessageId(program, BigInt(nonce)))).toEqual(ids);
});
