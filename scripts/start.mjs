// `npm start`. It is one process, so that a signal which npm passes on reaches the devnet.

await import('./setup.mjs');
process.argv.splice(2, 0, 'dev', '--demo');
await import('../dist/cli/main.js');
