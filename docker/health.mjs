// The health check of docker-compose.yml: `health.mjs <url>` gets it, `health.mjs <url> <method>` calls it by JSON-RPC.

const [url, method] = process.argv.slice(2);
const call = method && {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params: [] }),
};

try {
  const response = await fetch(url, call);
  const body = await response.text();
  if (!response.ok || (call && !('result' in JSON.parse(body)))) throw new Error(`${response.status} ${body}`);
} catch (error) {
  console.error(`${url}: ${error.cause?.message ?? error.message}`);
  process.exitCode = 1;
}
