// `npm start`.

// npm passes a SIGTERM on only to its shell, which may die without passing it further.
const shell = process.ppid;
const watch = setInterval(() => {
  if (process.ppid === shell) return;
  clearInterval(watch);
  process.kill(process.pid, 'SIGTERM');
}, 500).unref();

await import('./setup.mjs');
process.argv.splice(2, 0, 'dev', '--demo');
await import('../dist/cli/main.js');
