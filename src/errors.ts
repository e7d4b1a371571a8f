/** The base of every error this package throws. Branch on `code`, which is stable; messages are not. */
export class VaraEthError extends Error {
  override name = 'VaraEthError';
  /** What went wrong, in `UPPER_SNAKE_CASE`. */
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** An argument or option cannot be used. Nothing was signed or sent. Code `INVALID_ARGUMENT`. */
export class InvalidArgumentError extends VaraEthError {
  override name = 'InvalidArgumentError';

  constructor(message: string, options?: ErrorOptions) {
    super('INVALID_ARGUMENT', message, options);
  }
}

/** A node or endpoint answered with something the protocol does not allow. Code `INVALID_RESPONSE`. */
export class InvalidResponseError extends VaraEthError {
  override name = 'InvalidResponseError';

  constructor(message: string, options?: ErrorOptions) {
    super('INVALID_RESPONSE', message, options);
  }
}

/** The message of anything thrown. viem's short form is preferred, as its long one holds the endpoint's URL. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return 'shortMessage' in error && typeof error.shortMessage === 'string' ? error.shortMessage : error.message;
}
