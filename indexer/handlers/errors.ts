import { messageOf, VaraEthError } from '../../src/errors.js';
import type { HandlerEvent } from './types.js';

/** The line of the user's own code in an error's stack, which the command line would not show. */
function placeOf(error: unknown): string {
  const frames = String(Object(error).stack).split('\n');
  const own = frames.find(
    (line) => /^ +at .*:\d+/.test(line) && !/node_modules|node:|indexer.handlers|src.waiting/.test(line),
  );
  return own ? `${own}\n` : '';
}

/** A handler threw, or broke a rule. Nothing of its transaction was stored. Code `HANDLER_FAILED`. */
export class HandlerError extends VaraEthError {
  override name = 'HandlerError';
  /** What it was given. */
  readonly event: HandlerEvent;

  constructor(event: HandlerEvent, cause: unknown) {
    const label = event.service ? `${event.service}.${event.name}` : event.name;
    super(
      'HANDLER_FAILED',
      `The handler of ${label} failed on the event of ${event.program} in block ${event.blockNumber} ` +
        `(position ${event.position} in program_events): ${messageOf(cause)}\n${placeOf(cause)}` +
        'Its writes were not kept. Fix the handler and start again: it will be given this event once more.',
      { cause },
    );
    this.event = event;
  }
}

/** Handlers with `onFeedGap: 'stop'` have come to a gap in the node's feed. Code `FEED_GAP`. */
export class FeedGapError extends VaraEthError {
  override name = 'FeedGapError';

  constructor(gap: { program: string; first_block: number; to_block: number }) {
    super(
      'FEED_GAP',
      `The node's feed was missed for ${gap.program}, so events committed in blocks ${gap.first_block} to ` +
        `${gap.to_block} may be missing, and the handlers stop here. See feed_gaps. To go on without those events, ` +
        `give createHandlers acceptGapsThrough: ${gap.to_block} or a later block.`,
    );
  }
}
