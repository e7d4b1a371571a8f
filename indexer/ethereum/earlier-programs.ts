import type { Logger } from '../../runtime/logger.js';
import { quantity } from '../rpc/endpoint.js';
import type { Chain } from './chain.js';
import { blocksOf, scanRouter } from './chunks.js';
import { createdProgram, deriveRows } from './derive.js';
import { fetchDetails, isDeployment } from './details.js';
import { fetchLogs } from './logs.js';
import { inChainOrder, type Log } from './wire.js';

async function deployedBefore(chain: Chain, fromBlock: number, head: number): Promise<boolean> {
  if (fromBlock <= 1) return false;
  if (fromBlock <= head) {
    const query = { from: fromBlock, to: fromBlock, addresses: [chain.router] };
    const logs = await fetchLogs(chain.endpoints, query, chain.signal);
    if (logs.length > 0) return !logs.some(isDeployment);
  }
  const code = await chain.endpoints.optional(['eth_getCode', chain.router, quantity(fromBlock - 1)], chain.signal);
  if (typeof code === 'string') return code !== '0x';
  for await (const { logs } of scanRouter(chain, { from: fromBlock, to: head })) {
    if (logs.length > 0) return !logs.some(isDeployment);
  }
  return true;
}

/** The programs created before `fromBlock`, whose later logs would otherwise be taken for a stranger's. */
export async function findEarlierPrograms(chain: Chain, fromBlock: number, head: number, logger: Logger) {
  const creations: Log[] = [];
  if (await deployedBefore(chain, fromBlock, head)) {
    logger.info({ fromBlock }, 'The Router is older than the first block; looking for the programs created before it');
    for await (const { logs } of scanRouter(chain, { from: 0, to: fromBlock - 1 }, true)) {
      creations.push(...logs.filter(createdProgram));
      if (logs.some(isDeployment)) break;
    }
  }
  const logs = inChainOrder(creations);
  const { programs } = deriveRows(logs, chain.router, await fetchDetails(chain, logs));
  return { programs, blocks: await blocksOf(chain, logs) };
}
