// Runs the packed package on newer versions of Node, on Bun and in a browser. It needs Linux on x64, and micromamba.
const assert = require('node:assert/strict');
const { cpSync, writeFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { buildSync } = require('esbuild');
const { Client } = require('pg');
const { check, project, root, run, withTarball } = require('./scratch');

const BUN = '@oven/bun-linux-x64-baseline';
const DATA_SOURCE = `import { DataSource, EntitySchema } from 'typeorm';
import { jsonColumn } from 'typeorm-rich-json';
const columns: object = { id: { type: Number, primary: true }, body: jsonColumn([Number]) };
export default new DataSource({ type: 'sqljs', entities: [new EntitySchema({ name: 'docs', columns })] });`;
const EXPECTED_PAGE =
  'undefined {"volume":1,"seen":{"web":"2020-03-04T10:30:00.000Z"},"key":"/wA=","big":"9007199254740993","pattern":"b+","other":"é"} /pattern,/seen,/volume min';
const CHROMIUM_FLAGS = [
  'headless',
  'disable-gpu',
  'disable-quic',
  'no-first-run',
  'disable-background-networking',
  'disable-component-update',
  'disable-sync',
  'dump-dom',
];

async function postgresUrl() {
  const { TEST_POSTGRES_URL: url } = process.env;
  assert(url, 'set TEST_POSTGRES_URL');
  const admin = new Client(url);
  await admin.connect();
  const { rowCount } = await admin.query(`SELECT FROM pg_database WHERE datname = 'rich_json_smoke'`);
  if (rowCount === 0) await admin.query('CREATE DATABASE rich_json_smoke');
  await admin.end();
  return Object.assign(new URL(url), { pathname: 'rich_json_smoke' }).href;
}

function installNode(folder, version) {
  const prefix = join(folder, `node-${version}`);
  const flags = ['--quiet', '--yes', '--override-channels', '--channel=conda-forge', `--prefix=${prefix}`];
  run(folder, 'micromamba', 'create', ...flags, `nodejs=${version}`);
  return join(prefix, 'bin/node');
}

function checkBrowser(folder) {
  buildSync({
    absWorkingDir: folder,
    entryPoints: ['page.mjs'],
    outfile: 'page.js',
    bundle: true,
    platform: 'browser',
  });
  writeFileSync(join(folder, 'page.html'), '<meta charset="utf-8"><body><script src="page.js"></script>');
  // Chromium does not start as root with its sandbox.
  const flags = [
    ...CHROMIUM_FLAGS,
    `user-data-dir=${join(folder, 'profile')}`,
    ...(process.getuid() === 0 ? ['no-sandbox'] : []),
  ];
  const page = run(
    folder,
    process.env.CHROMIUM ?? 'chromium',
    ...flags.map((flag) => `--${flag}`),
    pathToFileURL(join(folder, 'page.html')).href,
  );
  assert.equal(/<body>(.*)<\/body>/s.exec(page)[1].trim(), EXPECTED_PAGE);
}

void postgresUrl().then((url) =>
  withTarball((tarball) => {
    const folder = project(
      'runtimes',
      '--no-bin-links',
      tarball,
      'typeorm',
      'class-validator',
      'reflect-metadata',
      'sql.js',
      'pg',
      `${BUN}@1`,
    );
    cpSync(join(root, 'scripts/smoke'), folder, { recursive: true });
    writeFileSync(join(folder, 'source.mts'), DATA_SOURCE);

    const runtimes = [
      installNode(folder, 22),
      installNode(folder, 24),
      join(folder, 'node_modules', BUN, 'bin/bun'),
    ];
    for (const runtime of runtimes) {
      const start = (...args) => run(folder, runtime, ...args);
      check(`${basename(runtime)} (${start('--version').trim()}) with sql.js, pg and the CLI`, () => {
        assert.equal(start('program.cjs'), 'done\n');
        assert.equal(start('program.cjs', url), 'done\n');
        assert.deepEqual(
          JSON.parse(
            start('node_modules/typeorm-rich-json/dist/cli/bin.js', 'status', '-d', 'source.mts', '--json'),
          ),
          [],
        );
      });
    }
    check('the core in Chromium', () => checkBrowser(folder));
  }),
);
