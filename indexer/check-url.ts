import { InvalidArgumentError } from '../src/errors.js';
import { preview, redactUrls } from '../src/text.js';

/** Takes the scheme with or without TLS. What is not a URL is not quoted, as there is no telling where its key is. */
export function checkUrl(url: unknown, name: string, scheme: 'http' | 'ws'): string {
  const text = String(url);
  const given = URL.canParse(text) ? /^(http|ws)s?:\/\//i.exec(text)?.[1]?.toLowerCase() : undefined;
  if (given === scheme) return text;
  const got = given ? `; got ${preview(redactUrls(text))}` : '';
  throw new InvalidArgumentError(`${name} must be a URL that starts with ${scheme}:// or ${scheme}s://${got}.`);
}
