import { VaraEthError } from '../src/errors.js';

/** The database was made for another chain, Router or start block, or by a newer release. Code `DATABASE_MISMATCH`. */
export class DatabaseMismatchError extends VaraEthError {
  override name = 'DatabaseMismatchError';

  constructor(message: string) {
    super('DATABASE_MISMATCH', message);
  }
}

/** The chain no longer has a block that was stored as final. Code `FINALITY_VIOLATED`. */
export class FinalityViolatedError extends VaraEthError {
  override name = 'FinalityViolatedError';

  constructor(block: number) {
    super(
      'FINALITY_VIOLATED',
      `Block ${block} was stored as final, and the endpoint now has another. Nothing was changed. ` +
        'Check the endpoint; if the chain really was replaced, run once with --reindex, or use another --schema.',
    );
  }
}
