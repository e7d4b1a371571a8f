import type { VaraEthApi } from '../api.js';
import { InvalidArgumentError } from '../errors.js';
import type { Reply } from '../ethereum/replies.js';
import type { Commitment } from '../injected/commitment.js';
import { ResultChangedError } from '../injected/errors.js';
import type { SentMirrorMessage } from '../mirror-message.js';
import { withReplyCode } from '../node/program-data.js';
import { argument } from '../protocol/check.js';
import { labelOf } from '../sails/model.js';
import { sleep, type WaitOptions, withDeadline } from '../waiting.js';
import { type Request, resultOf } from './decode.js';
import { UnansweredCallError } from './errors.js';
import type { CallOptions, SentCall } from './types.js';

/** Ethereum takes about thirteen minutes, and has been known to stall for an hour. */
const FINALITY_TIMEOUT_MS = 2 * 3_600_000;

const toReplyInfo = ({ payload, value, replyCode: code }: Reply) => withReplyCode({ payload, value, code });

/** Waits until the block that holds the reply is on the chain and, if asked, final. A reorg may move the reply. */
function locateReply(api: VaraEthApi, sent: SentMirrorMessage, first: Reply, final: boolean, options?: WaitOptions) {
  const { eth, node } = api;
  const what = `message ${sent.messageId} to be ${final ? 'finalized' : 'committed'}`;
  return withDeadline(options, { what, defaultTimeout: FINALITY_TIMEOUT_MS, closed: node.closed }, async (signal) => {
    for (let reply = first; ; await sleep(eth.pollingInterval(), signal)) {
      const height = BigInt(reply.blockNumber);
      const isDue =
        !final ||
        (await eth.getBlock('finalized').then(
          ({ number }) => number >= height,
          () => false,
        ));
      const block = isDue ? await eth.getBlock(height).catch(() => undefined) : undefined;
      if (block?.transactions.includes(reply.txHash)) {
        const commitment: Commitment = {
          proof: 'log',
          blockNumber: height,
          blockHash: block.hash,
          transactionHash: reply.txHash,
        };
        const isSame =
          reply.payload === first.payload && reply.value === first.value && reply.replyCode === first.replyCode;
        if (isSame) return commitment;
        throw new ResultChangedError(sent.txHash, toReplyInfo(reply), commitment);
      }
      if (isDue) reply = await sent.reply({ signal, timeout: Number.POSITIVE_INFINITY });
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
    committed: (options) => locateReply(api, sent, reply, false, options),
    finalized: (options) => locateReply(api, sent, reply, true, options),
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
