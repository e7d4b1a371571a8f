import { createPublicClient, http } from 'viem';
import { expect, test } from 'vitest';
import { loadExample } from '../../devnet/index.js';
import { EthereumClient } from '../../src/ethereum/index.js';
import { parseIdl } from '../../src/sails/index.js';
import { accountToSigner } from '../../src/signer.js';
import { startTestDevnet } from '../support/devnet.js';

test('upload, creation and a first message, answered by the executor', async () => {
  const { network, ethRpc, accounts } = await startTestDevnet({ receipts: 'ecdsa' });
  const publicClient = createPublicClient({ transport: http(ethRpc, { timeout: 60_000 }) });
  const eth = new EthereumClient(publicClient, network.router, accountToSigner(accounts[1], publicClient), network);
  await eth.waitForInitialization();
  const { wasm, idl } = await loadExample('token');

  const upload = await eth.router.requestCodeValidation(wasm);
  await upload.send();
  await upload.waitForCodeGotValidated();

  const [balance, deadline] = [10n ** 13n, 2n ** 40n];
  const { signature } = await eth.wvara.prepareAndSignPermitData(network.router, balance, deadline);
  const creation = eth.router
    .createProgramBuilder(upload.codeId)
    .withExecutableBalance(balance, deadline, signature)
    .build();
  await creation.send();

  const init = await eth
    .mirror(await creation.getProgramId())
    .sendMessage(parseIdl(idl).encodeConstructor('Init', ['Gold', 'GLD', 12]));
  const { message, waitForReply } = await init.setupReplyListener();
  expect(await waitForReply()).toMatchObject({ replyTo: message.id, replyCode: expect.stringMatching(/^0x00/) });
});
