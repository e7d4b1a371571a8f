// What has been handled must be a prefix of the stored events in their order. Where stored events have changed so
// that it no longer is, the handlers go back to the first difference.

import { firstStepFrom, type Progress, readHandled, resetProgress } from './progress.js';
import type { Session } from './session.js';
import { changedBlocks, matchBlocks } from './stored-events.js';
import { claimSchema, dropSchema, runMigrations } from './tables.js';
import { undoSteps } from './undo.js';

/** Makes the tables anew, so that every stored event is handled again. Updates `progress`. */
export async function rebuild(session: Session, progress: Progress | undefined): Promise<Progress> {
  const { migrations } = session.definition;
  if (progress) await dropSchema(session, progress.schema_name);
  await claimSchema(session);
  const fresh = await resetProgress(session);
  await runMigrations(session, migrations);
  return Object.assign(progress ?? {}, fresh, { migrations: migrations.map(([name]) => name) });
}

/** Takes back `step`, which is in `block` or after it, and all later ones. */
async function rewind(session: Session, progress: Progress, block: number, step: number): Promise<void> {
  progress.handled_block = Math.min(progress.handled_block, block - 1);
  await session.client.query(`delete from ${session.s}.handled_encodings where block_number >= $1`, [block]);
  if (step > progress.last_step) return;
  const isFinal = step <= progress.final_step;
  if (isFinal || !(await undoSteps(session, step))) {
    const reason = isFinal ? 'the events of a final block have changed' : 'something else has changed their rows';
    session.logger.warn({ block, reason }, "The handlers' writes cannot be undone, so their tables are rebuilt");
    await rebuild(session, progress);
    return;
  }
  await session.client.query(`delete from ${session.s}.handled_events where step >= $1`, [step]);
  session.logger.debug({ block, events: progress.last_step - step + 1 }, "Undid the handlers' writes");
  progress.last_step = step - 1;
}

export async function rewindToBlock(session: Session, progress: Progress, block: number): Promise<void> {
  await rewind(session, progress, block, await firstStepFrom(session, progress, block));
}

/** Takes back all that can be taken back. */
export async function rewindToFinal(session: Session, progress: Progress): Promise<void> {
  const step = progress.final_step + 1;
  const text = `select block_number from ${session.s}.handled_events where step = $1`;
  const { rows } = await session.client.query(text, [step]);
  if (rows[0]) await rewind(session, progress, rows[0].block_number, step);
}

/** Goes back as far as the changes since `progress.last_change` require: events committed late, changed or gone. */
export async function reconcile(session: Session, progress: Progress): Promise<void> {
  if (progress.handled_block < 0) return;
  // The block after the cursor may be handled in part.
  for (const block of await changedBlocks(session, progress.last_change, progress.handled_block + 1)) {
    const handled = await readHandled(session, block, block);
    if (block > progress.handled_block && handled.length === 0) return;
    const { deliveries } = await matchBlocks(session, block, block);
    const wrong = handled.find(({ digest }, index) => !deliveries[index]?.digest.equals(digest));
    if (wrong) return rewind(session, progress, block, wrong.step);
    if (deliveries.length > handled.length) {
      return rewind(session, progress, block, await firstStepFrom(session, progress, block + 1));
    }
  }
}
