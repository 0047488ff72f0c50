import { execFileSync } from 'node:child_process';
import Database from 'better-sqlite3';
import { legacyRows } from '../../examples/webhooks/legacy-rows';
import { scratchFile } from '../support/databases';

const env = { ...process.env, DEMO_DATABASE: scratchFile('demo.sqlite'), TS_NODE_TRANSPILE_ONLY: 'true' };
const run = (...args) =>
  String(execFileSync(process.execPath, ['-r', 'ts-node/register', ...args], { env, maxBuffer: Infinity }));
const typeorm = (...args) => run('node_modules/typeorm/cli.js', ...args, '-d', 'ormconfig.ts');

test('the demo runs on the real payloads, its schema is in step, and its data migration can be reverted', () => {
  const output = run('examples/webhooks/main.ts');
  for (const line of [
    'Migrated 328 payloads, and left 1',
    'Parsed 0 of 330',
    'Parsed 1 of 330',
    'UPDATE "deliveries"',
    `value: 'closed'`,
    'IssueDto {',
  ]) {
    expect(output).toContain(line);
  }
  expect(typeorm('migration:generate', '--check', scratchFile('none'))).toContain(
    'No changes in database schema',
  );

  typeorm('migration:revert');
  const db = new Database(env.DEMO_DATABASE);
  const stored = db.prepare('SELECT payload FROM deliveries ORDER BY id').pluck().all();
  db.close();
  // The one row that the demo edited afterwards is left as it is.
  expect(
    legacyRows()
      .filter(({ text }, index) => text !== stored[index])
      .map(({ event }) => event),
  ).toEqual(['issues']);
});
