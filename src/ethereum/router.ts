import type { Address, ContractFunctionReturnType, Hex, Signature } from 'viem';
import { routerAbi } from '../../abi/index.js';
import { argument } from '../protocol/check.js';
import type { Point } from '../protocol/curve.js';
import type { ContractClientParameters } from './contract-client.js';
import { CreateProgramBuilder, type CreateProgramTx } from './create-program.js';
import { SigningContractClient } from './signing-contract.js';
import type { CodeValidationTx, SignedCodeValidationRequest, UploadOptions } from './upload.js';

/** How far a code has come. A rejected one goes back to `Unknown`. */
export enum CodeState {
  Unknown = 0,
  ValidationRequested = 1,
  Validated = 2,
}

type Code = Uint8Array | Hex;

const SALT_TAKEN = 'A program with this code and salt may exist already: use another salt.';

/** The Router. Getters are named as in the contract; those about validators answer for the sitting set. */
export class RouterClient extends SigningContractClient<typeof routerAbi> {
  readonly #uploadOptions: UploadOptions;

  constructor(parameters: ContractClientParameters & UploadOptions) {
    super(routerAbi, parameters);
    const { kzg, sidecar, maxFeePerBlobGasMultiplier } = parameters;
    this.#uploadOptions = { kzg, sidecar, maxFeePerBlobGasMultiplier };
  }

  areValidators = (accounts: readonly Address[]): Promise<boolean> => this.read('areValidators', [accounts]);
  codeState = (codeId: Hex): Promise<CodeState> => this.read('codeState', [codeId]);
  codesStates = (codeIds: readonly Hex[]): Promise<readonly CodeState[]> => this.read('codesStates', [codeIds]);
  computeSettings = (): Promise<{ threshold: bigint; wvaraPerSecond: bigint }> => this.read('computeSettings');
  genesisBlockHash = (): Promise<Hex> => this.read('genesisBlockHash');
  genesisTimestamp = (): Promise<number> => this.read('genesisTimestamp');
  isValidator = (account: Address): Promise<boolean> => this.read('isValidator', [account]);
  latestCommittedBatchHash = (): Promise<Hex> => this.read('latestCommittedBatchHash');
  latestCommittedBatchTimestamp = (): Promise<number> => this.read('latestCommittedBatchTimestamp');
  middleware = (): Promise<Address> => this.read('middleware');
  mirrorImpl = (): Promise<Address> => this.read('mirrorImpl');
  paused = (): Promise<boolean> => this.read('paused');
  /** Zero for an address that is not a program. */
  programCodeId = (program: Address): Promise<Hex> => this.read('programCodeId', [program]);
  programsCodeIds = (programs: readonly Address[]): Promise<readonly Hex[]> => this.read('programsCodeIds', [programs]);
  programsCount = (): Promise<bigint> => this.read('programsCount');
  requestCodeValidationBaseFee = (): Promise<bigint> => this.read('requestCodeValidationBaseFee');
  requestCodeValidationExtraFee = (): Promise<bigint> => this.read('requestCodeValidationExtraFee');
  /** Numerator and denominator. */
  signingThresholdFraction = (): Promise<readonly [bigint, bigint]> => this.read('signingThresholdFraction');
  /** Most of the Router's state in one call. Older Routers have fewer fields, and their answer does not decode. */
  storageView = (): Promise<ContractFunctionReturnType<typeof routerAbi, 'view', 'storageView'>> =>
    this.read('storageView');
  /** In seconds. */
  timelines = (): Promise<{ era: bigint; election: bigint; validationDelay: bigint }> => this.read('timelines');
  validatedCodesCount = (): Promise<bigint> => this.read('validatedCodesCount');
  validators = (): Promise<readonly Address[]> => this.read('validators');
  /** As stored: on a network that does not sign with FROST, it can be retired, zero or a placeholder. */
  validatorsAggregatedPublicKey = (): Promise<Point> => this.read('validatorsAggregatedPublicKey');
  validatorsCount = (): Promise<bigint> => this.read('validatorsCount');
  validatorsThreshold = (): Promise<bigint> => this.read('validatorsThreshold');
  validatorsVerifiableSecretSharingCommitment = (): Promise<Hex> =>
    this.read('validatorsVerifiableSecretSharingCommitment');
  wrappedVara = (): Promise<Address> => this.read('wrappedVara');

