import type { IndexerStatus } from '../indexer/progress.js';

const REDRAW_MS = 200;
const BAR_WIDTH = 20;
const CLEAR_LINE = '\r\x1b[K';

const count = (value: number) => Math.round(value).toLocaleString('en-US');

function formatDuration(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole}s`;
  const minutes = Math.floor(whole / 60);
  return minutes < 60 ? `${minutes}m ${whole % 60}s` : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}

/** One line that says how far indexing has come. */
export function formatProgress(status: IndexerStatus, toBlock = Number.POSITIVE_INFINITY): string {
  const { phase, fromBlock, indexedBlock, headBlock, blocksPerSecond, logsPerSecond, feed } = status;
  if (fromBlock === null || indexedBlock === null || headBlock === null) return 'Starting…';
  if (phase === 'indexing') return 'Building indexes…';
  if (phase !== 'backfill') return `${phase}: block ${count(indexedBlock)} of ${count(headBlock)}, feed ${feed}`;
  const last = Math.min(headBlock, toBlock);
  const share = Math.min(1, Math.max(0, (indexedBlock - fromBlock + 1) / Math.max(1, last - fromBlock + 1)));
  const bar = '█'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
  const left =
    blocksPerSecond > 0 ? `  ${formatDuration(Math.max(0, last - indexedBlock) / blocksPerSecond)} left` : '';
  const rate = `${count(blocksPerSecond)} blocks/s  ${count(logsPerSecond)} logs/s`;
  return `${bar} ${Math.floor(share * 100)}%${left}  ${rate}  block ${count(Math.max(0, indexedBlock))}`;
}

/** Keeps a line of progress at the foot of standard error, below whatever goes through `write`. */
export function createProgressBar() {
  let line = () => '';
  const write = (text = '') =>
    process.stderr.write(CLEAR_LINE + text + line().slice(0, (process.stderr.columns || 80) - 1));
  const timer = setInterval(write, REDRAW_MS).unref();
  return {
    write,
    show(describe: () => string) {
      line = describe;
    },
    close() {
      clearInterval(timer);
      line = () => '';
      write();
    },
  };
}
