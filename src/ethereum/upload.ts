import type { Address, Hex, Signature } from 'viem';
import { concatHex, fromRlp, toRlp } from 'viem/utils';
import { routerAbi } from '../../abi/index.js';
import { feelessUploadAbi } from '../../abi/older-routers.js';
import { InvalidArgumentError } from '../errors.js';
import { blobVersionedHash, codeToBlobs } from '../protocol/blob.js';
import { toBytes, toHex } from '../protocol/bytes.js';
import { argument } from '../protocol/check.js';
import { generateCodeHash } from '../protocol/ids.js';
import type { WaitOptions } from '../waiting.js';
import { encodeCall } from './contract-client.js';
import { NO_PERMIT } from './create-program.js';
import { type Endpoint, OUTCOME_TIMEOUT } from './endpoint.js';
import { ContractRevertError, TransactionError } from './errors.js';
import { eventsIn, topicsOf } from './events.js';
import { type Kzg, loadKzg } from './kzg.js';
import { waitForAnswer } from './outcome.js';
import type { RouterClient } from './router.js';
import { ask } from './rpc.js';
import { sendBlobs } from './signers.js';
import { permitArguments, signatureArguments } from './signing-contract.js';
import { TxManager, type TxManagerWithHelpers } from './tx-manager.js';
import type { Watch } from './watch.js';
import { WrappedVaraClient } from './wrapped-vara.js';

/** How code is uploaded. */
export interface UploadOptions {
  /** Default `eip7594`, which Ethereum has required since the Fusaka fork. */
  sidecar?: 'eip7594' | 'eip4844' | undefined;
  /** Default: a native addon in Node, pure JavaScript elsewhere. */
  kzg?: Kzg | undefined;
  /** The most to pay for blob gas, as a multiple of today's price. Default 3. */
  maxFeePerBlobGasMultiplier?: bigint | undefined;
}

/** An upload. */
export type CodeValidationTx = TxManagerWithHelpers<
  {
    codeId: Hex;
    blobVersionedHashes: Hex[];
    /** Waits for the validators' verdict; rejects with `CODE_REJECTED` if it is no. Default timeout: fifteen minutes. */
    waitForCodeGotValidated(options?: WaitOptions): Promise<true>;
  },
  typeof routerAbi
>;

/** A requester's consent to an upload that someone else sends. `deadline` is in Unix seconds. */
export interface SignedCodeValidationRequest {
  codeId: Hex;
  requester: Address;
  blobHashes: Hex[];
  deadline: bigint;
  signature: Hex;
}

const BLOB_TRANSACTION_TYPE = '0x03';
const CELL_PROOFS_VERSION = '0x01';

/** One code on its way to the Router. */
export class Upload {
  readonly codeId: Hex;
  readonly #blobs: Uint8Array[];
  readonly #feeMultiplier: bigint;
  #committing: Promise<Uint8Array[]> | undefined;

  constructor(
    private readonly router: RouterClient,
    private readonly endpoint: Endpoint,
    code: Uint8Array | Hex,
    private readonly options: UploadOptions,
  ) {
    const { sidecar = 'eip7594', maxFeePerBlobGasMultiplier = 3n } = options;
    if (sidecar !== 'eip7594' && sidecar !== 'eip4844') argument.fail('sidecar', '"eip7594" or "eip4844"', sidecar);
    this.#feeMultiplier = argument.uint(maxFeePerBlobGasMultiplier, 'maxFeePerBlobGasMultiplier', 64);
    const bytes = code instanceof Uint8Array ? code : toBytes(argument.hex(code, 'code'));
    if (bytes.length === 0) throw new InvalidArgumentError('The code is empty. Pass the bytes of an .opt.wasm file.');
    this.#blobs = codeToBlobs(bytes);
    this.codeId = generateCodeHash(bytes);
  }

  async blobHashes(): Promise<Hex[]> {
    return (await this.#commitments()).map(blobVersionedHash);
  }

  async request(deadline: bigint | undefined, signature: Hex | Signature | undefined): Promise<CodeValidationTx> {
    const isGiven = deadline !== undefined || signature !== undefined;
    const permit = isGiven ? permitArguments(deadline as bigint, signature as Hex) : await this.#permitForFee();
    return this.#transaction(
      permit
        ? encodeCall(routerAbi, 'requestCodeValidation', [this.codeId, ...permit])
        : encodeCall(feelessUploadAbi, 'requestCodeValidation', [this.codeId]),
    );
  }

