import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import Database from 'better-sqlite3';

const BIN = resolve('dist/cli/bin.js');
const ROWS = ['{"n":1}', `{n:'2'}`, '{"n":3,"at":1583317800}'];

// Inside the project, so that the files written here find its packages.
mkdirSync('.data', { recursive: true });
const folder = mkdtempSync(resolve('.data/cli-'));
const db = new Database(`${folder}/db.sqlite`);
const stored = () => db.prepare('SELECT body FROM docs ORDER BY id').pluck().all();
const insert = db.transaction((rows) =>
  rows.forEach((row) => db.prepare('INSERT INTO docs (body) VALUES (?)').run(row)),
);

function dataSourceFile(name) {
  const isEsm = !name.endsWith('.cjs');
  const use = (names, from) =>
    isEsm ? `import { ${names} } from '${from}';` : `const { ${names} } = require('${from}');`;
  const source = `${use('DataSource, EntitySchema', 'typeorm')} ${use('defineModel, jsonColumn', 'typeorm-rich-json')}
    const body${name.endsWith('ts') ? ': any' : ''} = jsonColumn(defineModel({ n: Number, at: Date }));
    const Doc = new EntitySchema({ name: 'Doc', tableName: 'docs', columns: { id: { type: Number, primary: true }, body } });
    ${isEsm ? 'export const source' : 'module.exports'} = new DataSource({ type: 'better-sqlite3', database: 'db.sqlite', entities: [Doc], dropSchema: true });`;
  writeFileSync(`${folder}/${name}`, source);
  return name;
}

const run = (...args) => spawnSync(process.execPath, [BIN, ...args], { cwd: folder, encoding: 'utf8' });
const cli = (command, ...args) => run(command, '-d', dataSourceFile('source.cjs'), 'Doc.body', ...args);

beforeEach(() => {
  for (const table of db.prepare(`SELECT name FROM sqlite_master WHERE type = 'table'`).pluck().all()) {
    db.exec(`DROP TABLE ${table}`);
  }
  db.exec('CREATE TABLE docs (id integer PRIMARY KEY, body text)');
  insert(ROWS);
});

afterAll(() => {
  db.close();
  rmSync(folder, { recursive: true });
});

test.each(['source.cjs', 'source.mjs', 'source.ts', 'source.mts'])(
  'loads %s, and never changes the schema',
  (name) => {
    const { stdout, status } = run('audit', '-d', dataSourceFile(name), 'Doc.body', '--json');
    expect([JSON.parse(stdout), status]).toMatchObject([{ scanned: 3, migrated: 1, failed: 1 }, 1]);
  },
);

test('loads TypeScript through tsx where the compiler, like version 7, has no API for ts-node', () => {
  mkdirSync(`${folder}/node_modules/typescript`, { recursive: true });
  writeFileSync(`${folder}/node_modules/typescript/index.js`, `exports.version = '7.0.0';`);
  // By this project's own tsconfig, tsx would load a second copy of the package from src/.
  writeFileSync(`${folder}/tsconfig.json`, '{}');
  const { stdout, stderr } = run('audit', '-d', dataSourceFile('source.ts'), 'Doc.body');
  for (const name of ['node_modules', 'tsconfig.json']) rmSync(`${folder}/${name}`, { recursive: true });
  expect([stdout, stderr]).toEqual([expect.stringContaining('3 rows scanned'), '']);
});

test('infers from an entity or from a bare table', () => {
  expect(cli('infer').stdout).toContain('@JsonField(() => Number) n!: number;');
  expect(run('infer', '-d', 'source.cjs', 'docs.body', '--key', 'id').stdout).toBe(cli('infer').stdout);
});

test('a dry run shows rows before and after, lists failures in a file, and writes nothing', () => {
  const { stdout, status } = cli('migrate', '--dry-run', '--failures', 'failures.jsonl');
  expect(stdout).toContain(`Row 2\n  - {n:'2'}\n  + {"n":2}`);
  expect(stdout).toContain('row 3: at: a number may count seconds or milliseconds');
  expect(JSON.parse(readFileSync(`${folder}/failures.jsonl`, 'utf8'))).toMatchObject({
    key: 3,
    issues: [{ code: 'ambiguous-date' }],
  });
  expect([status, stored()]).toEqual([1, ROWS]);
});

