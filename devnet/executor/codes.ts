import type { Address, Hex } from 'viem';
import type { Logger } from '../../runtime/logger.js';
import { BoundedMap } from '../../src/bounded-map.js';
import { messageOf } from '../../src/errors.js';
import { blobsToCode } from '../../src/protocol/blob.js';
import { toBytes } from '../../src/protocol/bytes.js';
import { generateCodeHash } from '../../src/protocol/ids.js';
import type { ChainClient } from '../chain/client.js';
import { createRunner, type PreparedCode, prepareCode } from '../wasm/index.js';
import type { RunCode } from './handle-message.js';

/** Each holds a WASM instance with the program's whole memory. */
const MAX_LIVE_RUNNERS = 256;

/** The code that the executor knows, and the instances that run it. */
export class Codes {
  readonly #client: ChainClient;
  readonly #lenient: boolean;
  readonly #logger: Logger;
  readonly #valid = new Map<Hex, { wasm: Uint8Array; prepared: PreparedCode }>();
  /** By request. Null is no verdict at all, which is what a blob that does not match its id gets. */
  readonly #verdicts = new Map<string, boolean | null>();
  readonly #runners = new BoundedMap<`${Address}${Hex}`, ReturnType<typeof createRunner>>(MAX_LIVE_RUNNERS);

  constructor(client: ChainClient, lenient: boolean, logger: Logger) {
    this.#client = client;
    this.#lenient = lenient;
    this.#logger = logger;
  }

  find(codeId: Hex): { wasm: Uint8Array; prepared: PreparedCode } | undefined {
    return this.#valid.get(codeId);
  }

  /** Validates and keeps code. Throws `InvalidCodeError`. */
  add(wasm: Uint8Array): Hex {
    const codeId = generateCodeHash(wasm);
    if (this.#valid.has(codeId)) return codeId;
    const prepared = prepareCode(wasm, { lenient: this.#lenient });
    for (const warning of prepared.warnings) this.#logger.warn({ codeId, warning }, 'Code was accepted with a warning');
    this.#valid.set(codeId, { wasm: Uint8Array.from(wasm), prepared });
    return codeId;
  }

  /** The verdict on the code that `txHash` asked to have validated. */
  async verdict(codeId: Hex, txHash: Hex): Promise<boolean | null> {
    const key = codeId + txHash;
    if (!this.#verdicts.has(key)) this.#verdicts.set(key, await this.#judge(codeId, txHash));
    return this.#verdicts.get(key) ?? null;
  }

  readonly run: RunCode = ({ address, codeId }, input) => {
    const code = this.#valid.get(codeId);
    if (!code) throw new Error(`Code ${codeId} was never validated here`);
    const runner = this.#runners.get(`${address}${codeId}`) ?? createRunner(code.prepared);
    this.#runners.set(`${address}${codeId}`, runner);
    return runner.execute(input);
  };

  async #judge(codeId: Hex, txHash: Hex): Promise<boolean | null> {
    const blobs = (await this.#client.anvil<Hex[] | null>('anvil_getBlobsByTransactionHash', txHash)) ?? [];
    const wasm = blobs.length > 0 ? blobsToCode(blobs.map(toBytes)) : this.find(codeId)?.wasm;
    if (!wasm || generateCodeHash(wasm) !== codeId) {
      this.#logger.warn({ codeId, txHash }, 'Code gets no verdict, ever: its blobs do not hold the code with that id');
      return null;
    }
    try {
      this.add(wasm);
      return true;
    } catch (error) {
      this.#logger.warn({ codeId, reason: messageOf(error) }, 'Code was rejected');
      return false;
    }
  }
}
