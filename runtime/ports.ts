import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { PortUnavailableError } from './errors.js';

export const LOOPBACK = '127.0.0.1';

export interface ListenOptions {
  host?: string | undefined;
  /** 0 picks a free one. */
  port?: number | undefined;
  /** What the port is for, as the error for a taken port should say it. */
  purpose: string;
}

/** Makes `server` listen, and gives the port it got. */
export async function listen(server: Server, { host = LOOPBACK, port = 0, purpose }: ListenOptions): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new PortUnavailableError(purpose, host, port, error as NodeJS.ErrnoException);
  }
  return (server.address() as AddressInfo).port;
}

/** Checks that a child process could listen there, and gives the port. */
export async function findPort(options: ListenOptions): Promise<number> {
  const probe = createServer((socket) => socket.destroy());
  const port = await listen(probe, options);
  await once(probe.close(), 'close');
  return port;
}

/** The `host:port` by which this machine reaches a server that listens on `host`. */
export function authorityOf(host: string, port: number): string {
  if (host === '0.0.0.0' || host === '::') return `${LOOPBACK}:${port}`;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
