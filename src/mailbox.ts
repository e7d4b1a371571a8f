import type { Address, Hex } from 'viem';
import type { MessageType } from './node/program-data.js';
import type { NodeQueries } from './node/queries.js';

/** A message that waits for its user to reply to it or to claim its value. */
export interface MailboxMessage {
  /** For the Mirror's `sendReply` and `claimValue`. */
  id: Hex;
  payload: Hex;
  /** Ether, in wei. */
  value: bigint;
  /** The Ethereum block height at which it lapses. A reply or claim must pass quarantine before then. */
  expiry: number;
  messageType: MessageType;
}

/** A user's mail in a program's state, soonest to expire first. */
export async function readMailbox(
  { program }: NodeQueries,
  stateHash: Hex,
  user: Address,
  signal: AbortSignal,
): Promise<MailboxMessage[]> {
  const { mailboxHash } = await program.readState(stateHash, { signal });
  const userHash = mailboxHash && (await program.readMailbox(mailboxHash, { signal })).inner[user];
  if (!userHash) return [];
  const entries = Object.entries(await program.readUserMailbox(userHash, { signal }));
  const messages = entries.map(async ([id, { value: mail, expiry }]) => ({
    ...mail,
    id: id as Hex,
    expiry,
    payload:
      'Direct' in mail.payload ? mail.payload.Direct : await program.readPayload(mail.payload.Stored, { signal }),
  }));
  return (await Promise.all(messages)).sort((a, b) => a.expiry - b.expiry);
}
