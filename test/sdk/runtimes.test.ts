import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { toHex } from 'viem';
import { beforeAll, expect, it } from 'vitest';
import { openPage, serveBundle } from '../support/browser.js';
import { projectRoot } from '../support/data.js';
import { deployProgram, startTestDevnet } from '../support/devnet.js';
import { probeWasm, step } from '../support/probe.js';
import { proxyTo } from './setup.js';

let devnet;
let message;

beforeAll(async () => {
  devnet = await startTestDevnet({ blockTime: 0.5 });
  message = { destination: await deployProgram(devnet, { wasm: probeWasm() }), payload: step.reply('hello') };
});

it('runs in a browser, signing through an EIP-1193 provider', async (context) => {
  const page = await openPage(context);
  const account = devnet.accounts[2];
  const asked = [];
  await page.exposeFunction('askWallet', ({ method, params }) => {
    asked.push(method);
    if (method === 'personal_sign') return account.signMessage({ message: { raw: params[0] } });
    return { eth_accounts: [account.address], eth_chainId: toHex(devnet.network.chainId) }[method];
  });
  const errors = [];
  page.on('pageerror', (error) => errors.push(error));
  await page.goto(
    await serveBundle(`
      import { createWalletClient, custom } from 'viem';
      import { connect } from 'vara-eth-kit';

      export async function run({ network, message }) {
        const walletClient = createWalletClient({ transport: custom({ request: (request) => askWallet(request) }) });
        const api = await connect({ network, walletClient });
        const sent = await api.sendInjectedTransaction(message);
        const { proof } = await sent.committed();
        const { program } = await api.getProgramState(message.destination, { verify: true });
        await api.disconnect();
        return [sent.sender, sent.reply.payload, sent.attestation.kind, proof, program.Active.initialized];
      }`),
  );
  const input = JSON.stringify({ network: devnet.network, message });
  const result = await page.evaluate(`import('/app.js').then((app) => app.run(${input}))`);
  expect(result).toEqual([account.address.toLowerCase(), toHex('hello'), 'threshold', 'exact', true]);
  expect(asked.filter((method) => method === 'personal_sign')).toHaveLength(1);
  expect(errors).toEqual([]);
});

it('lets a Node process exit once disconnected, with waits open and a node down', async () => {
  const down = await proxyTo(devnet.nodeRpc);
  down.isDown = true;
  // Any timer left behind would last for hours.
  const network = { ...devnet.network, nodeRpc: [down.ws, devnet.nodeRpc], blockTimeMs: 3_600_000 };
  const script = `
    import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts';
    import { connect, WsVaraEthProvider } from 'vara-eth-kit';

    const { network, message } = ${JSON.stringify({ network, message })};
    const api = await connect({ network, account: privateKeyToAccount(generatePrivateKey()) });
    const retrying = new WsVaraEthProvider(network.nodeRpc[0], { reconnectAttempts: Infinity, reconnectDelay: 3_600_000 });
    await new Promise((resolve) => retrying.on('retry', resolve));
    await api.query.program.subscribeBestState(message.destination, () => {});
    const silent = api.sendInjectedTransaction({ ...message, destination: network.router });
    const sent = await api.sendInjectedTransaction(message);
    const mirror = api.eth.mirror(message.destination);
    mirror.watchStateChangedEvent(() => {});
    const waits = Promise.all([silent, sent.finalized(), retrying.connect(), mirror.waitForReply(sent.txHash)].map((wait) => wait.catch(({ code }) => code)));
    await api.getProgramState(message.destination);
    await Promise.all([api.disconnect(), retrying.disconnect()]);
    console.log((await waits).join());`;
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
    cwd: projectRoot,
    timeout: 100_000,
  });
  expect({ stdout, stderr }).toEqual({ stdout: 'DISCONNECTED,DISCONNECTED,DISCONNECTED,DISCONNECTED\n', stderr: '' });
});
