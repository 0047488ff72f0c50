import { transformHashOf } from '../journal/hashes';
import { type Checkpoint, Journal } from '../journal/journal';
import { ensureJournal } from '../journal/tables';
import { Batches } from '../sql/batches';
import { Connection, type Database } from '../sql/connection';
import { type Location, resolveTarget } from '../target';
import type { MigrateOptions, MigrationReport, MigrationTarget } from '../types';
import { auditJson } from './audit';
import { migrateBatch } from './batch';
import { checkClaim } from './claim';
import { checkOptions } from './options';
import { Pass } from './pass';
import { workerName } from './status';

const START: Checkpoint = { lastKey: undefined, failed: 0, isFinished: false };

/**
 * Rewrites a column into its clean current form while the application runs. Rows that fail are reported and left as
 * they are. Each batch commits with its journal entries and checkpoint, so the same call resumes after any interruption.
 * @example
 * ```ts
 * const { migrated, failed } = await migrateJson(dataSource, { entity: User, property: 'settings' });
 * ```
 */
export function migrateJson(
  database: Database,
  target: MigrationTarget,
  options: MigrateOptions = {},
): Promise<MigrationReport> {
  if (options.dryRun === true) return auditJson(database, target, options);
  return Connection.on(database, async (connection) => {
    checkOptions(options);
    const resolved = resolveTarget(connection.dataSource, target);
    // On MySQL a transaction cannot use a table that is newer than its first read, so the journal comes first.
    await ensureJournal(connection);
    const pass = await Pass.over(connection, resolved, options, { writes: true });
    const worker = workerName(options, pass.filter);
    const start = await connection.transaction((inside) =>
      begin(new Journal(inside, pass.name), worker, resolved.location, options),
    );
    pass.report.failedEarlier = start.failed;
    const batches = new Batches(pass.keysPerBatch);
    // A transform may use the caller's runner, which takes one statement at a time. SQLite has no server to wait for.
    const overlaps = connection.runner !== database && connection.dialect.rowLock !== undefined;
    return pass.run(connection, start.lastKey, () =>
      batches.run(connection, (inside) => migrateBatch(inside, { pass, worker, batches, overlaps })),
    );
  });
}

/** Registers the migration, and finds where to resume. After a finished pass, a new one starts. */
async function begin(
  journal: Journal,
  worker: string,
  location: Location,
  options: MigrateOptions,
): Promise<Checkpoint> {
  await journal.register(location);
  if ((await checkClaim(journal, location, options)).isCorrection) {
    await journal.entries.forgetTransformed();
    await journal.dropCheckpoints();
  }
  await journal.update({
    is_pruned: 0,
    ...(options.transform && { transform_hash: transformHashOf(options.transform) }),
  });

  await journal.addCheckpoint(worker);
  const checkpoint = await journal.lockCheckpoint(worker);
  if (checkpoint && !checkpoint.isFinished) return checkpoint;
  await journal.saveCheckpoint(worker, START);
  return START;
}
