import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { createPublicClient, http, maxUint256, recoverMessageAddress, toHex } from 'viem';
import { loadExample, startDevnet } from '../dist/devnet/index.js';
import { silentLogger } from '../dist/runtime/logger.js';
import { connect, parseReceipt, verifyReceipt, WsVaraEthProvider } from '../dist/src/index.js';
import { receiptDigest } from '../dist/src/protocol/receipt.js';
import { parseIdl } from '../dist/src/sails/index.js';
import { percentile, report } from './report.mjs';

const TRANSACTIONS = 100;
const ROUNDS = 5;

/** The gzipped kilobytes that a page loads at once. Chunks behind a dynamic import are not fetched by this code. */
async function bundleSize(contents, external = ['viem']) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: fileURLToPath(new URL('..', import.meta.url)) },
    bundle: true,
    minify: true,
    splitting: true,
    format: 'esm',
    platform: 'browser',
    external,
    entryNames: 'app',
    outdir: 'bundle',
    metafile: true,
    write: false,
  });
  const loaded = new Set(['bundle/app.js']);
  for (const path of loaded) {
    for (const each of metafile.outputs[path].imports) {
      if (each.kind === 'import-statement' && !each.external) loaded.add(each.path);
    }
  }
  const files = outputFiles.filter((file) => [...loaded].some((path) => file.path.endsWith(path)));
  return files.reduce((sum, file) => sum + gzipSync(file.contents, { level: 9 }).length, 0) / 1000;
}

async function measureBundles() {
  const apiPage = `
    import { createVaraEthApi, WsVaraEthProvider } from 'vara-eth-kit';
    import { walletClientToSigner } from 'vara-eth-kit/signer';
    const api = await createVaraEthApi(new WsVaraEthProvider(url), client, router, walletClientToSigner(wallet));
    await (await (await api.createInjectedTransaction(fields)).sendAndWaitForReceipt()).validateSignature();`;
  const viaApi = await bundleSize(apiPage);
  const viaConnect = await bundleSize(`
    import { connect } from 'vara-eth-kit';
    await (await connect({ network, walletClient })).sendInjectedTransaction(fields);`);
  const note = 'gzipped, viem not counted';
  report('Browser bundle to connect, send and validate, by createVaraEthApi', viaApi, { unit: 'kB', atMost: 35, note });
  const noble = viaApi - (await bundleSize(apiPage, ['viem', '@noble/*']));
  report('Of that, the curve and hash libraries', noble, { unit: 'kB' });
  report('By connect, which adds typed programs and Sails', viaConnect, { unit: 'kB', atMost: 35, note });
}

async function deployToken(devnet, api) {
  const { wasm, idl: text } = loadExample('token');
  const idl = parseIdl(text);
  const { router, wvara } = api.eth;
  const balance = 10n ** 16n;
  const { signature } = await wvara.prepareAndSignPermitData(router.address, balance, maxUint256);
  const creation = router
    .createProgramBuilder(await devnet.registerCode(wasm))
    .withExecutableBalance(balance, maxUint256, signature)
    .build();
  await creation.send();
  const destination = await creation.getProgramId();
  const init = await api.sendMirrorMessage({
    destination,
    payload: idl.encodeConstructor('Init', ['Gold', 'GLD', 12]),
  });
  await init.reply();
  return { destination, payload: idl.encodeCall('Vft', 'Transfer', [toHex(1, { size: 20 }), 1n]) };
}

/** The best rate of several rounds, taken in turn so that a busy machine weighs on all alike. */
async function ratesOf(checks, samples) {
  const rates = checks.map(() => 0);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, check] of checks.entries()) {
      const start = performance.now();
      for (const sample of samples) await check(sample);
      rates[index] = Math.max(rates[index], (1000 * samples.length) / (performance.now() - start));
    }
  }
  return rates;
}

async function measureVerification(devnet, api, sent) {
  const { chainId, router } = devnet.network;
  const groupKey = await api.eth.router.validatorsAggregatedPublicKey();
  const { validators } = devnet;
  const samples = sent.map(({ receiptJson, txHash, sender }) => {
    const receipt = parseReceipt(receiptJson);
    return { receipt, txHash, sender, digest: receiptDigest(receipt) };
  });
  const [viem, ecdsa, frost] = await ratesOf(
    [
      ({ receipt, digest }) => recoverMessageAddress({ message: { raw: digest }, signature: receipt.signature }),
      ({ receipt, txHash }) => verifyReceipt({ receipt, txHash, validators }),
      ({ receipt, txHash, sender }) =>
        verifyReceipt({
          receipt,
          txHash,
          validators,
          require: 'threshold',
          threshold: { groupKey, chainId, router, sender },
        }),
    ],
    samples,
  );
  for (const [kind, rate] of Object.entries({ ECDSA: ecdsa, FROST: frost })) {
    const note = `${Math.round(rate)} a second against ${Math.round(viem)}`;
    report(`${kind} receipts verified, against viem's recoverMessageAddress`, rate / viem, {
      unit: 'x',
      atLeast: 3,
      note,
    });
  }
}

await measureBundles();

const devnet = await startDevnet({ logger: silentLogger });
try {
  const requests = { node: 0, ethereum: 0 };
  class CountingProvider extends WsVaraEthProvider {
    requestOnce(...args) {
      requests.node++;
      return super.requestOnce(...args);
    }

    watch(...args) {
      requests.node++;
      return super.watch(...args);
    }
  }
  const api = await connect({
    network: devnet.network,
    account: devnet.accounts[1],
    provider: new CountingProvider(devnet.nodeRpc),
    publicClient: createPublicClient({
      transport: http(devnet.ethRpc, { onFetchRequest: () => void requests.ethereum++ }),
    }),
  });
  const transfer = await deployToken(devnet, api);
  await api.sendInjectedTransaction(transfer);

  const sent = [];
  const counts = [];
  for (let index = 0; index < TRANSACTIONS; index++) {
    Object.assign(requests, { node: 0, ethereum: 0 });
    sent.push(await api.sendInjectedTransaction(transfer));
    counts.push({ ...requests });
  }
  for (const [name, side, atMost] of [
    ['the node', 'node', 1],
    ['Ethereum', 'ethereum', 0],
  ]) {
    const samples = counts.map((count) => count[side]);
    const note = `${samples.reduce((a, b) => a + b)} for ${TRANSACTIONS}, cache refreshes included`;
    report(`Requests to ${name} per validated injected transaction, median`, percentile(samples, 0.5), {
      atMost,
      note,
    });
  }
  await measureVerification(devnet, api, sent);
  await api.disconnect();
} finally {
  await devnet.stop();
}
