import { parseRounding } from '../../codec/text/json-text';
import { type JsonIssue, misuse } from '../../support/errors';
import type { Entry } from '../journal/entries';
import { holdsWritten } from '../journal/hashes';
import { Journal, type MigrationRecord } from '../journal/journal';
import { hasJournal } from '../journal/tables';
import { Batches, TOO_LARGE } from '../sql/batches';
import { Connection, type Database } from '../sql/connection';
import { keysOf } from '../sql/row-keys';
import { Table } from '../sql/table';
import type { RollbackOptions, RollbackReport } from '../types';
import { checkOptions } from './options';
import { MAX_FAILURES } from './report';
import { stateOf } from './status';

const BATCH_SIZE = 500;

/**
 * Restores the bytes that a migration replaced. A row that was changed or deleted since is skipped and reported.
 * If it is interrupted, the same call goes on.
 * @example
 * ```ts
 * const { restored, skipped } = await rollbackJson(dataSource, 'users.settings');
 * ```
 */
export function rollbackJson(
  database: Database,
  name: string,
  options: RollbackOptions = {},
): Promise<RollbackReport> {
  return Connection.on(database, async (connection) => {
    const { dryRun, onProgress, onFailure } = options;
    checkOptions({ ...options, onProgress: undefined });
    const { location, isPruned } = await requireRecord(connection, name);
    if (isPruned) throw misuse('option', `the journal of "${name}" was pruned, so it cannot be rolled back`);
    const table = await Table.open(connection, location);
    const total = onProgress ? await new Journal(connection, name).entries.countRewritten() : 0;
    if (!dryRun) await connection.transaction((inside) => new Journal(inside, name).dropCheckpoints());

    const report: RollbackReport = { name, restored: 0, skipped: 0, failures: [] };
    const batches = new Batches(BATCH_SIZE);
    for (let after: string | undefined = ''; after !== undefined;) {
      const from: string = after;
      const plan = (on: Connection): Promise<RestorePlan> =>
        planBatch(on, new Journal(on, name), table, from, batches, { locks: !dryRun });
      const batch = await (dryRun
        ? plan(connection)
        : batches.run(connection, async (inside) =>
            restore(inside, new Journal(inside, name), table, await plan(inside), batches),
          ));
      after = batch.entries.at(-1)?.id;
      report.restored += batch.intact.length;
      report.skipped += batch.skipped.size;
      for (const [{ key }, issue] of batch.skipped) {
        const failure = { key: table.show(key), issues: [issue] };
        if (report.failures.length < MAX_FAILURES) report.failures.push(failure);
        await onFailure?.(failure);
      }
      if (after !== undefined) await onProgress?.({ ...structuredClone(report), total });
    }
    if (report.skipped === 0 && !dryRun) {
      await connection.transaction((inside) => new Journal(inside, name).update({ transform_hash: null }));
    }
    return report;
  });
}

/**
 * Deletes a migration's copies of the original text, after which it cannot be rolled back. Resolves to the number of entries.
 * @example
 * ```ts
 * await pruneJson(dataSource, 'users.settings');
 * ```
 */
export function pruneJson(database: Database, name: string): Promise<number> {
  return Connection.on(database, async (connection) => {
    const record = await requireRecord(connection, name);
    await connection.transaction(async (inside) => {
      const journal = new Journal(inside, name);
      if (stateOf(record, await journal.checkpoints()) === 'unfinished') {
        throw misuse(
          'option',
          `the migration "${name}" has not reached every row; finish it or roll it back first`,
        );
      }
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

export async function requireRecord(connection: Connection, name: string): Promise<MigrationRecord> {
  const record = (await hasJournal(connection)) ? await new Journal(connection, name).record() : undefined;
  if (record) return record;
  throw misuse('option', `the journal has no migration named "${name}"; the default name is table.column`);
}

interface RestorePlan {
  entries: Entry[];
  intact: Entry[];
  skipped: Map<Entry, JsonIssue>;
}

const CHANGED: JsonIssue = {
  path: '',
  code: 'changed',
  message: 'the row was changed or deleted after the migration, and is left as it is',
};
const UNREADABLE: JsonIssue = {
  path: '',
  code: 'refused',
  message: `the driver does not give the journal's bytes as bytes, so the row is left as it is`,
};
const NOT_JSON: JsonIssue = {
  path: '',
  code: 'refused',
  message: 'the original text is not JSON and the column is now jsonb, so the row is left as it is',
};

async function planBatch(
  connection: Connection,
  journal: Journal,
  table: Table,
  after: string,
  { size, refused }: Batches,
  { locks }: { locks: boolean },
): Promise<RestorePlan> {
  if (locks) await table.lockDatabase(connection);
  const entries = await journal.entries.after(after, size, { withOriginals: true, locks });
  const rewritten = entries.filter(({ writtenHash }) => writtenHash !== null);
  const rows = new Map(
    (await table.read(connection, keysOf(rewritten), { locks })).map((row) => [row.id, row]),
  );

  function obstacleTo({ id, original, writtenHash }: Entry): JsonIssue | undefined {
    const row = rows.get(id);
    if (!row || !holdsWritten(row.source, writtenHash, table.storage)) return CHANGED;
    // A NULL is never rewritten, so it is never an original.
    if (original === null) return UNREADABLE;
    if (table.storage.type === 'jsonb' && parseRounding(String(original)) === undefined) return NOT_JSON;
    return table.canSend(original) ? refused.get(id) : TOO_LARGE;
  }
  const skipped = new Map<Entry, JsonIssue>();
  for (const entry of rewritten) {
    const issue = obstacleTo(entry);
    if (issue) skipped.set(entry, issue);
  }
  return { entries, skipped, intact: rewritten.filter((entry) => !skipped.has(entry)) };
}

async function restore(
  connection: Connection,
  journal: Journal,
  table: Table,
  plan: RestorePlan,
  batches: Batches,
): Promise<RestorePlan> {
  const { entries, intact, skipped } = plan;
  batches.willWrite(intact.map(({ id }) => id));
  await table.write(
    connection,
    intact.map(({ key, original }) => ({ key, source: original })),
  );
  // A skipped row keeps its entry, which holds its original text and keeps a transform from running on it again.
  await journal.entries.remove(entries.filter((entry) => !skipped.has(entry)).map(({ id }) => id));
  return plan;
}
