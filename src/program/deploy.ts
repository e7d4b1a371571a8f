import type { Address, Hex } from 'viem';
import type { VaraEthApi } from '../api.js';
import { InvalidArgumentError, VaraEthError } from '../errors.js';
import type { EthereumClient } from '../ethereum/client.js';
import { ContractRevertError } from '../ethereum/errors.js';
import { CodeState } from '../ethereum/router.js';
import { type Watch, watchUntil } from '../ethereum/watch.js';
import { callListener } from '../node/listeners.js';
import { argument } from '../protocol/check.js';
import { generateCodeHash } from '../protocol/ids.js';
import { InvalidCodeError } from '../protocol/wasm/errors.js';
import { validateCode } from '../protocol/wasm/validate.js';
import { extractIdl } from '../sails/embedded-idl.js';
import type { Encoding } from '../sails/model.js';
import type { Idl } from '../sails/parse-idl.js';
import type { ArgsOf, IdlShape } from '../sails/shape.js';
import { sleep, type WaitOptions } from '../waiting.js';
import { ProgramError, UnfinishedDeploymentError } from './errors.js';
import { checkFunds, inTurn } from './funding.js';
import { createProgram, toIdl } from './program.js';
import { checkValue, sendThroughMirror } from './send.js';
import type { Program } from './types.js';

const WVARA = 10n ** 12n;
const DEFAULT_EXECUTABLE_BALANCE = 1000n * WVARA;
const DEPLOY_TIMEOUT_MS = 3_600_000;

/** A step of `deploy` that is beginning, or a `warning` about code that the network may yet refuse. */
export type DeployProgress =
  | { step: 'warning'; codeId: Hex; message: string }
  | { step: 'uploading' | 'validating' | 'creating'; codeId: Hex }
  | { step: 'initializing' | 'done'; codeId: Hex; address: Address };

type InitOf<Constructors extends IdlShape['constructors']> = {
  [Name in keyof Constructors]: readonly [Name, ...ArgsOf<Constructors[Name]>];
}[keyof Constructors];

/** Options of `deploy`. The default timeout is an hour. */
export interface DeployOptions<Shape extends IdlShape = IdlShape> extends WaitOptions {
  /** The program's `.opt.wasm`. */
  wasm: Uint8Array;
  /** Default: the IDL that the WASM embeds. */
  idl?: Idl<Shape> | string | undefined;
  /** A constructor's name, then its arguments. Not needed if the only constructor takes none. */
  init?: NoInfer<InitOf<Shape['constructors']>> | undefined;
  /** wVARA base units that pay for the program's execution, and are never refunded. Default 1,000 wVARA (10^15). */
  executableBalance?: bigint | undefined;
  /** Ether for the constructor, in wei. Default 0. */
  value?: bigint | undefined;
  /** Of the init message. Default `scale`, unless the IDL allows only Solidity ABI mode. */
  encoding?: Encoding | undefined;
  /** 32 bytes which, with the code, fix the address. Default: random. */
  salt?: Hex | undefined;
  /** Lets Solidity and plain viem call the program as a contract. Explorers show this address's ABI for it. */
  abiInterface?: Address | undefined;
  /** Accept a program built for Vara, as a lenient devnet does. Real networks reject it, and keep the fee. */
  lenient?: boolean | undefined;
  onProgress?: ((progress: DeployProgress) => void) | undefined;
}

async function encodeInit({ wasm, idl: given, init, encoding }: DeployOptions) {
  const source = given ?? (await extractIdl(wasm));
  if (source === undefined) throw new InvalidArgumentError("The WASM embeds no IDL. Give the program's IDL as well.");
  const idl = toIdl(source);
  const [only, other] = idl.constructors;
  if (init === undefined && (!only || other || only.fields.length > 0)) {
    const choices = idl.constructors.map(
      ({ name, fields }) => `${name}(${fields.map((field) => field.name).join(', ')})`,
    );
    throw new InvalidArgumentError(
      `Name a constructor and give its arguments. The IDL has: ${choices.join(', ') || 'none'}.`,
    );
  }
  const [name, ...args] = init === undefined ? [only?.name] : argument.array(init, 'init');
  const target = idl.getConstructor(name as string);
  return { idl, target, payload: idl.encodeConstructor(target.name, args, { encoding }) };
}

