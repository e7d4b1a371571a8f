import { utf8ToBytes } from '@noble/hashes/utils.js';
import { InvalidArgumentError } from '../errors.js';
import { response } from '../protocol/check.js';
import { parseExactJson, stringifyExactJson } from '../protocol/json.js';
import { MAX_RPC_MESSAGE_BYTES } from '../protocol/limits.js';
import { redactUrls } from '../text.js';
import { RpcError } from './errors.js';

export function encodeRequest(id: number, method: string, params: readonly unknown[]): string {
  const text = stringifyExactJson({ jsonrpc: '2.0', id, method, params });
  if (text.length * 3 > MAX_RPC_MESSAGE_BYTES && utf8ToBytes(text).length > MAX_RPC_MESSAGE_BYTES) {
    throw new InvalidArgumentError(`This ${method} request is over the node's limit of 10 MiB. Send less at a time.`);
  }
  return text;
}

export function decodeMessage(text: unknown): Record<string, unknown> {
  let message: unknown;
  try {
    message = parseExactJson(text as string);
  } catch {
    response.fail('the message', 'JSON text', text);
  }
  return response.object(message, 'the message');
}

/** The result in an answer. Throws the error in it, if it has one. */
export function resultOf(answer: Record<string, unknown>): unknown {
  if (answer.error == null) {
    return 'result' in answer ? answer.result : response.fail('the answer', 'a result or an error', answer);
  }
  const { code, message, data } = response.object(answer.error, 'error');
  if (typeof code !== 'number') return response.fail('error.code', 'a number', code);
  throw new RpcError(code, typeof message === 'string' ? message : '', data);
}

export function checkUrl(url: string, scheme: 'ws' | 'http'): URL {
  try {
    const parsed = new URL(url);
    if ([`${scheme}:`, `${scheme}s:`].includes(parsed.protocol)) return parsed;
  } catch {
    // The built-in error would quote the URL, secrets included.
  }
  const given = typeof url === 'string' && /^\w+:\/\//.test(url) ? `; got ${redactUrls(url)}` : '';
  throw new InvalidArgumentError(`The node's URL must be valid and start with ${scheme}:// or ${scheme}s://${given}.`);
}

function mapKeys(value: unknown, rename: (key: string) => string): unknown {
  if (Array.isArray(value)) return value.map((item) => mapKeys(item, rename));
  if (typeof value !== 'object' || value === null) return value;
  // Enum tags and hex keys do not start with a small letter, and stay as they are.
  const entries = Object.entries(value);
  return Object.fromEntries(
    entries.map(([key, item]) => [/^[a-z]/.test(key) ? rename(key) : key, mapKeys(item, rename)]),
  );
}

export const camelCaseKeys = (value: unknown): unknown =>
  mapKeys(value, (key) => key.replace(/_([a-z])/g, (_match, letter: string) => letter.toUpperCase()));

export const snakeCaseKeys = (value: unknown): unknown =>
  mapKeys(value, (key) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
