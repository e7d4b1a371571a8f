import { bytesToHex, createWalletClient, fromRlp, hexToBytes, http, toFunctionSelector } from 'viem';
import { expect, test, vi } from 'vitest';
import { CodeState } from '../../src/ethereum/index.js';
import { loadKzg, loadPortableKzg } from '../../src/ethereum/kzg.js';
import { blobsToCode, codeToBlobs } from '../../src/protocol/blob.js';
import { walletClientToSigner } from '../../src/signer.js';
import { alice, relayer } from '../contracts/chain.js';
import { readFixture } from '../support/data.js';
import { FAR_FUTURE, useChain } from './setup.js';

const context = useChain();
const { cases } = readFixture('blob.json');
const BASE_FEE = 10n ** 15n;

const codeOf = ({ code, length }) =>
  code ? hexToBytes(code) : Uint8Array.from({ length }, (_, index) => (7 * index + 3) % 251);
const judge = (id, valid) => context.chain.commit({ codeCommitments: [{ id, valid }] });

/** Also keeps the parts of the last raw transaction. */
async function connect(options = {}) {
  const wire = { parts: [] };
  const intercept = (call, forward) => {
    if (call.method === 'eth_sendRawTransaction') wire.parts = fromRlp(`0x${call.params[0].slice(4)}`);
    return forward();
  };
  const { router, wvara } = await context.connect({ intercept, ...options });
  const before = await wvara.balanceOf(alice.address);
  return { router, wvara, wire, spent: async () => before - (await wvara.balanceOf(alice.address)) };
}

test('code in two blobs goes out with cell proofs and pays its own fee', async () => {
  const vector = cases.find(({ blobs }) => blobs.length === 2);
  const { router, wire, spent } = await connect();
  const tx = await router.requestCodeValidation(codeOf(vector));
  expect([tx.codeId, tx.blobVersionedHashes]).toEqual([vector.codeId, vector.blobs.map((blob) => blob.versionedHash)]);
  const { transactionHash } = await tx.sendAndWaitForReceipt();
  const [, version, , commitments, proofs] = wire.parts;
  expect([version, commitments, proofs.length]).toEqual(['0x01', vector.blobs.map((blob) => blob.commitment), 256]);
  const blobs = await context.chain.client.request({
    method: 'anvil_getBlobsByTransactionHash',
    params: [transactionHash],
  });
  expect(bytesToHex(blobsToCode(blobs.map((blob) => hexToBytes(blob))))).toBe(bytesToHex(codeOf(vector)));
  expect([await spent(), await router.codeState(tx.codeId)]).toEqual([BASE_FEE, CodeState.ValidationRequested]);

  const validated = tx.waitForCodeGotValidated();
  await judge(tx.codeId, true);
  expect(await validated).toBe(true);
  await expect((await router.requestCodeValidation(codeOf(vector))).send()).rejects.toMatchObject({
    errorName: 'CodeAlreadyOnValidationOrValidated',
  });
});

test('the older sidecar on request; a rejection does not answer the next attempt', async () => {
  const [vector] = cases;
  const { router, wvara, wire } = await connect({ sidecar: 'eip4844' });
  const upload = async () => {
    const { signature } = await wvara.prepareAndSignPermitData(router.address, BASE_FEE, FAR_FUTURE);
    const tx = await router.requestCodeValidation(vector.code, FAR_FUTURE, signature);
    await tx.sendAndWaitForReceipt();
    return tx;
  };
  const first = await upload();
  expect(wire.parts.slice(2)).toEqual([[vector.blobs[0].commitment], [vector.blobs[0].proof4844]]);
  await judge(vector.codeId, false);
  await expect(first.waitForCodeGotValidated()).rejects.toMatchObject({ code: 'CODE_REJECTED' });

  const second = await upload();
  await expect(second.waitForCodeGotValidated({ timeout: 200 })).rejects.toMatchObject({ code: 'TIMEOUT' });
  await judge(vector.codeId, true);
  expect(await second.waitForCodeGotValidated()).toBe(true);
});

test('a JSON-RPC wallet cannot send blobs, but can have them relayed', async () => {
  const code = codeOf(cases[1]);
  const { router, wvara, spent } = await connect({ sidecar: 'eip4844' });
  const wallet = walletClientToSigner(
    createWalletClient({ account: alice.address, transport: http(context.chain.url) }),
  );
  for (const client of [router, wvara]) client.setSigner(wallet);
  await expect((await router.requestCodeValidation(code)).send()).rejects.toThrow(/requestCodeValidationOnBehalf/);

  const { requester, blobHashes, signature } = await router.prepareAndSignRequestCodeValidationPermitData(
    code,
    FAR_FUTURE,
  );
  const fee = BASE_FEE + (await router.requestCodeValidationExtraFee());
  const permit = await wvara.prepareAndSignPermitData(router.address, fee, FAR_FUTURE);
  const relay = await connect({ account: relayer, sidecar: 'eip4844' });
  const tx = await relay.router.requestCodeValidationOnBehalf(
    requester,
    code,
    blobHashes,
    FAR_FUTURE,
    signature,
    permit.signature,
  );
  await tx.sendAndWaitForReceipt();
  expect([await spent(), await router.nonces(alice.address), await router.codeState(cases[1].codeId)]).toEqual([
    fee,
    1n,
    CodeState.ValidationRequested,
  ]);
});

test('a Router from before fees gets the call it knows', async () => {
  const intercept = (call, forward) =>
    call.params?.[0]?.data === toFunctionSelector('requestCodeValidationBaseFee()')
      ? Promise.reject(Object.assign(new Error('execution reverted'), { code: -32000 }))
      : forward();
  const tx = await (await context.connect({ intercept })).router.requestCodeValidation(cases[2].code);
  expect(tx.getTx().data).toBe(`0x120e3f1e${cases[2].codeId.slice(2)}`);
});

test('code that is empty, too large or not bytes is refused', async () => {
  const { router } = await connect();
  for (const code of [new Uint8Array(), new Uint8Array(761_826), 'program.wasm']) {
    await expect(router.requestCodeValidation(code)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  }
});

test('the JavaScript KZG agrees with the native one, and can be passed in', async () => {
  const portable = await loadPortableKzg();
  const [blob] = codeToBlobs(codeOf(cases[3]));
  const { commitment, proof4844, versionedHash } = cases[3].blobs[0];
  expect(bytesToHex(await portable.computeBlobKzgProof(blob, hexToBytes(commitment)))).toBe(proof4844);
  const cellProofs = async (kzg) => (await kzg.computeCellsAndKzgProofs(blob))[1].map((proof) => bytesToHex(proof));
  expect(await cellProofs(portable)).toEqual(await cellProofs(await loadKzg()));

  const blobToKzgCommitment = vi.fn(portable.blobToKzgCommitment);
  const { router } = await connect({ kzg: { ...portable, blobToKzgCommitment } });
  expect((await router.requestCodeValidation(cases[3].code)).blobVersionedHashes).toEqual([versionedHash]);
  expect(blobToKzgCommitment).toHaveBeenCalledOnce();
});
