import { readdirSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';

const FOLDER = new URL('./explorer/', import.meta.url);

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** The page shows text that programs chose. Under this policy no string can become markup or load anything. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** The explorer's files, each with the path that it is served at. */
export function loadAssets() {
  return readdirSync(FOLDER).flatMap((name) => {
    const type = TYPES[extname(name)];
    if (!type) return [];
    return {
      path: name === 'index.html' ? '/' : `/explorer/${name}`,
      body: readFileSync(new URL(name, FOLDER), 'utf8'),
      headers: { 'content-type': type, 'content-security-policy': POLICY },
    };
  });
}