  /** Starts to describe a program made from a validated code. */
  createProgramBuilder(codeId: Hex): CreateProgramBuilder {
    return new CreateProgramBuilder(codeId, (name, args, options) =>
      this.write(name, args, { ...options, emptyRevertAdvice: SALT_TAKEN }),
    );
  }

  /** A short form of `createProgramBuilder`. */
  async createProgram(codeId: Hex, overrideInitializer?: Address, salt?: Hex): Promise<CreateProgramTx> {
    return this.#builder(codeId, overrideInitializer, salt).build();
  }

  /** A short form of `createProgramBuilder` with `withAbiInterface`. */
  async createProgramWithAbiInterface(
    codeId: Hex,
    abiInterface: Address,
    overrideInitializer?: Address,
    salt?: Hex,
  ): Promise<CreateProgramTx> {
    return this.#builder(codeId, overrideInitializer, salt).withAbiInterface(abiInterface).build();
  }

  /** Uploads a program's WASM in a blob transaction. It signs a permit for the fee, unless an allowance covers it. */
  requestCodeValidation(code: Code): Promise<CodeValidationTx>;
  /** Uploads with a permit that lets the Router take exactly `requestCodeValidationBaseFee()`. */
  requestCodeValidation(code: Code, deadline: bigint, permitSignature: Hex | Signature): Promise<CodeValidationTx>;
  async requestCodeValidation(
    code: Code,
    deadline?: bigint,
    permitSignature?: Hex | Signature,
  ): Promise<CodeValidationTx> {
    return (await this.#upload(code)).request(deadline, permitSignature);
  }

  /** Uploads for `requester`, who signed the request and a permit for the base and extra fees. The sender pays the gas. */
  async requestCodeValidationOnBehalf(
    requester: Address,
    code: Code,
    blobHashes: readonly Hex[],
    deadline: bigint,
    requestSignature: Hex | Signature,
    permitSignature: Hex | Signature,
  ): Promise<CodeValidationTx> {
    return (await this.#upload(code)).requestOnBehalf(
      requester,
      blobHashes,
      deadline,
      requestSignature,
      permitSignature,
    );
  }

  /** Signs the request that `requestCodeValidationOnBehalf` takes. Passing `blobHashes` saves loading KZG. */
  async prepareAndSignRequestCodeValidationPermitData(
    code: Code,
    deadline: bigint,
    blobHashes?: readonly Hex[],
  ): Promise<SignedCodeValidationRequest> {
    const upload = await this.#upload(code);
    const request = {
      codeId: upload.codeId,
      requester: argument.address(await this.signer.getAddress(), "The signer's address"),
      deadline: argument.uint(deadline, 'deadline', 256),
      blobHashes: blobHashes?.map((hash) => argument.hash(hash, 'A blob hash')) ?? (await upload.blobHashes()),
    };
    const fields = 'address requester,bytes32 codeId,bytes32[] blobHashes,uint256 nonce,uint256 deadline';
    return {
      ...request,
      signature: await this.signStruct('RequestCodeValidationOnBehalf', fields, request.requester, request),
    };
  }

  #builder(codeId: Hex, initializer: Address | undefined, salt: Hex | undefined): CreateProgramBuilder {
    const builder = this.createProgramBuilder(codeId);
    if (initializer !== undefined) builder.withOverrideInitializer(initializer);
    return salt === undefined ? builder : builder.withSalt(salt);
  }

  /** Loaded on first use, so that an app which uploads nothing does not carry it. */
  async #upload(code: Code) {
    const { Upload } = await import('./upload.js');
    return new Upload(this, this.endpoint, code, this.#uploadOptions);
  }
}

/** A client for the Router at `address`. */
export const getRouterClient = (parameters: ContractClientParameters & UploadOptions): RouterClient =>
  new RouterClient(parameters);