test('migrates with a transform and an assumption, rolls back and prunes', () => {
  writeFileSync(`${folder}/double.mjs`, 'export default (document) => ({ ...document, n: document.n * 2 });');
  const migrate = () => cli('migrate', '--assume', 'epoch=s', '--transform', 'double.mjs');
  expect([migrate().status, stored()]).toEqual([
    0,
    ['{"n":2}', '{"n":4}', '{"n":6,"at":"2020-03-04T10:30:00.000Z"}'],
  ]);
  expect([cli('rollback').stdout, stored()]).toEqual(['docs.body: 3 rows restored, 0 skipped\n', ROWS]);
  migrate();
  expect(cli('prune').stdout).toBe('docs.body: 3 journal entries deleted\n');
});

test.each([
  [['audit', 'Doc.body'], 'required option'],
  [['audit', '-d', 'missing.js', 'Doc.body'], 'There is no file'],
  [['audit', '-d', 'source.cjs', 'Nope.body'], 'entities of this DataSource are: Doc'],
  [['audit', '-d', 'source.cjs', 'Doc.nope'], 'has no column "nope"'],
  [['migrate', '-d', 'source.cjs', 'Doc.body', '--assume', 'epoch=days'], 'Expected epoch=s|ms'],
  [['rollback', '-d', 'source.cjs', 'Doc.body'], 'no migration named'],
])('%j could not run, and says why', (args, message) => {
  expect(run(...args)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('--help lists the options and exit codes', () => {
  expect(run('migrate', '--help')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/--dry-run.*Exit codes/s),
  });
});

test('Ctrl-C stops after the current batch, and the same command goes on', async () => {
  insert(Array(97).fill('{n:1}'));
  writeFileSync(`${folder}/noisy.cjs`, `module.exports = () => console.error('row');`);
  const args = ['--batch-size', '10', '--transform', 'noisy.cjs', '--assume', 'epoch=s', '--json'];
  const child = spawn(
    process.execPath,
    [BIN, 'migrate', '-d', 'source.cjs', 'Doc.body', '--pause-ms', '60000', ...args],
    { cwd: folder },
  );
  await once(child.stderr, 'data');
  child.kill('SIGINT');
  const [[output], [status]] = await Promise.all([once(child.stdout, 'data'), once(child, 'exit')]);
  expect([JSON.parse(output), status]).toMatchObject([{ scanned: 10, stopped: true }, 130]);
  expect(JSON.parse(cli('migrate', ...args).stdout)).toMatchObject({ scanned: 90, stopped: false });
});

test('status lists migrations, and rollback has a dry run and a failures file', () => {
  cli('migrate', '--name', 'clean', '--where', 'id < 3');
  expect(run('status', '-d', 'source.cjs').stdout).toBe(
    'clean: docs.body, finished, 1 rows can be restored, 0 failed\n',
  );
  expect(cli('rollback', '--name', 'clean', '--dry-run').stdout).toBe(
    'clean: 1 rows to restore, 0 skipped\n',
  );
  expect(run('rollback', '-d', 'source.cjs', 'Doc.id', '--name', 'clean').stderr).toContain(
    'is about docs.body',
  );
  db.exec(`UPDATE docs SET body = '{}'`);
  expect(cli('rollback', '--name', 'clean', '--failures', 'skipped.jsonl').status).toBe(1);
  expect(JSON.parse(readFileSync(`${folder}/skipped.jsonl`, 'utf8')).key).toBe(2);
});

test('a resumed run adds to its failures file, and a new one starts it afresh', () => {
  db.exec(`UPDATE docs SET body = '{' WHERE id = 1`);
  writeFileSync(
    `${folder}/stop.cjs`,
    `module.exports = ({ n }) => void (n === '2' && process.emit('SIGINT'));`,
  );
  const migrate = () =>
    cli('migrate', '--transform', 'stop.cjs', '--batch-size', '1', '--failures', 'failures.jsonl').status;
  const keys = () =>
    readFileSync(`${folder}/failures.jsonl`, 'utf8')
      .match(/(?<="key":)\d/g)
      .join();
  expect([migrate(), migrate(), keys(), migrate(), keys()]).toEqual([130, 1, '1,3', 1, '1,3']);
});
