import { secp256k1 } from '@noble/curves/secp256k1.js';
import { concat, toHex } from 'viem';
import { describe, expect, test } from 'vitest';
import { argument } from '../../src/protocol/check.js';
import { isPersonalSignature } from '../../src/protocol/ecdsa.js';
import { verifyFrostSignature } from '../../src/protocol/frost.js';
import {
  hashInjectedTransaction,
  injectedTransactionDigest,
  signedTransactionFromWire,
} from '../../src/protocol/injected-transaction.js';
import { parseReceipt, receiptDigest } from '../../src/protocol/receipt.js';
import { verifyReceipt } from '../../src/protocol/verify-receipt.js';
import { conformanceDir, readConformance } from '../support/data.js';

describe.skipIf(!conformanceDir)("upstream's own fixed cases", () => {
  test("the node's transaction", () => {
    const { wire, txHash, signingDigest, address } = readConformance('vectors/injected.json').fixed.nodeTransaction;
    const { data, signature } = signedTransactionFromWire(JSON.parse(wire), argument);
    expect(hashInjectedTransaction(data)).toBe(txHash);
    expect(injectedTransactionDigest(data)).toBe(signingDigest);
    expect(isPersonalSignature(signingDigest, signature, address)).toBe(true);
  });

  test("the official SDK's receipt", () => {
    const { wire, digest, address } = readConformance('vectors/injected.json').fixed.sdkReceipt;
    const receipt = parseReceipt(wire);
    expect(receiptDigest(receipt)).toBe(digest);
    expect(verifyReceipt({ receipt, txHash: receipt.txHash, validators: [address] })).toEqual({
      kind: 'validator',
      signer: address,
    });
  });

  test('the published FROST signatures', () => {
    const { signatures, published } = readConformance('vectors/frost.json');
    const { publicKey, message, signature } = signatures.find(({ name }) => name.startsWith('published'));
    expect(
      verifyFrostSignature({ publicKey: { x: BigInt(publicKey.x), y: BigInt(publicKey.y) }, message, signature }),
    ).toBe(true);

    const { sig } = published.final_output;
    const commitment = toHex(secp256k1.Point.fromHex(sig.slice(0, 66)).toBytes(false).slice(1));
    expect(
      verifyFrostSignature({
        publicKey: secp256k1.Point.fromHex(published.inputs.verifying_key_key).toAffine(),
        message: `0x${published.inputs.message}`,
        signature: concat([commitment, `0x${sig.slice(66)}`]),
      }),
    ).toBe(true);
  });
});
