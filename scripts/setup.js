// Makes a fresh clone ready to run: installs what the lock file names, unless that is done, and builds.
const { execSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const { existsSync, readFileSync, writeFileSync } = require('node:fs');

process.chdir(`${__dirname}/..`);
const stampFile = 'node_modules/.installed';
const stamp = `${process.version} ${createHash('sha256').update(readFileSync('package-lock.json')).digest('hex')}`;

if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) {
  require('./build');
} else {
  console.log('Installing. The SQLite drivers may compile from source, which takes a few minutes.');
  // `npm ci` builds too, through the prepare script.
  execSync('npm ci --include=dev', { stdio: 'inherit', env: { JOBS: 'max', ...process.env } });
  writeFileSync(stampFile, stamp);
}
