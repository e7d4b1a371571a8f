import { createChecks } from '../../src/protocol/check.js';

/** An error as the node writes it. */
export class RpcFault extends Error {
  readonly code: number;
  readonly data: string | undefined;

  constructor(code: number, message: string, data?: string) {
    super(message);
    this.code = code;
    this.data = data;
  }
}

const databaseError = (data: string) => new RpcFault(8000, 'Database error', data);
export const runtimeError = (data: string) => new RpcFault(8000, 'Runtime error', data);
export const badRequest = (data: string) => new RpcFault(8000, 'Bad request', data);
export const parseError = () => new RpcFault(-32700, 'Parse error');
export const invalidRequest = () => new RpcFault(-32600, 'Invalid request');
export const methodNotFound = () => new RpcFault(-32601, 'Method not found');
export const invalidParams = (data: string) => new RpcFault(-32602, 'Invalid params', data);
export const internalError = () => new RpcFault(-32603, 'Internal error');

const exceeded = (limit: number) => `Exceeded max limit of ${limit}`;
export const tooManySubscriptions = (limit: number) =>
  new RpcFault(-32006, 'Too many subscriptions on the connection', exceeded(limit));
export const requestTooBig = (limit: number) => new RpcFault(-32007, 'Request is too big', exceeded(limit));
export const responseTooBig = (limit: number) => new RpcFault(-32008, 'Response is too big', exceeded(limit));

/** Checks of a call's parameters. */
export const param = createChecks(invalidParams);

export function found<Value>(value: Value | undefined, missing: string): Value {
  if (value === undefined) throw databaseError(missing);
  return value;
}
