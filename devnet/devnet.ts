import { type Address, encodeFunctionData, type Hex } from 'viem';
import type { PrivateKeyAccount } from 'viem/accounts';
import { routerAbi, wrappedVaraAbi } from '../abi/index.js';
import { VaraEthError } from '../src/errors.js';
import { CodeState } from '../src/ethereum/router.js';
import type { Network } from '../src/networks.js';
import { DEVNET_CHAIN_ID } from '../src/networks.js';
import { argument } from '../src/protocol/check.js';
import type { FeedItem } from '../src/protocol/message.js';
import { devnetRouterAbi } from './contracts/deploy.js';
import type { Execution } from './executor/handle-message.js';
import {
  checkInteger,
  checkReceiptKind,
  checkValidatorCount,
  type DevnetOptions,
  type ReceiptKind,
  resolveOptions,
} from './options.js';
import { type ReorgOptions, reorg } from './reorg.js';
import { rotateValidators } from './rotation.js';
import { takeSnapshot } from './snapshot.js';
import { type Stack, startStack } from './stack.js';

const MAX_BLOCKS_PER_RUN = 100_000;

/** What happened while `nextBlock` or `runToBlock` ran. */
export interface BlockReport {
  /** The new head. */
  number: number;
  hash: Hex;
  /** In order. */
  executions: Execution[];
}

/** What `Devnet.on` can report. */
export interface DevnetEvents {
  /** A program ran a message. */
  execution: Execution;
  /** An item of the node's feed, whether or not anyone has subscribed. */
  feed: FeedItem & { program: Address };
}

/** A local Vara.eth network: anvil, the contracts and an executor that runs real programs. */
export class Devnet {
  /** For `connect`. */
  readonly network: Network;
  /** anvil's ten well-known accounts, each with 10,000 ether and 1,000,000 wVARA. The first owns the contracts. */
  readonly accounts: readonly [PrivateKeyAccount, PrivateKeyAccount, PrivateKeyAccount, ...PrivateKeyAccount[]];
  /** anvil, over HTTP. */
  readonly ethRpc: string;
  /** The node, over WebSocket. The same port takes HTTP. */
  readonly nodeRpc: string;
  /** Resolves, with the reason, if anvil ends without `stop`. The controls then reject with it. */
  readonly crashed: Promise<Error>;
  readonly #stack: Stack;
  /** By id, less one. Ids are never used twice. */
  readonly #snapshots: ((() => Promise<void>) | undefined)[] = [];
  /** Why it can no longer be used. */
  #ended: Error | undefined;
  #stopped: Promise<void> | undefined;

