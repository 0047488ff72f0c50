import type { Source } from '../../codec/read/read-text';
import { outsideTurns } from '../../orm/connection/turns';
import { misuse } from '../../support/errors';
import type { Entry } from '../journal/entries';
import { holdsWritten, transformHashOf, writtenHashOf } from '../journal/hashes';
import { type Checkpoint, Journal } from '../journal/journal';
import { ensureJournal } from '../journal/tables';
import { Batches } from '../sql/batches';
import { Connection, type Database } from '../sql/connection';
import { type Location, resolveTarget } from '../target';
import type { MigrateOptions, MigrationReport, MigrationTarget } from '../types';
import { auditJson } from './audit';
import { checkClaim } from './claim';
import type { RowOutcome } from './convert-row';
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
    return pass.run(connection, start.lastKey, () =>
      batches.run(connection, (inside) => migrateBatch(inside, pass, worker, batches)),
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

async function migrateBatch(
  connection: Connection,
  pass: Pass,
  worker: string,
  batches: Batches,
): Promise<RowOutcome[] | undefined> {
  const journal = new Journal(connection, pass.name);
  await pass.table.lockDatabase(connection);
  const checkpoint = await journal.lockCheckpoint(worker);
  if (!checkpoint) {
    throw misuse('interrupted', `the migration "${pass.name}" was rolled back or pruned while it ran`);
  }
  if (checkpoint.isFinished) return undefined;

  const { rows, lastKey } = await pass.rowsAfter(connection, checkpoint.lastKey, {
    size: batches.size,
    locks: true,
  });
  // Read after the rows are locked, so that it shows what any other worker did to them.
  const known = await journal.entries.of(rows.map(({ id }) => id));
  const outcomes = await outsideTurns(() => pass.convert(rows, known, batches.refused));
  const rewrites = outcomes.flatMap(({ row, rewrite }) =>
    rewrite ? { ...row, source: rewrite.source } : [],
  );
  batches.willWrite(rewrites.map(({ id }) => id));
  const stored = await pass.table.write(connection, rewrites);
  await recordRows(journal, outcomes, known, new Map(stored.map(({ id, source }) => [id, source])), pass);
  const failed = checkpoint.failed + outcomes.filter(({ issues }) => issues).length;
  await journal.saveCheckpoint(worker, { lastKey, failed, isFinished: !lastKey });
  return lastKey && outcomes;
}

/** `written` has what each rewritten row now holds. */
async function recordRows(
  journal: Journal,
  outcomes: RowOutcome[],
  known: Map<string, Entry>,
  written: Map<string, Source | null>,
  { transforms, table }: Pass,
): Promise<void> {
  const added: Entry[] = [];
  for (const { row, issues, rewrite } of outcomes) {
    const { id, key, source } = row;
    const earlier = known.get(id);
    const writtenHash = rewrite && writtenHashOf(written.get(id) ?? null, rewrite.meaningHash);
    // A row that the transform left alone is noted too, or a later run would transform what was saved in it since.
    const isNewlyTransformed = transforms && !issues && !earlier?.isTransformed;
    if (!writtenHash && !isNewlyTransformed) continue;

    const isTransformed = transforms || earlier?.isTransformed === true;
    const original = writtenHash ? source : null;
    const entry = { id, key, original, writtenHash: writtenHash ?? null, isTransformed };
    // If the application has written since the earlier entry, a rollback must go back to that write and no further.
    if (earlier && holdsWritten(source, earlier.writtenHash, table.storage)) {
      await journal.entries.amend({ ...entry, writtenHash: writtenHash ?? earlier.writtenHash });
    } else added.push(entry);
  }
  await journal.entries.remove(added.map(({ id }) => id).filter((id) => known.has(id)));
  await journal.entries.add(added);
}
