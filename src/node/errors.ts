import { VaraEthError } from '../errors.js';
import { escapeControls, redactUrls } from '../text.js';

export const METHOD_NOT_FOUND = -32601;
export const INVALID_PARAMS = -32602;
export const TOO_MANY_SUBSCRIPTIONS = -32006;
/** The node's own code for an unknown hash, a failed reply calculation or a bad request. */
export const NODE_ERROR = 8000;

const MAX_QUOTED_LENGTH = 500;

/** A node's text, made safe to print. */
export const quoteNode = (text: string): string => escapeControls(redactUrls(text.slice(0, MAX_QUOTED_LENGTH)));

/** The node answered a request with an error. Code `RPC_ERROR`. */
export class RpcError extends VaraEthError {
  override name = 'RpcError';
  /** The JSON-RPC error code. */
  readonly rpcCode: number;
  /** The node's detail, if it gave any. */
  readonly data: unknown;

  constructor(rpcCode: number, message: string, data?: unknown) {
    const detail = typeof data === 'string' ? ` :: ${quoteNode(data)}` : '';
    super('RPC_ERROR', `RpcError(${rpcCode}): ${quoteNode(message)}${detail}`);
    this.rpcCode = rpcCode;
    this.data = data;
  }
}

export const isRpcError = (error: unknown, rpcCode: number): error is RpcError =>
  error instanceof RpcError && error.rpcCode === rpcCode;

/**
 * A node is out of reach. `CONNECTION_FAILED`: the request did not leave. `CONNECTION_LOST`: it may have arrived.
 * `DISCONNECTED`: you called `disconnect()`.
 */
export class ConnectionError extends VaraEthError {
  override name = 'ConnectionError';
  declare readonly code: 'CONNECTION_FAILED' | 'CONNECTION_LOST' | 'DISCONNECTED';

  constructor(code: ConnectionError['code'], message: string) {
    super(code, redactUrls(message));
  }
}

/** A subscription is live again, but items sent in the meantime are lost. Code `SUBSCRIPTION_GAP`. */
export class SubscriptionGapError extends VaraEthError {
  override name = 'SubscriptionGapError';

  constructor(cause: Error) {
    super('SUBSCRIPTION_GAP', `Items may be missing, as the node does not replay them. Cause: ${cause.message}`, {
      cause,
    });
  }
}

/** The node, or the way to it, lacks something that the call needs. Code `UNSUPPORTED`. */
export class UnsupportedError extends VaraEthError {
  override name = 'UnsupportedError';

  constructor(message: string) {
    super('UNSUPPORTED', message);
  }
}
