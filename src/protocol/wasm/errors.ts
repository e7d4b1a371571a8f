import { VaraEthError } from '../../errors.js';

/** The bytes are not WASM that Vara.eth accepts; the message names the broken rule. Code `INVALID_CODE`. */
export class InvalidCodeError extends VaraEthError {
  override name = 'InvalidCodeError';

  constructor(problem: string, options?: ErrorOptions) {
    super('INVALID_CODE', `Invalid program code: ${problem}`, options);
  }
}
