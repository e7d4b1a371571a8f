import { type Session, select } from './session.js';
import { isTarget, targetsOf } from './stored-events.js';

export interface Gap {
  program: string;
  first_block: number;
  to_block: number;
}

/** The gaps of the handlers' programs that were not accepted, the earliest first. */
export function readGaps(session: Session): Promise<Gap[]> {
  const { s, definition } = session;
  return select<Gap>(
    session,
    `select g.program, g.first_block, g.to_block
     from ${s}.stored_gaps g left join ${s}.stored_programs p on p.address = g.program
     where ${isTarget('g.program')} and g.to_block > $3 order by g.first_block, g.program`,
    [...targetsOf(session), definition.acceptGapsThrough],
  );
}

/** Makes a function that warns of gaps: of all at its first call, and then of each new one. */
export function createGapWarner(): (session: Session, indexedBlock: number) => Promise<void> {
  const newest = new Map<string, number>();
  let checkedAt: number | undefined;
  return async (session, indexedBlock) => {
    if (indexedBlock === checkedAt) return;
    const gaps = (await readGaps(session)).filter((gap) => gap.first_block > (newest.get(gap.program) ?? -1));
    checkedAt = indexedBlock;
    for (const gap of gaps) newest.set(gap.program, gap.first_block);
    if (!gaps[0]) return;
    const { program, first_block: fromBlock, to_block: toBlock } = gaps[0];
    session.logger.warn(
      { program, fromBlock, toBlock, gaps: gaps.length },
      "The node's feed was missed, so handlers may lack events and their tables may be wrong; see feed_gaps",
    );
  };
}
