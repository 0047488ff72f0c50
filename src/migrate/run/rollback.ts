import { misuse } from '../../support/errors';
import { contentHash, type Entry } from '../journal/entries';
import { Journal, type MigrationRecord } from '../journal/journal';
import { hasJournal } from '../journal/tables';
import { Connection, type Database } from '../sql/connection';
import { keysOf } from '../sql/row-keys';
import { Table } from '../sql/table';
import type { RollbackReport } from '../types';
import { MAX_FAILURES } from './report';

const BATCH_SIZE = 500;

/**
 * Restores the bytes that a migration replaced. A row that was changed or deleted since is skipped and reported.
 * If it is interrupted, the same call goes on.
 */
export function rollbackJson(database: Database, name: string): Promise<RollbackReport> {
  return Connection.on(database, async (connection) => {
    const { location, isPruned } = await recordOf(connection, name);
    if (isPruned) throw misuse('option', `the journal of "${name}" was pruned, so it cannot be rolled back`);
    const table = await Table.open(connection, location);
    await connection.transaction((inside) => new Journal(inside, name).dropCheckpoints());

    const report: RollbackReport = { name, restored: 0, skipped: 0, failures: [] };
    for (let after: string | undefined = ''; after !== undefined;) {
      const from: string = after;
      const batch = await connection.transaction((inside) =>
        restoreBatch(inside, new Journal(inside, name), table, from),
      );
      after = batch.lastId;
      report.restored += batch.restored;
      report.skipped += batch.skipped.length;
      for (const { key } of batch.skipped.slice(0, MAX_FAILURES - report.failures.length)) {
        const message = 'the row was changed or deleted after the migration, and is left as it is';
        report.failures.push({ key: table.show(key), issues: [{ path: '', code: 'changed', message }] });
      }
    }
    if (report.skipped === 0) {
      await connection.transaction((inside) => new Journal(inside, name).update({ transform_hash: null }));
    }
    return report;
  });
}

/** Deletes a migration's copies of the original text, after which it cannot be rolled back. Resolves to the number of entries. */
export function pruneJson(database: Database, name: string): Promise<number> {
  return Connection.on(database, async (connection) => {
    await recordOf(connection, name);
    await connection.transaction(async (inside) => {
      const journal = new Journal(inside, name);
      await journal.update({ is_pruned: 1 });
      await journal.dropCheckpoints();
    });
    let pruned = 0;
    for (let after: string | undefined = ''; after !== undefined;) {
      const from: string = after;
      const ids = await connection.transaction(async (inside) => {
        const { entries } = new Journal(inside, name);
        const found = (await entries.after(from, BATCH_SIZE * 10)).map(({ id }) => id);
        await entries.remove(found);
        return found;
      });
      pruned += ids.length;
      after = ids.at(-1);
    }
    return pruned;
  });
}

async function recordOf(connection: Connection, name: string): Promise<MigrationRecord> {
  const record = (await hasJournal(connection)) ? await new Journal(connection, name).record() : undefined;
  if (record) return record;
  throw misuse('option', `the journal has no migration named "${name}"; the default name is table.column`);
}

async function restoreBatch(
  connection: Connection,
  journal: Journal,
  table: Table,
  after: string,
): Promise<{ lastId: string | undefined; restored: number; skipped: Entry[] }> {
  await table.lockDatabase(connection);
  const entries = await journal.entries.after(after, BATCH_SIZE, { withOriginals: true });
  const rewritten = entries.filter(({ writtenHash }) => writtenHash !== null);
  const rows = await table.read(connection, keysOf(rewritten), { locks: true });
  const hashes = new Map(rows.map(({ id, source }) => [id, contentHash(source)]));

  const skipped = new Set(rewritten.filter(({ id, writtenHash }) => hashes.get(id) !== writtenHash));
  const intact = rewritten.filter((entry) => !skipped.has(entry));
  await table.write(
    connection,
    intact.map(({ key, original }) => ({ key, source: original })),
  );
  // A skipped row keeps its entry, which holds its original text and keeps a transform from running on it again.
  await journal.entries.remove(entries.filter((entry) => !skipped.has(entry)).map(({ id }) => id));
  return { lastId: entries.at(-1)?.id, restored: intact.length, skipped: [...skipped] };
}