/** Waits for the verdict on an upload, whoever made it. */
async function awaitVerdict(eth: EthereumClient, codeId: Hex, signal: AbortSignal): Promise<void> {
  // An endpoint that lags shows the state from before the upload, which is also that of rejected code.
  for (let unknownSince: number | undefined; ; await sleep(eth.pollingInterval(), signal)) {
    const state = await eth.router.codeState(codeId).catch(() => CodeState.ValidationRequested);
    if (state === CodeState.Validated) return;
    unknownSince = state === CodeState.Unknown ? (unknownSince ?? Date.now()) : undefined;
    if (unknownSince && Date.now() - unknownSince > 3 * eth.blockTimeMs) {
      throw new VaraEthError(
        'CODE_REJECTED',
        `The validators rejected code ${codeId}. Check that it is a Vara.eth build.`,
      );
    }
  }
}

interface Job {
  eth: EthereumClient;
  options: DeployOptions;
  codeId: Hex;
  executableBalance: bigint;
  watch: Watch;
  report(progress: DeployProgress): void;
}

/** Checks what can be checked for free, then uploads. Code that the Router already knows is left alone. */
async function uploadIfNeeded({ eth, options, codeId, executableBalance, watch, report }: Job): Promise<CodeState> {
  const state = await eth.router.codeState(codeId);
  if (state !== CodeState.Unknown) return state;
  const fee = await eth.router.requestCodeValidationBaseFee();
  await checkFunds(eth, fee + executableBalance, 'the upload fee and the executable balance');
  report({ step: 'uploading', codeId });
  try {
    await (await eth.router.requestCodeValidation(options.wasm)).sendAndWaitForReceipt(watch);
  } catch (error) {
    const wasBeaten = error instanceof ContractRevertError && error.errorName === 'CodeAlreadyOnValidationOrValidated';
    if (!wasBeaten) throw error;
  }
  watch.outstanding = undefined;
  return CodeState.ValidationRequested;
}

export async function deploy(api: VaraEthApi, options: DeployOptions): Promise<Program> {
  const { wasm, salt, abiInterface, onProgress } = argument.object(options, 'The options') as unknown as DeployOptions;
  const { eth } = api;
  if (!(wasm instanceof Uint8Array)) argument.fail('wasm', "the bytes of the program's .opt.wasm", wasm);
  const executableBalance = argument.uint(
    options.executableBalance ?? DEFAULT_EXECUTABLE_BALANCE,
    'executableBalance',
    128,
  );
  if (executableBalance < WVARA) {
    argument.fail(
      'executableBalance',
      'at least 1 wVARA (10^12), as an init that runs out kills the program',
      executableBalance,
    );
  }
  const { warnings, instantiationFault } = validateCode(wasm, { lenient: options.lenient });
  if (instantiationFault) throw new InvalidCodeError(instantiationFault);
  const init = await encodeInit(options);
  const value = checkValue(init, options.value);
  const codeId = generateCodeHash(wasm);
  const builder = eth.router.createProgramBuilder(codeId);
  if (salt !== undefined) builder.withSalt(salt);
  if (abiInterface !== undefined) builder.withAbiInterface(abiInterface);

  let reached: DeployProgress | undefined;
  const report = (progress: DeployProgress) => {
    reached = progress;
    callListener(onProgress, progress);
  };
  for (const message of warnings) callListener(onProgress, { step: 'warning', codeId, message });

  const advice = () => `The last step begun was ${reached?.step ?? 'none'}. Uploaded code is not paid for twice.`;
  const wait = {
    what: `the deployment of code ${codeId}`,
    defaultTimeout: DEPLOY_TIMEOUT_MS,
    closed: api.node.closed,
    advice,
  };
  try {
    return await watchUntil(options, wait, async (watch) => {
      const { signal } = watch;
      const job = { eth, options, codeId, executableBalance, watch, report };
      if ((await inTurn(eth, signal, () => uploadIfNeeded(job))) !== CodeState.Validated) {
        report({ step: 'validating', codeId });
        await awaitVerdict(eth, codeId, signal);
      }
      const address = await inTurn(eth, signal, async () => {
        await checkFunds(eth, executableBalance, 'the executable balance');
        report({ step: 'creating', codeId });
        const { deadline, signature } = await eth.wvara.signPermit(eth.router.address, executableBalance);
        const tx = builder.withExecutableBalance(executableBalance, deadline, signature).build();
        await tx.send(watch);
        return tx.getProgramId(watch);
      });
      watch.outstanding = undefined;
      report({ step: 'initializing', codeId, address });
      await sendThroughMirror(api, { ...init, program: address }, value, watch);
      report({ step: 'done', codeId, address });
      return createProgram(api, address, init.idl);
    });
  } catch (error) {
    if (reached?.step !== 'initializing' || error instanceof ProgramError) throw error;
    throw new UnfinishedDeploymentError(reached.address, init.payload, error);
  }
}
