import { deliver } from './deliver.js';
import type { Matched } from './match.js';
import { firstStepFrom, type Progress, readHandled, recordEncodings, recordHandled } from './progress.js';
import type { Session } from './session.js';
import { endOfPage, matchBlocks } from './stored-events.js';

function report({ logger }: Session, { undecodable, unheard }: Matched): void {
  if (undecodable[0]) {
    const fields = { count: undecodable.length, ...undecodable[0] };
    logger.warn(fields, "Events do not fit their handler's IDL, and are not handled");
  }
  if (unheard[0]) {
    logger.warn(unheard[0], 'Events came in an encoding that their handler does not hear');
  }
}

/** Handles the next page of events, going no further than block `last`. */
export async function handlePage(session: Session, progress: Progress, last: number, finalized: number): Promise<void> {
  const from = progress.handled_block + 1;
  const to = await endOfPage(session, from, last);
  const matched = await matchBlocks(session, from, to);
  report(session, matched);
  progress.handled_block = to;
  if (matched.learnt.length > 0) await recordEncodings(session, matched.learnt);
  if (matched.deliveries.length === 0) return;
  // After a rewind, the start of the first block may still stand.
  const deliveries = matched.deliveries.slice((await readHandled(session, from, from)).length);
  const firstStep = progress.last_step + 1;
  await deliver(session, deliveries, ({ blockNumber }, index) =>
    blockNumber > finalized ? firstStep + index : undefined,
  );
  await recordHandled(session, firstStep, deliveries);
  progress.last_step += deliveries.length;
}

/** Drops the undo data of final blocks. */
export async function prune(session: Session, progress: Progress, finalized: number): Promise<void> {
  if (progress.final_step === progress.last_step) return;
  const finalStep = (await firstStepFrom(session, progress, finalized + 1)) - 1;
  if (finalStep <= progress.final_step) return;
  await session.client.query(`delete from ${session.s}.handler_undo where step <= $1`, [finalStep]);
  progress.final_step = finalStep;
}
