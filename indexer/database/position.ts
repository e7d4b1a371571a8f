// A position is a block number followed by 24 bits: first the block's rows from Ethereum in chain order, then
// whatever the feed showed while that block was the head.

const SLOTS = 2 ** 24;
const FIRST_FEED_SLOT = 2 ** 22;

/** The least position in `block`. */
export const firstPosition = (block: number): number => block * SLOTS;

const blockOfPosition = (position: number): number => Math.floor(position / SLOTS);

/** The position for the next thing from the feed. It never goes back, though the head may. */
export function nextFeedPosition(last: number, head: number): number {
  const block = Math.max(head, blockOfPosition(last + 1));
  return Math.max(last + 1, firstPosition(block) + FIRST_FEED_SLOT);
}

/** SQL: whether a row's position was given by Ethereum, and not by the feed. */
export const PLACED_BY_ETHEREUM = `position % ${SLOTS} < ${FIRST_FEED_SLOT}`;
