import { VaraEthError } from '../src/errors.js';

/** An optional dependency that this feature needs is not installed. Code `MISSING_DEPENDENCY`. */
export class MissingDependencyError extends VaraEthError {
  override name = 'MissingDependencyError';

  constructor(packageName: string, purpose: string, options?: ErrorOptions & { alternative?: string }) {
    super(
      'MISSING_DEPENDENCY',
      `${purpose} needs the optional package ${packageName} and its binary for ${process.platform}-${process.arch}, ` +
        `which are not installed. Run "npm install --include=optional"${options?.alternative ? `, or ${options.alternative}` : ''}.`,
      options,
    );
  }
}

/** A server cannot listen where it was told to. Code `PORT_UNAVAILABLE`. */
export class PortUnavailableError extends VaraEthError {
  override name = 'PortUnavailableError';

  constructor(purpose: string, host: string, port: number, cause: NodeJS.ErrnoException) {
    super(
      'PORT_UNAVAILABLE',
      cause.code === 'EADDRINUSE'
        ? `Port ${port}, wanted for ${purpose}, is taken. Stop what is using it, or pick free ports with --port 0.`
        : `Cannot listen on ${host}:${port} for ${purpose} (${cause.code}). Check --host and --port.`,
      { cause },
    );
  }
}
