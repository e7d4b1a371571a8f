import type { Address } from 'viem';
import { formatUnits } from 'viem/utils';
import type { VaraEthApi } from '../api.js';
import { VaraEthError } from '../errors.js';
import type { EthereumClient } from '../ethereum/client.js';
import { watchUntil } from '../ethereum/watch.js';
import { argument } from '../protocol/check.js';
import { WVARA_DECIMALS } from '../protocol/limits.js';
import { abortable, type WaitOptions } from '../waiting.js';

const TOP_UP_TIMEOUT_MS = 600_000;

const turns = /* @__PURE__ */ new WeakMap<EthereumClient, Promise<unknown>>();

/** Runs `spend` after earlier ones. A permit holds the token's current nonce, so the next must wait until it is used. */
export function inTurn<Result>(
  eth: EthereumClient,
  signal: AbortSignal,
  spend: () => Promise<Result>,
): Promise<Result> {
  const result = (turns.get(eth) ?? Promise.resolve()).then(() => {
    signal.throwIfAborted();
    return abortable(spend(), signal);
  });
  turns.set(
    eth,
    result.catch(() => {}),
  );
  return result;
}

export async function checkFunds(eth: EthereumClient, needed: bigint, purpose: string): Promise<void> {
  const account = await eth.getAccountAddress();
  const held = await eth.wvara.balanceOf(account);
  if (held >= needed) return;
  const [has, needs] = [held, needed].map((amount) => formatUnits(amount, WVARA_DECIMALS));
  const message = `${account} has ${has} wVARA, and needs ${needs} for ${purpose}. Send it more; nothing was paid.`;
  throw new VaraEthError('INSUFFICIENT_WVARA', message);
}

export async function topUp({ eth, node }: VaraEthApi, program: Address, amount: bigint, options?: WaitOptions) {
  const mirror = eth.mirror(program);
  const value = argument.uint(amount, 'amount', 128);
  const wait = { what: `the top-up of ${program}`, defaultTimeout: TOP_UP_TIMEOUT_MS, closed: node.closed };
  return watchUntil(options, wait, (watch) =>
    inTurn(eth, watch.signal, async () => {
      await checkFunds(eth, value, 'the top-up');
      const { deadline, signature } = await eth.wvara.signPermit(mirror.address, value);
      const tx = await mirror.executableBalanceTopUpWithPermit(value, deadline, signature);
      return (await tx.sendAndWaitForReceipt(watch)).transactionHash;
    }),
  );
}