  /** @internal */
  constructor(stack: Stack) {
    const { anvil, nodeRpc, genesis, settings } = stack;
    this.#stack = stack;
    this.accounts = stack.accounts as unknown as Devnet['accounts'];
    this.ethRpc = anvil.url;
    this.nodeRpc = nodeRpc;
    this.crashed = anvil.crashed.then((error) => (this.#ended ??= error));
    this.network = {
      name: 'devnet',
      chainId: DEVNET_CHAIN_ID,
      router: genesis.router,
      deployBlock: genesis.deployBlock,
      ethRpc: [anvil.url],
      nodeRpc: [nodeRpc],
      blockTimeMs: settings.blockTimeMs,
      receipts: { require: settings.receipts === 'frost' ? 'threshold' : 'validator', groupKey: 'router' },
    };
  }

  /** The sitting validators. */
  get validators(): Address[] {
    return [...this.#stack.executor.state.signers.set.addresses];
  }

  /** Calls `listener` for each event of one kind. Returns what stops that. */
  on<Kind extends keyof DevnetEvents>(kind: Kind, listener: (event: DevnetEvents[Kind]) => void): () => void {
    const { executor, settings } = this.#stack;
    if (kind !== 'execution' && kind !== 'feed') argument.fail('The event', "'execution' or 'feed'", kind);
    const guarded = (event: unknown) => {
      try {
        listener(event as DevnetEvents[Kind]);
      } catch (error) {
        settings.logger.error({ kind, error }, 'A listener threw');
      }
    };
    executor.on(kind as 'feed', guarded);
    return () => void executor.off(kind as 'feed', guarded);
  }

  /** Mines one block, with the pending transactions and a batch of what has run, then runs what that block releases. */
  nextBlock(): Promise<BlockReport> {
    return this.#report(this.#stack.miner.nextBlock);
  }

  /** Calls `nextBlock` until the head is at least `number`. */
  runToBlock(number: number | bigint): Promise<BlockReport> {
    const { chain, miner } = this.#stack;
    return this.#report(async () => {
      await miner.sync();
      const target = checkInteger(Number(number), 'The block number', 0, chain.head.number + MAX_BLOCKS_PER_RUN);
      while (chain.head.number < target) await miner.nextBlock();
    });
  }

  /** Gives `amount` base units of wVARA (12 decimals) to `address`. Mines a block. */
  faucet(address: Address, amount: bigint): Promise<void> {
    const { client, genesis, miner } = this.#stack;
    return this.#exclusive(async () => {
      const args = [argument.address(address, 'address'), argument.uint(amount, 'amount', 128)] as const;
      const data = encodeFunctionData({ abi: wrappedVaraAbi, functionName: 'transfer', args });
      await miner.mine(await client.send(genesis.wrappedVara, data));
    });
  }

  /** Has code validated without a blob or a fee, and gives its id. Mines two blocks. Throws `InvalidCodeError`. */
  registerCode(wasm: Uint8Array): Promise<Hex> {
    const { client, codes, genesis, miner } = this.#stack;
    return this.#exclusive(async () => {
      if (!(wasm instanceof Uint8Array)) argument.fail('wasm', 'a Uint8Array', wasm);
      const codeId = codes.add(wasm);
      const query = encodeFunctionData({ abi: routerAbi, functionName: 'codeState', args: [codeId] });
      const state = async () => Number(await client.anvil('eth_call', { to: genesis.router, data: query }, 'latest'));
      if ((await state()) === CodeState.Unknown) {
        const data = encodeFunctionData({ abi: devnetRouterAbi, functionName: 'registerCode', args: [codeId] });
        await miner.mine(await client.send(genesis.router, data));
      }
      if ((await state()) !== CodeState.Validated) await miner.nextBlock();
      if ((await state()) === CodeState.Validated) return codeId;
      throw new VaraEthError(
        'DEVNET_TRANSACTION_FAILED',
        `No verdict on ${codeId} was committed; the log has the reason.`,
      );
    });
  }

  /** Saves the chain and the executor together. Gives an id for `revert`. */
  snapshot(): Promise<number> {
    return this.#exclusive(async () => this.#snapshots.push(await takeSnapshot(this.#stack)));
  }

  /**
   * Returns to a snapshot, which can be used again unless a reorg removes its block. Later snapshots and pending
   * Ethereum transactions are lost.
   */
  revert(snapshot: number): Promise<void> {
    return this.#exclusive(async () => {
      const restore =
        this.#snapshots[snapshot - 1] ??
        argument.fail('snapshot', 'the id of a snapshot that no revert has gone back past', snapshot);
      await restore();
      this.#snapshots.fill(undefined, snapshot);
    });
  }

  /** Replaces the last `depth` blocks with empty ones. Batches in them are committed again. */
  reorg(depth: number, options: ReorgOptions = {}): Promise<void> {
    return this.#exclusive(() => reorg(this.#stack, depth, options));
  }

  /** Elects new validators with a new group key, and moves the chain's clock to their era, up to 11 minutes on. */
  rotateValidators(count: number = this.validators.length): Promise<Address[]> {
    return this.#exclusive(async () => {
      await rotateValidators(this.#stack, checkValidatorCount(count));
      return this.validators;
    });
  }

  /**
   * Takes the validator at `index` of `validators` offline, or back. Below the threshold no batch lands and receipts
   * have no FROST signature. With none online, nothing runs.
   */
  setValidatorOnline(index: number, online: boolean): void {
    const { executor } = this.#stack;
    const { set, online: before } = executor.state.signers;
    checkInteger(index, 'index', 0, set.addresses.length - 1);
    const others = before.filter((position) => position !== index);
    executor.state.signers = { set, online: argument.boolean(online, 'online') ? [...others, index] : others };
    executor.schedule();
  }

  /** Changes what new receipts carry. `network` is not changed, so clients go on requiring what they did. */
  setReceipts(kind: ReceiptKind): void {
    this.#stack.executor.state.thresholdReceipts = checkReceiptKind(kind) === 'frost';
  }

  /** Stops anvil and the node, and frees their ports. */
  stop(): Promise<void> {
    this.#ended ??= new VaraEthError('DEVNET_STOPPED', 'This devnet has been stopped. Start another.');
    this.#stopped ??= this.#stack.stop();
    return this.#stopped;
  }

  #exclusive<Result>(task: () => Promise<Result>): Promise<Result> {
    return this.#stack.miner.exclusive(() => {
      if (this.#ended) throw this.#ended;
      return task().catch((error) => Promise.reject(this.#ended ?? error));
    });
  }

  #report(task: () => Promise<void>): Promise<BlockReport> {
    return this.#exclusive(async () => {
      const executions: Execution[] = [];
      const stopRecording = this.on('execution', (execution) => executions.push(execution));
      await task().finally(stopRecording);
      const { number, hash } = this.#stack.chain.head;
      return { number, hash, executions };
    });
  }
}

/** Starts a devnet, on free ports unless told otherwise. Several can run at once. */
export async function startDevnet(options: DevnetOptions = {}): Promise<Devnet> {
  return new Devnet(await startStack(resolveOptions(options)));
}
