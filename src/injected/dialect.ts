import type { NodeProvider } from '../node/provider.js';
import { createQueries, unlessUnknownMethod } from '../node/queries.js';
import { ZERO_HASH } from '../protocol/bytes.js';
import type { InjectedTransactionFormat } from '../protocol/injected-transaction.js';

/** How a node wants injected transactions. Builds between legacy and current mix the two, so each is found apart. */
export interface Dialect {
  version: string | null;
  format: InjectedTransactionFormat;
  /** Whether a transaction goes inside `{ recipient, tx }`. It is not signed, so a wrong guess can be corrected. */
  wrapped: boolean;
}

/** Only the node's own word makes it legacy: a failure to answer rejects. */
export async function detectDialect(node: NodeProvider): Promise<Dialect> {
  const version = await createQueries(node).info.version();
  if (version !== null && version !== '0.0.0') return { version, format: 'current', wrapped: false };
  // Receipts came with the current hash, before `version` did.
  const hasReceipts = await unlessUnknownMethod(
    node.request('injected_getTransactionReceipt', [ZERO_HASH]).then(() => true),
  );
  return { version: null, format: hasReceipts ? 'current' : 'legacy', wrapped: true };
}
