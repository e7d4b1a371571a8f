import { isSuccessCode } from '../../src/protocol/reply-codes.js';
import { argumentTests, passesArgumentTest } from './arguments.js';
import { type Entry, relationOf, type Subject } from './change-log.js';
import { equalities } from './conditions.js';
import type { Filter } from './parameters.js';
import type { Row } from './store.js';

function isInRange({ data }: Entry['change'], { txHash, fromBlock = 0, toBlock, fromTime, toTime }: Filter): boolean {
  if (txHash && data.txHash !== txHash) return false;
  if (data.blockNumber === null ? toBlock !== undefined : data.blockNumber < fromBlock) return false;
  if ((data.blockNumber ?? 0) > (toBlock ?? Infinity)) return false;
  const time = data.blockTime ?? data.seenAt ?? '';
  return (!fromTime || Date.parse(time) >= Date.parse(fromTime)) && (!toTime || Date.parse(time) <= Date.parse(toTime));
}

function hasOutcome({ type, data }: Entry['change'], failed: boolean | undefined): boolean {
  if (failed === undefined || !('replyCode' in data)) return true;
  // An update that leaves no reply may have taken back one that matched.
  return data.replyCode === null ? type === 'updated' : isSuccessCode(data.replyCode) !== failed;
}

const isRetraction = ({ type, status }: Entry['change']) =>
  type === 'withdrawn' || (type === 'status' && (status === 'preconfirmed' || status === 'dropped'));

/**
 * A follower's filter. It runs in memory, so that one read serves all followers. A change that takes something back
 * passes the filters that the row may have matched before it, unless the follower only hears of final rows.
 */
export function createMatcher(subject: Subject, filter: Filter): (entry: Entry) => boolean {
  const fixed = equalities(relationOf(subject), filter);
  const tests = argumentTests(relationOf(subject), filter);
  const onlyFinal = filter.status?.every((status) => status === 'finalized');
  return ({ change, codeId }) => {
    const { data } = change;
    if (filter.program && !filter.program.includes(data.program)) return false;
    // A reorg may have removed the program along with its rows.
    if (filter.codeId && codeId !== filter.codeId && !(codeId === null && isRetraction(change))) return false;
    if (!fixed.every(([field, values]) => values.includes((data as Row)[field] as string))) return false;
    if (!tests.every((test) => passesArgumentTest(test, data.args))) return false;
    if (isRetraction(change) && !onlyFinal) return true;
    if (filter.status && !filter.status.includes(change.status)) return false;
    return isInRange(change, filter) && hasOutcome(change, filter.failed);
  };
}
