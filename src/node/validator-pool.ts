import type { Address } from 'viem';
import { InvalidArgumentError } from '../errors.js';
import { argument } from '../protocol/check.js';
import { type IVaraEthProvider, NodeProvider, type Watch } from './provider.js';
import { type ConnectionOptions, WsVaraEthProvider } from './ws-provider.js';

/** A provider that knows several validators' own nodes, and talks to the one you choose. */
export interface IVaraEthValidatorPoolProvider extends IVaraEthProvider {
  readonly isPool: true;
  readonly validatorAddresses: Address[];
  hasValidator(address: Address): boolean;
  setActiveValidator(address: Address): void;
  addValidator(address: Address, url: string): Promise<void>;
  removeValidator(address: Address): Promise<void>;
}

/** Validators' nodes by address. Calls go to the active one, at first the first; the others are dialled when used. */
export class VaraEthValidatorWsPool extends NodeProvider implements IVaraEthValidatorPoolProvider {
  readonly isPool = true;
  readonly #members = new Map<Address, WsVaraEthProvider>();
  readonly #options: ConnectionOptions;
  #active: WsVaraEthProvider;

  constructor(validators: readonly { url: string; address: Address }[], options: ConnectionOptions = {}) {
    super(options.requestTimeout);
    this.#options = options;
    argument.array(validators, 'validators');
    const [first] = validators.map(({ address, url }) => this.#add(address, url));
    this.#active = first ?? argument.fail('validators', 'at least one', validators);
    if (options.autoConnect ?? true) this.#active.connect().catch(() => {});
  }

  get validatorAddresses(): Address[] {
    return [...this.#members.keys()];
  }

  get canSubscribe(): boolean {
    return true;
  }

  hasValidator(address: Address): boolean {
    return this.#members.has(argument.address(address, 'address'));
  }

  /** Sends later calls to this validator. Subscriptions stay where they are until they reconnect. */
  setActiveValidator(address: Address): void {
    this.#active = this.#member(address);
  }

  async addValidator(address: Address, url: string): Promise<void> {
    this.#add(address, url);
  }

  /** Disconnects from a validator. If it was the active one, the first of the rest takes over. */
  async removeValidator(address: Address): Promise<void> {
    const member = this.#member(address);
    const successor = [...this.#members.values()].find((other) => other !== member);
    if (!successor) throw new InvalidArgumentError('The last validator cannot be removed. Add another one first.');
    this.#members.delete(argument.address(address, 'address'));
    if (this.#active === member) this.#active = successor;
    await member.disconnect();
  }

  override async connect(): Promise<void> {
    this.reopen();
    for (const member of this.#members.values()) member.reopen();
    await this.#active.connect();
  }

  override async disconnect(): Promise<void> {
    await Promise.all([super.disconnect(), ...[...this.#members.values()].map((member) => member.disconnect())]);
  }

  /** @internal */
  requestOnce(method: string, params: readonly unknown[], signal: AbortSignal): Promise<unknown> {
    return this.#active.requestOnce(method, params, signal);
  }

  /** @internal */
  watch(watch: Watch, signal: AbortSignal): Promise<() => void> {
    return this.#active.watch(watch, signal);
  }

  #add(address: Address, url: string): WsVaraEthProvider {
    if (this.hasValidator(address)) throw new InvalidArgumentError(`Validator ${address} is already in the pool.`);
    const member = new WsVaraEthProvider(url, { ...this.#options, autoConnect: false });
    this.#members.set(argument.address(address, 'address'), member);
    return member;
  }

  #member(address: Address): WsVaraEthProvider {
    const member = this.#members.get(argument.address(address, 'address'));
    if (member) return member;
    throw new InvalidArgumentError(`Validator ${address} is not in the pool. Add it with addValidator.`);
  }
}
