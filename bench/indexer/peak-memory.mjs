// Preloaded into a measured process: prints its peak resident memory, in MB, as it exits.
process.on('exit', () => console.log(process.resourceUsage().maxRSS / 1024));
