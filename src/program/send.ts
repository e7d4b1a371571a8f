import type { VaraEthApi } from '../api.js';
import { InvalidArgumentError } from '../errors.js';
import type { EthereumClient } from '../ethereum/client.js';
import type { Reply } from '../ethereum/replies.js';
import { ask } from '../ethereum/rpc.js';
import { watchUntil } from '../ethereum/watch.js';
import type { Commitment } from '../injected/commitment.js';
import { ResultChangedError } from '../injected/errors.js';
import { type SentMirrorMessage, toReplyInfo } from '../mirror-message.js';
import { argument } from '../protocol/check.js';
import { labelOf } from '../sails/model.js';
import { sleep, type WaitOptions } from '../waiting.js';
import { type Request, resultOf } from './decode.js';
import { UnansweredCallError } from './errors.js';
import type { CallOptions, SentCall } from './types.js';

/** Ethereum takes about thirteen minutes, and has been known to stall for an hour. */
const FINALITY_TIMEOUT_MS = 2 * 3_600_000;

const isSameReply = (a: Reply, b: Reply) =>
  a.payload === b.payload && a.value === b.value && a.replyCode === b.replyCode;

/** The reply's batch, if it is still where it was seen. After a reorg the same transaction can be there, reverted. */
async function locate(eth: EthereumClient, { txHash, blockNumber }: Reply): Promise<Commitment | undefined> {
  const [receipt, block] = await ask(
    Promise.all([eth.publicClient.getTransactionReceipt({ hash: txHash }), eth.getBlock(blockNumber)]),
  );
  if (receipt.status !== 'success' || receipt.blockHash !== block.hash) return undefined;
  return { proof: 'log', blockNumber: block.number, blockHash: block.hash, transactionHash: txHash };
}

/** Waits until the block that holds the reply is on the chain and, if asked, final. A reorg may move the reply. */
function followReply(api: VaraEthApi, sent: SentMirrorMessage, first: Reply, final: boolean, options?: WaitOptions) {
  const { eth, node } = api;
  const what = `message ${sent.messageId} to be ${final ? 'finalized' : 'committed'}`;
  return watchUntil(options, { what, defaultTimeout: FINALITY_TIMEOUT_MS, closed: node.closed }, async (watch) => {
    for (let reply = first; ; await sleep(eth.pollingInterval(), watch.signal)) {
      if (final) {
        const finalized = await eth.getBlock('finalized').catch(watch.onError);
        if (!finalized || finalized.number < reply.blockNumber) continue;
      }
      const commitment = await locate(eth, reply).catch(watch.onError);
      if (commitment && isSameReply(reply, first)) return commitment;
      if (commitment) throw new ResultChangedError(sent.txHash, toReplyInfo(reply), commitment);
      reply = await sent.reply(watch);
    }
  });
}

export async function sendThroughMirror(
  api: VaraEthApi,
  request: Request,
  value: bigint,
  wait: WaitOptions,
): Promise<SentCall> {
  const started = Date.now();
  const sent = await api.sendMirrorMessage({ destination: request.program, payload: request.payload, value }, wait);
  const timeout = wait.timeout && Math.max(0, wait.timeout - (Date.now() - started));
  const reply = await sent.reply({ timeout, signal: wait.signal }).catch((cause: unknown) => {
    throw new UnansweredCallError(sent, cause);
  });
  return {
    via: 'mirror',
    result: resultOf(request, toReplyInfo(reply), reply.replyTo),
    value: reply.value,
    transferFailed: reply.transferFailed ?? false,
    messageId: reply.replyTo,
    txHash: sent.txHash,
    attestation: { kind: 'ethereum' },
    committed: (options) => followReply(api, sent, reply, false, options),
    finalized: (options) => followReply(api, sent, reply, true, options),
  };
}

/** Only IDL v2 is sure to mark what is payable, and a v2 program keeps ether that a SCALE call should not have had. */
export function checkValue({ idl, target }: Pick<Request, 'idl' | 'target'>, given: bigint | undefined): bigint {
  const value = argument.uint(given ?? 0n, 'value', 128);
  if (value === 0n || target.payable || idl.generation === 1) return value;
  throw new InvalidArgumentError(`${labelOf(target)} is not payable, so the ether would be lost. Leave out value.`);
}

export async function sendCall(api: VaraEthApi, request: Request, options: CallOptions): Promise<SentCall> {
  const value = checkValue(request, options.value);
  const { via = value > 0n ? 'mirror' : 'injected', timeout, signal } = options;
  if (via === 'mirror') return sendThroughMirror(api, request, value, { timeout, signal });
  if (via !== 'injected') argument.fail('via', '"injected" or "mirror"', via);
  if (value > 0n) throw new InvalidArgumentError('An injected transaction cannot carry ether. Send it via "mirror".');

  const fields = { destination: request.program, payload: request.payload };
  const sent = await api.sendInjectedTransaction(fields, { timeout, signal });
  const { txHash, reply, attestation, receiptJson } = sent;
  return {
    via,
    result: resultOf(request, reply, txHash),
    value: reply.value,
    messageId: txHash,
    txHash,
    attestation,
    receiptJson,
    committed: (wait) => sent.committed(wait),
    finalized: (wait) => sent.finalized(wait),
  };
}
