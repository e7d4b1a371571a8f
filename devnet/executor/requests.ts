import type { Address, Hex } from 'viem';
import type { Logger } from '../../runtime/logger.js';
import { addressToActorId, toBytes } from '../../src/protocol/bytes.js';
import { REPLY_CODES } from '../../src/protocol/reply-codes.js';
import type { ChainRequest } from '../chain/requests.js';
import { type Answer, AUTO_REPLY, closeMailboxEntry, deliverToUser, enqueue } from './delivery.js';
import type { Draft } from './draft.js';
import { wake } from './handle-message.js';

/** A state holds it as a u128, and the faucet has more. */
const MAX_BALANCE = 2n ** 128n - 1n;

/** Takes in one request from Ethereum. Nothing executes yet. */
export function applyRequest(draft: Draft, request: ChainRequest, logger: Logger): void {
  if (request.eventName === 'ProgramCreated') draft.create(request.args.actorId, request.args.codeId);
  if (request.from === 'router') return;

  const change = draft.edit(request.address);
  const { program } = change;
  const answerMail = (user: Address, id: Hex, answer: Answer) => {
    if (closeMailboxEntry(change, addressToActorId(user), id, answer, 'Canonical')) return;
    logger.warn(
      { program: program.address, user, id, valueLost: answer.value },
      "A reply or claim was ignored: the message is not in that user's mailbox, or has expired",
    );
  };
  switch (request.eventName) {
    case 'MessageQueueingRequested': {
      const { id, source, payload, value, callReply } = request.args;
      enqueue(program, {
        id,
        kind: program.hasInitMessage ? 'Handle' : 'Init',
        source: addressToActorId(source),
        payload: toBytes(payload),
        value,
        type: 'Canonical',
        call: callReply,
      });
      program.hasInitMessage = true;
      break;
    }
    case 'ReplyQueueingRequested': {
      const { source, repliedTo, payload, value } = request.args;
      answerMail(source, repliedTo, { code: REPLY_CODES.Manual, payload: toBytes(payload), value });
      break;
    }
    case 'ValueClaimingRequested':
      answerMail(request.args.source, request.args.claimedId, AUTO_REPLY);
      break;
    case 'OwnedBalanceTopUpRequested':
      program.balance += request.args.value;
      break;
    case 'ExecutableBalanceTopUpRequested': {
      const sum = program.executableBalance + request.args.value;
      program.executableBalance = sum < MAX_BALANCE ? sum : MAX_BALANCE;
      break;
    }
  }
}

/** Runs what has fallen due: by height, then mailbox expiries, wake-ups, sends to programs and sends to users. */
export function runTimers(draft: Draft): void {
  const due: { expiry: number; rank: number; run(): void }[] = [];
  const add = (expiry: number, rank: number, run: () => void) => {
    if (expiry <= draft.block.number) due.push({ expiry, rank, run });
  };
  for (const [address, { mailbox, waitlist, stash }] of draft.programs()) {
    for (const [id, { expiry, user }] of mailbox) {
      add(expiry, 0, () => closeMailboxEntry(draft.edit(address), user, id, AUTO_REPLY));
    }
    for (const [id, { expiry }] of waitlist) add(expiry, 1, () => wake(draft.edit(address).program, id));
    for (const [id, { expiry, user, dispatch }] of stash) {
      add(expiry, user ? 3 : 2, () => {
        const change = draft.edit(address);
        change.program.stash.delete(id);
        if (user) deliverToUser(draft, change, user, dispatch);
        else enqueue(change.program, dispatch);
      });
    }
  }
  for (const timer of due.sort((a, b) => a.expiry - b.expiry || a.rank - b.rank)) timer.run();
}
