import { VaraEthError } from '../../src/errors.js';
import { HandlerError } from './errors.js';
import { lend } from './lend.js';
import type { Delivery } from './match.js';
import { type Session, searchPathOf, withSettings } from './session.js';
import { constraintCheck, UNDO_STEP, unwatchedWrites } from './undo.js';

/** Lets the handler's own deadline, whose error is the clearer one, come first. */
const STATEMENT_GRACE_MS = 500;

/** Calls the handlers of each event. `undoStep` gives the step to record its changes under, if they may be undone. */
export async function deliver(
  session: Session,
  deliveries: Delivery[],
  undoStep: (delivery: Delivery, index: number) => number | undefined,
): Promise<void> {
  const { client, userSchema } = session;
  const { timeout } = session.definition;
  const allowed = await unwatchedWrites(session);
  // Checked after each call, so that no outcome depends on where a transaction happens to end.
  const deferredChecks = await constraintCheck(session);
  const settings = {
    search_path: searchPathOf(session),
    statement_timeout: String(timeout + STATEMENT_GRACE_MS),
    idle_in_transaction_session_timeout: String(2 * timeout + 60_000),
    [UNDO_STEP]: '',
  };
  await withSettings(session, settings, async () => {
    for (const [index, delivery] of deliveries.entries()) {
      const step = undoStep(delivery, index);
      if (step !== undefined) await client.query(`set local ${UNDO_STEP} = ${step}`);
      for (const { handler, event } of delivery.calls) {
        const blame = (cause: unknown) => new HandlerError(event, cause);
        await lend(session, { role: 'handler', timeout, blame, lastly: deferredChecks }, (trx) => handler(event, trx));
      }
    }
  });
  const stray = (await unwatchedWrites(session)).filter((name) => !allowed.includes(name));
  if (stray.length === 0) return;
  throw new VaraEthError(
    'HANDLER_FAILED',
    `A handler wrote to ${stray.join(', ')}, where a reorg could not be undone. Its writes were not kept. ` +
      `Handlers may write only to tables that their migrations create in schema ${userSchema}.`,
  );
}
