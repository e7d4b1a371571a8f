import type { Logger } from '../../runtime/logger.js';
import { quantity } from '../rpc/endpoint.js';
import { RpcFailure } from '../rpc/failure.js';
import type { Chain } from './chain.js';
import { blocksOf, scanRouter } from './chunks.js';
import { createdProgram, deriveRows } from './derive.js';
import { fetchDetails, isDeployment } from './details.js';
import type { Head } from './heads.js';
import { fetchLogs } from './logs.js';
import { type Block, inChainOrder, type Log } from './wire.js';

async function deployedBefore(chain: Chain, fromBlock: number, latest: Block): Promise<boolean> {
  if (fromBlock <= 1) return false;
  if (fromBlock <= latest.number) {
    const query = { from: fromBlock, to: fromBlock, addresses: [chain.router] };
    const logs = await fetchLogs(chain.endpoints, query, chain.signal);
    if (logs.length > 0) return !logs.some(isDeployment);
  }
  const code = await chain.endpoints.optional(['eth_getCode', chain.router, quantity(fromBlock - 1)], chain.signal);
  if (typeof code === 'string') return code !== '0x';
  for await (const { logs } of scanRouter(chain, { from: fromBlock, to: latest.number, witness: latest })) {
    if (logs.length > 0) return !logs.some(isDeployment);
  }
  return true;
}

/** The programs created before `fromBlock`, whose later logs would otherwise be taken for a stranger's. */
export async function findEarlierPrograms(chain: Chain, fromBlock: number, head: Head, logger: Logger) {
  const { latest, finalized } = head;
  const to = fromBlock - 1;
  if (to > latest.number) {
    throw new RpcFailure('lagging', `The first block, ${fromBlock}, is past the endpoint's newest, ${latest.number}.`);
  }
  const creations: Log[] = [];
  if (await deployedBefore(chain, fromBlock, latest)) {
    logger.info({ fromBlock }, 'The Router is older than the first block; looking for the programs created before it');
    const witness = to <= finalized.number ? finalized : latest;
    for await (const { logs } of scanRouter(chain, { from: 0, to, witness }, true)) {
      creations.push(...logs.filter(createdProgram));
      if (logs.some(isDeployment)) break;
    }
  }
  const logs = inChainOrder(creations);
  const { programs } = deriveRows(logs, chain.router, await fetchDetails(chain, logs));
  return { programs, blocks: await blocksOf(chain, logs) };
}
