import type { IndexerStatus, Progress } from './progress.js';

/** The paths that `Indexer.fetch` answers. */
const MONITORING_PATHS = ['/health', '/ready', '/metrics'] as const;

async function renderMetrics(status: IndexerStatus, { totals, rpcErrors }: Progress): Promise<Response> {
  const { Counter, Gauge, Registry } = await import('prom-client');
  const registry = new Registry();
  const named = (name: string, help: string) => ({ name: `vara_eth_${name}`, help, registers: [registry] });
  const { indexedBlock, headBlock } = status;
  const lag = indexedBlock === null || headBlock === null ? null : Math.max(0, headBlock - indexedBlock);
  const gauges = [
    ['indexed_block', 'The last block stored.', indexedBlock],
    ['finalized_block', 'The last final block stored.', status.finalizedBlock],
    ['head_block', "Ethereum's newest block.", headBlock],
    ['lag_blocks', 'Blocks not yet stored.', lag],
    ['blocks_per_second', 'Blocks stored, over ten seconds.', status.blocksPerSecond],
    ['logs_per_second', 'Logs stored, over ten seconds.', status.logsPerSecond],
    ['ready', '1 when /ready succeeds.', Number(status.ready)],
    ['writer', '1 while this process writes.', Number(['backfill', 'indexing', 'live'].includes(status.phase))],
    ['resident_memory_bytes', 'Memory that this process holds.', process.memoryUsage.rss()],
  ] as const;
  for (const [name, help, value] of gauges) if (value !== null) new Gauge(named(name, help)).set(value);
  const feed = new Gauge({ ...named('feed_state', "1 for the state of the node's feed."), labelNames: ['state'] });
  for (const state of ['off', 'connecting', 'connected']) feed.set({ state }, Number(state === status.feed));

  new Counter(named('blocks_total', 'Blocks stored by this process.')).inc(totals.blocks);
  new Counter(named('logs_total', 'Logs stored by this process.')).inc(totals.logs);
  new Counter(named('reorgs_total', 'Reorgs undone by this process.')).inc(totals.reorgs);
  new Counter(named('rpc_calls_total', 'Calls to Ethereum endpoints.')).inc(totals.rpcCalls);
  const errors = new Counter({ ...named('rpc_errors_total', 'Failed Ethereum requests.'), labelNames: ['kind'] });
  for (const [kind, count] of rpcErrors) errors.inc({ kind }, count);
  return new Response(await registry.metrics(), { headers: { 'content-type': registry.contentType } });
}

export async function answerMonitoring(request: Request, status: IndexerStatus, progress: Progress): Promise<Response> {
  const path = MONITORING_PATHS.find((known) => new URL(request.url).pathname.endsWith(known));
  if (!path) return Response.json({ error: `Try ${MONITORING_PATHS.join(', ')}.` }, { status: 404 });
  if (path === '/metrics') return renderMetrics(status, progress);
  const ok = path === '/ready' ? status.ready : status.phase !== 'stopped';
  return Response.json(status, { status: ok ? 200 : 503 });
}
