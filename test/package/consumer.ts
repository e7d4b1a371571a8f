// Compiled and run by scripts/check-package.mjs, against an installed copy and a running `dev --demo`.

import assert from 'node:assert/strict';
import { connect } from 'vara-eth-kit';
import { routerAbi } from 'vara-eth-kit/abi';
import { loadExample } from 'vara-eth-kit/devnet';
import { openReader } from 'vara-eth-kit/indexer';
import { extractIdl } from 'vara-eth-kit/sails';
import { accountToSigner } from 'vara-eth-kit/signer';
import { createPublicClient, http } from 'viem';
import { mnemonicToAccount } from 'viem/accounts';
import { idl } from './token.js';

const { ethRpc, nodeRpc, router, databaseUrl } = JSON.parse(process.argv[2] as string);
const publicClient = createPublicClient({ transport: http(ethRpc) });
const account = mnemonicToAccount('test test test test test test test test test test test junk');

assert.equal(await publicClient.readContract({ address: router, abi: routerAbi, functionName: 'programsCount' }), 1n);
assert.match((await extractIdl(loadExample('token').wasm)) ?? '', /service Vft/);

const reader = await openReader({ databaseUrl });
const [event] = (await reader.events({ name: 'Transfer' })).data;
await reader.close();

const api = await connect({
  network: {
    name: 'local',
    chainId: 31_337,
    router,
    deployBlock: 0,
    ethRpc: [ethRpc],
    nodeRpc: [nodeRpc],
    blockTimeMs: 1000,
    receipts: { require: 'threshold', groupKey: 'router' },
  },
  signer: accountToSigner(account, publicClient),
});
const token = api.program(event.program, idl);
const moved: boolean = (await token.vft.transfer(router, 3n)).result;
assert.deepEqual([moved, await token.vft.balanceOf(router)], [true, 3n]);
await api.disconnect();
console.log('ok');
