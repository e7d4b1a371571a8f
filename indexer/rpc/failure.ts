import { VaraEthError } from '../../src/errors.js';
import { redactUrls } from '../../src/text.js';

/** What to do about a failure follows from its kind alone. */
export type FailureKind =
  'rate' | 'lagging' | 'pruned' | 'addresses' | 'size' | 'unsupported' | 'timeout' | 'transport' | 'invalid' | 'other';

interface Hints {
  /** In milliseconds. */
  retryAfter?: number | undefined;
  /** How many blocks the provider says would fit. */
  suggestedBlocks?: number | undefined;
}

/** An Ethereum endpoint gave no usable answer. */
export class RpcFailure extends VaraEthError {
  override name = 'RpcFailure';

  constructor(
    readonly kind: FailureKind,
    message: string,
    readonly hints: Hints = {},
  ) {
    super('ETHEREUM_RPC_FAILED', redactUrls(message));
  }
}

/** Tried in order: "block range extends beyond current head" means wait, and "request limit" is no size limit. */
const WORDINGS: [FailureKind, RegExp][] = [
  [
    'lagging',
    /beyond (the )?current head|unknown block|(header|block|transaction)\b.{0,80}not found|greater than.{0,30}(latest|head)/,
  ],
  ['rate', /\brate\b|ratelimit|too many requests|per second|\/second|request limit|compute units|quota|throttl/],
  ['pruned', /pruned|history unavailable/],
  ['addresses', /addresses/],
  ['size', /range|too (large|big|many|wide)|exceed|more than|limit|max.{0,40}(blocks|results)/],
  ['unsupported', /method.{0,60}(not|n't) (found|exist|available|supported|allowed)|unsupported method/],
];

const CODES: Record<number, FailureKind> = { 429: 'rate', 4444: 'pruned', [-32601]: 'unsupported' };

function suggestedBlocks(text: string): number | undefined {
  const range = /\[(0x[\da-f]+), ?(0x[\da-f]+)\]|range (\d+)-(\d+)/.exec(text);
  if (range) return Number(range[2] ?? range[4]) - Number(range[1] ?? range[3]) + 1;
  const limit =
    /(?:limit of|limited to(?: a)?|up to a|range:?|ranges over|blocks is) (\d[\d,]*)(?! exceeds|[\d,])/.exec(text);
  return limit ? Number(limit[1]?.replaceAll(',', '')) : undefined;
}

/** Classifies a JSON-RPC error object by its code, its text and data, and the HTTP status that it came with. */
export function classify(error: unknown, status: number, retryAfter?: number): RpcFailure {
  const { code, message, data } = (typeof error === 'string' ? { message: error } : Object(error)) as Record<
    string,
    unknown
  >;
  const said = `${message ?? `HTTP ${status}`}${data === undefined ? '' : ` ${JSON.stringify(data)}`}`.slice(0, 500);
  const text = said.toLowerCase();
  const kind =
    (status === 429 ? 'rate' : CODES[Number(code)]) ??
    WORDINGS.find(([, wording]) => wording.test(text))?.[0] ??
    (status === 413 ? 'size' : status >= 500 ? 'transport' : 'other');
  return new RpcFailure(kind, said, { retryAfter, suggestedBlocks: suggestedBlocks(text) });
}
