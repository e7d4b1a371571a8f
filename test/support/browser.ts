import { existsSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, delimiter, join } from 'node:path';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { listen } from '../../runtime/ports.js';
import { projectRoot } from './data.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const NO_CHROMIUM = 'Chromium was not found: put it on PATH, or set CHROMIUM_PATH.';

const findChromium = () =>
  process.env.CHROMIUM_PATH ||
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((directory) => NAMES.map((name) => join(directory, name)))
    .find(existsSync);

/** A page in a headless Chromium that reaches only this machine. Without one the test is skipped. */
export async function openPage({ skip }) {
  const executablePath = findChromium();
  if (!executablePath) skip(NO_CHROMIUM);
  const args = [
    '--disable-background-networking',
    '--disable-component-update',
    '--no-proxy-server',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ];
  const browser = await chromium.launch({ executablePath, args });
  onTestFinished(() => browser.close());
  return browser.newPage();
}

/** Bundles a module for browsers, with no polyfills, and serves it as `/app.js` beside an empty page. Gives the URL. */
export async function serveBundle(contents: string) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: projectRoot },
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'browser',
    entryNames: 'app',
    outdir: 'bundle',
    write: false,
  });
  const server = createServer((request, response) => {
    const file = outputFiles.find(({ path }) => `/${basename(path)}` === request.url);
    response.setHeader('content-type', file ? 'text/javascript' : 'text/html');
    response.end(file?.contents ?? '<!doctype html><title>Test</title>');
  });
  const port = await listen(server, { purpose: 'a test page' });
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${port}`;
}
