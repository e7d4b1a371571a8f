import type { Address, Hex, RpcTransactionRequest } from 'viem';
import { decodeErrorResult, isHex, numberToHex } from 'viem/utils';
import { mirrorAbi, routerAbi, wrappedVaraAbi } from '../../abi/index.js';
import { messageOf, VaraEthError } from '../errors.js';
import { escapeControls, redactUrls } from '../text.js';
import { ContractRevertError, EthereumRpcError } from './errors.js';
import type { TransactionRequest } from './signers.js';

const MAX_DETAIL_LENGTH = 300;
const MAX_CAUSES = 10;
const MAX_SILENCE_MS = 120_000;
const LOST_UPSTREAM =
  /time(d |-)?out|deadline|upstream|gateway|unavailable|disconnect|failed to fetch|internal (\S+ )?error/i;
const ADDRESS = /^0x[\da-f]{40}$/i;

/** A decoded value with its addresses in lower case, where viem gives checksums. */
export function lowerAddresses<T>(value: T): T {
  if (typeof value === 'string') return (ADDRESS.test(value) ? value.toLowerCase() : value) as T;
  if (Array.isArray(value)) return value.map(lowerAddresses) as T;
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, lowerAddresses(item)])) as T;
}

/** Errors pass unchanged through inner calls, so any of the three contracts may be the source. */
export function decodeRevert(data: Hex) {
  try {
    const { errorName, args = [] } = decodeErrorResult({ abi: [...routerAbi, ...mirrorAbi, ...wrappedVaraAbi], data });
    return { errorName, args: lowerAddresses(args), data };
  } catch {
    return { errorName: null, args: [], data };
  }
}

interface Failure {
  code?: unknown;
  data?: { data?: unknown };
  details?: unknown;
  cause?: unknown;
}

function causesOf(error: unknown): Failure[] {
  const causes: Failure[] = [];
  for (
    let each = error;
    typeof each === 'object' && each && causes.length < MAX_CAUSES;
    each = (each as Failure).cause
  ) {
    causes.push(each);
  }
  return causes;
}

/** viem puts -1 where there was no code, and the small positive ones but 3 are those of a `DOMException`. */
const isRpcCode = (code: unknown): code is number => typeof code === 'number' && (code < -1 || code === 3 || code > 99);

/** The JSON-RPC or EIP-1193 code behind an error. */
export const rpcCodeOf = (error: unknown): number | undefined =>
  causesOf(error)
    .map(({ code }) => code)
    .findLast(isRpcCode);

/** The endpoint's own words, made safe to log. */
export function detailOf(error: unknown): string {
  const details = causesOf(error).find((cause) => typeof cause.details === 'string' && cause.details)?.details;
  return escapeControls(redactUrls(String(details ?? messageOf(error))).slice(0, MAX_DETAIL_LENGTH));
}

export function toEthereumError(error: unknown): VaraEthError {
  if (error instanceof VaraEthError) return error;
  const [detail, code] = [detailOf(error), rpcCodeOf(error)];
  // Wallets nest the revert data one level deeper than nodes do.
  const data = causesOf(error)
    .flatMap((cause) => [cause.data, cause.data?.data])
    .find((each) => isHex(each));
  const reverted = code === 3 || data !== undefined || (code !== undefined && /revert/i.test(detail));
  return reverted ? new ContractRevertError(decodeRevert(data ?? '0x')) : new EthereumRpcError(detail, code);
}

/** Whether a failed send is known not to have gone out. A gateway answers with an error also when it got no answer. */
export function isRefusal(error: VaraEthError): boolean {
  if (!(error instanceof EthereumRpcError)) return true;
  return error.rpcCode !== undefined && !LOST_UPSTREAM.test(error.message);
}

/**
 * Awaits a viem call, and turns its failure into one of ours. A custom transport may never answer, which would
 * hold up a poller, a cache or an account's line of sends for good, so silence is a failure too.
 */
export function ask<T>(request: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new EthereumRpcError('no answer in two minutes.')), MAX_SILENCE_MS);
    // It must not keep Node running. A browser's timer is a number.
    timer.unref?.();
    request.then(resolve, (error) => reject(toEthereumError(error))).finally(() => clearTimeout(timer));
  });
}

/** The argument of `eth_call` and `eth_estimateGas`. It has no fees, so that the sender's ether need not cover them. */
export function toRpcCall(
  from: Address,
  { to, data, value = 0n, blobVersionedHashes }: TransactionRequest,
): RpcTransactionRequest {
  return { from, to, data, value: numberToHex(value), blobVersionedHashes } as RpcTransactionRequest;
}
