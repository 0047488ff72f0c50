// Compiles src/ into a fresh dist/, so that no file of a deleted module is left to be published.
const { execFileSync } = require('node:child_process');
const { chmodSync, rmSync } = require('node:fs');

process.chdir(`${__dirname}/..`);
rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', 'tsconfig.build.json'], {
  stdio: 'inherit',
});
chmodSync('dist/cli/bin.js', 0o755);
