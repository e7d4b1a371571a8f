// Runs the services of docker-compose.yml as local processes: the same commands and environment, with each service's
// name and ports mapped to free ports on 127.0.0.1.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { vi } from 'vitest';
import { parse } from 'yaml';
import { findPort, LOOPBACK } from '../../runtime/ports.js';
import { startPostgres } from '../../runtime/postgres.js';
import { temporaryFolder } from '../support/cli.js';
import { projectRoot } from '../support/data.js';
import { query } from '../support/postgres.js';

const read = (name) => readFileSync(join(projectRoot, name), 'utf8');

/** The services, with `variables` filled in as Compose would. */
export function readServices(variables = {}) {
  const fill = (_key, value) =>
    typeof value === 'string'
      ? value.replace(/\$\{(\w+):-(.*?)\}/g, (_, name, usual) => variables[name] || usual)
      : value;
  return parse(read('docker-compose.yml'), fill, { merge: true }).services;
}

/** What the last stage of the Dockerfile says. */
export function readImage() {
  const stage = read('Dockerfile')
    .split(/^FROM /m)
    .at(-1);
  const all = (instruction) => [...stage.matchAll(new RegExp(`^${instruction} (.*)`, 'gm'))].map((match) => match[1]);
  return {
    user: all('USER').at(-1),
    entrypoint: JSON.parse(all('ENTRYPOINT').at(-1)),
    environment: Object.fromEntries(all('ENV').flatMap((line) => line.split(' ').map((pair) => pair.split('=')))),
    files: all('COPY').flatMap((line) => [...line.matchAll(/\/app\/(\S+)/g)].map((match) => match[1])),
  };
}

/** Like the official image, this one asks for passwords. */
async function startPostgresService({ environment }) {
  const directory = temporaryFolder();
  const postgres = await startPostgres({ directory });
  await query(postgres.url, `alter role postgres password '${environment.POSTGRES_PASSWORD}'`);
  writeFileSync(join(directory, 'pg_hba.conf'), 'host all all all scram-sha-256\n');
  await query(postgres.url, 'select pg_reload_conf()');
  return postgres;
}

/** `docker compose up`, for the services that are in no profile. */
export async function composeUp(variables) {
  const image = readImage();
  const services = Object.fromEntries(Object.entries(readServices(variables)).filter(([, { profiles }]) => !profiles));
  const postgres = await startPostgresService(services.postgres);
  const ports = new Map([['postgres:5432', new URL(postgres.url).port]]);
  const running = new Map();
  let log = '';
  let down = false;

  function portOf(service, port) {
    if (!ports.has(`${service}:${port}`)) throw new Error(`Nothing listens on ${service}:${port}`);
    return ports.get(`${service}:${port}`);
  }

  /** `text` as it is meant inside the service `name`. */
  const localize = (name, text) =>
    text.replace(
      /(\/\/(?:\w+@)?)([\w.-]+):(\d+)/,
      (_, start, host, port) => `${start}${LOOPBACK}:${portOf(host === LOOPBACK ? name : host, port)}`,
    );

  function exec(name, [command, ...args]) {
    const declared = { ...image.environment, ...services[name].environment };
    const env = Object.entries(declared).map(([key, value]) => {
      if (key.endsWith('HOST')) return [key, LOOPBACK];
      return [
        key,
        key.endsWith('PORT') ? portOf(key === 'PGPORT' ? declared.PGHOST : name, value) : localize(name, value),
      ];
    });
    const child = spawn(
      command,
      args.map((arg) => localize(name, arg)),
      {
        cwd: services[name].folder,
        env: { ...Object.fromEntries(env), PATH: `${dirname(process.execPath)}:${process.env.PATH}` },
        stdio: ['ignore', 'pipe', 'pipe'],
      },
    );
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        log += `${name}: ${text}`;
      });
    }
    return { child, exited: once(child, 'close').then(([code]) => code) };
  }

  function launch(name) {
    const { entrypoint = image.entrypoint, command = [], restart } = services[name];
    const started = exec(name, [...entrypoint, ...command]);
    running.set(name, started);
    void started.exited.then(() => restart === 'unless-stopped' && !down && launch(name));
  }

  const isHealthy = async (name) => (await exec(name, services[name].healthcheck.test.slice(1)).exited) === 0;

  async function until(name, condition) {
    if (name === 'postgres') return;
    const met = async () =>
      condition === 'service_healthy' ? isHealthy(name) : (await running.get(name).exited) === 0;
    await vi
      .waitUntil(met, { timeout: 90_000, interval: 500 })
      .catch(() => Promise.reject(new Error(`No ${condition} of ${name}:\n${log}`)));
  }

  async function up(name) {
    const service = services[name];
    if (name === 'postgres' || running.has(name)) return;
    for (const [dependency, { condition }] of Object.entries(service.depends_on)) {
      await up(dependency);
      await until(dependency, condition);
    }
    for (const [key, port] of Object.entries(service.environment)) {
      if (/^VARA_ETH_.*PORT$/.test(key)) ports.set(`${name}:${port}`, String(await findPort({ purpose: name })));
    }
    service.folder = temporaryFolder();
    for (const file of image.files) symlinkSync(join(projectRoot, file), join(service.folder, file));
    launch(name);
  }

  /** Gives the service's exit code. Unless the stack is going down, its restart policy then applies. */
  function terminate(name) {
    const { child, exited } = running.get(name);
    child.kill('SIGTERM');
    return exited;
  }

  async function stop() {
    down = true;
    for (const name of [...running.keys()].reverse()) await terminate(name);
    await postgres.stop();
  }

  try {
    for (const name of Object.keys(services)) await up(name);
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    stop,
    terminate,
    isHealthy,
    healthy: (name) => until(name, 'service_healthy'),
    log: () => log,
    /** The local `host:port` that stands for a port which Compose publishes. */
    published(port) {
      for (const [name, service] of Object.entries(services)) {
        const mapping = service.ports?.find((each) => each.startsWith(`${LOOPBACK}:${port}:`));
        if (mapping) return `${LOOPBACK}:${portOf(name, mapping.split(':')[2])}`;
      }
      throw new Error(`Port ${port} is not published`);
    },
  };
}