  async requestOnBehalf(
    requester: Address,
    blobHashes: readonly Hex[],
    deadline: bigint,
    request: Hex | Signature,
    permit: Hex | Signature,
  ): Promise<CodeValidationTx> {
    const signatures = [...permitArguments(deadline, request), ...signatureArguments(permit)];
    return this.#transaction(
      encodeCall(routerAbi, 'requestCodeValidationOnBehalf', [requester, this.codeId, blobHashes, ...signatures]),
    );
  }

  /** Null for a Router from before fees, which has no getter for them. */
  async #permitForFee(): Promise<typeof NO_PERMIT | null> {
    const { router, endpoint } = this;
    const { signer } = router;
    const token = new WrappedVaraClient({ ...endpoint, address: await router.wrappedVara(), signer });
    const fee = await router.requestCodeValidationBaseFee().catch((error) => {
      if (error instanceof ContractRevertError) return null;
      throw error;
    });
    if (fee === null) return null;
    if ((await token.allowance(await signer.getAddress(), router.address)) >= fee) return NO_PERMIT;
    const { deadline, signature } = await token.signPermit(router.address, fee);
    return permitArguments(deadline, signature);
  }

  async #kzg(): Promise<Kzg> {
    return this.options.kzg ?? loadKzg();
  }

  #commitments(): Promise<Uint8Array[]> {
    this.#committing ??= this.#kzg().then((kzg) =>
      Promise.all(this.#blobs.map((blob) => kzg.blobToKzgCommitment(blob))),
    );
    return this.#committing;
  }

  /** The fields that follow the signed transaction on the wire. viem writes only the older form. */
  async #sidecar(): Promise<(Hex | Hex[])[]> {
    const [kzg, commitments] = await Promise.all([this.#kzg(), this.#commitments()]);
    const isOlderForm = this.options.sidecar === 'eip4844';
    const proofs = await Promise.all(
      this.#blobs.map(async (blob, index) =>
        isOlderForm
          ? [await kzg.computeBlobKzgProof(blob, commitments[index] as Uint8Array)]
          : (await kzg.computeCellsAndKzgProofs(blob))[1],
      ),
    );
    const lists = [this.#blobs, commitments, proofs.flat()].map((list) => list.map(toHex));
    return isOlderForm ? lists : [CELL_PROOFS_VERSION, ...lists];
  }

  async #transaction(data: Hex): Promise<CodeValidationTx> {
    const { router, endpoint, codeId } = this;
    const blobVersionedHashes = await this.blobHashes();
    const tx = new TxManager({
      endpoint,
      abi: routerAbi,
      request: { to: router.address, data, blobVersionedHashes },
      getSigner: () => router.signer,
      prepare: async (signer) => {
        const sidecar = await this.#sidecar();
        const maxFeePerBlobGas = (await ask(endpoint.publicClient.getBlobBaseFee())) * this.#feeMultiplier;
        const addSidecar = (signed: Hex) =>
          concatHex([BLOB_TRANSACTION_TYPE, toRlp([fromRlp(`0x${signed.slice(4)}`), ...sidecar])]);
        return (request) => sendBlobs(signer, { ...request, maxFeePerBlobGas }, addSidecar);
      },
    });
    const waitForCodeGotValidated = (options?: WaitOptions) =>
      tx.wait(options, `the verdict on code ${codeId}`, (watch) => this.#verdict(tx, watch), OUTCOME_TIMEOUT);
    return Object.assign(tx, { codeId, blobVersionedHashes, waitForCodeGotValidated });
  }

  async #verdict(tx: TxManager<typeof routerAbi>, watch: Watch): Promise<true> {
    const { args, transactionHash } = await waitForAnswer(this.endpoint, tx, watch, (receipt) => ({
      log: tx.eventOf(receipt, 'CodeValidationRequested'),
      topics: topicsOf(routerAbi, 'CodeValidationRequested', 'CodeGotValidated'),
      findAnswer: (logs) =>
        eventsIn(logs, this.router.address, routerAbi, 'CodeGotValidated').find(
          (log) => log.args.codeId === this.codeId,
        ),
    }));
    if (args.valid) return true;
    const message = `The validators rejected code ${this.codeId}. Check that it is the .opt.wasm of a Vara.eth build.`;
    throw new TransactionError('CODE_REJECTED', transactionHash, message);
  }
}
