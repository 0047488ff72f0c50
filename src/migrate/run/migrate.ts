import { outsideTurns } from '../../orm/connection/turns';
import { misuse } from '../../support/errors';
import { hashOf } from '../../support/hash';
import { contentHash, type Entry } from '../journal/entries';
import { type Checkpoint, Journal } from '../journal/journal';
import { ensureJournal } from '../journal/tables';
import { Connection, type Database } from '../sql/connection';
import { keysOf } from '../sql/row-keys';
import { type Location, resolveTarget } from '../target';
import type { MigrateOptions, MigrationReport, MigrationTarget } from '../types';
import type { Outcome } from './convert-row';
import { Pass } from './pass';

const START: Checkpoint = { lastKey: undefined, failed: 0, isFinished: false };

/**
 * Rewrites a column into its clean current form while the application runs. Rows that fail are reported and left as
 * they are. Each batch commits with its journal entries and checkpoint, so the same call resumes after any interruption.
 */
export function migrateJson(
  database: Database,
  target: MigrationTarget,
  options: MigrateOptions = {},
): Promise<MigrationReport> {
  return Connection.on(database, async (connection) => {
    const resolved = resolveTarget(connection.dataSource, target);
    // On MySQL a transaction cannot use a table that is newer than its first read, so the journal comes first.
    await ensureJournal(connection);
    const pass = await Pass.over(connection, resolved, options);
    const { index = 0, count = 1 } = options.shard ?? {};
    const worker = `${index}/${count}${options.transform ? ' transform' : ''}`;

    const start = await connection.transaction((inside) =>
      begin(new Journal(inside, pass.name), worker, resolved.location, options),
    );
    pass.report.failedEarlier = start.failed;
    return pass.run(connection, start.lastKey, () =>
      connection.transaction((inside) => migrateBatch(inside, pass, worker)),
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
  const { name } = journal;
  await journal.register(location);
  const record = await journal.record();
  const place = ({ table, column, keys }: Location): string => JSON.stringify([table, column, keys]);
  if (record && place(record.location) !== place(location)) {
    const { table, column } = record.location;
    throw misuse('option', `the migration "${name}" is about ${table}.${column}; choose another name`);
  }

  if (record?.isPruned && record.transformHash) {
    const cause = `the journal of "${name}" was pruned, and no longer knows which rows its transform has seen`;
    throw misuse('option', `${cause}; choose another name`);
  }

  if (options.transform) {
    const hash = hashOf(options.transform.toString());
    if (record?.transformHash && record.transformHash !== hash && options.name === undefined) {
      const ways = `set name to "${name}" to go on with the rows that it has not reached, or to a new name to transform all rows`;
      throw misuse('option', `another transform has run on this column; ${ways}`);
    }
    await journal.update({ transform_hash: hash });
  }
  if (record?.isPruned) await journal.update({ is_pruned: 0 });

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
): Promise<Outcome[] | undefined> {
  const journal = new Journal(connection, pass.name);
  await pass.table.lockDatabase(connection);
  const checkpoint = await journal.lockCheckpoint(worker);
  if (!checkpoint) {
    throw misuse('interrupted', `the migration "${pass.name}" was rolled back or pruned while it ran`);
  }
  if (checkpoint.isFinished) return undefined;

  const { rows, lastKey } = await pass.rowsAfter(connection, checkpoint.lastKey, { locks: true });
  // Read after the rows are locked, so that it shows what any other worker did to them.
  const known = await journal.entries.of(rows.map(({ id }) => id));
  const outcomes = outsideTurns(() => pass.convert(rows, known));
  const written = await writeRows(connection, pass, outcomes);
  await recordRows(journal, outcomes, known, written, pass);

  const failed = checkpoint.failed + outcomes.filter(({ issues }) => issues).length;
  await journal.saveCheckpoint(worker, { lastKey, failed, isFinished: !lastKey });
  return lastKey && outcomes;
}

/** Returns the hash of what each rewritten row now holds. */
async function writeRows(
  connection: Connection,
  { table }: Pass,
  outcomes: Outcome[],
): Promise<Map<string, string>> {
  const rewrites = outcomes.flatMap(({ row, rewrite }) =>
    rewrite ? { ...row, source: rewrite.source } : [],
  );
  await table.write(connection, rewrites);
  // A json or jsonb column may respell what it is given.
  const stored = table.storage.isJson ? await table.read(connection, keysOf(rewrites)) : rewrites;
  return new Map(stored.map(({ id, source }) => [id, contentHash(source)]));
}

async function recordRows(
  journal: Journal,
  outcomes: Outcome[],
  known: Map<string, Entry>,
  written: Map<string, string>,
  { transforms }: Pass,
): Promise<void> {
  const added: Entry[] = [];
  for (const { row, issues } of outcomes) {
    const { id, key, source } = row;
    const [earlier, writtenHash] = [known.get(id), written.get(id)];
    // A row that the transform left alone is noted too, or a later run would transform what was saved in it since.
    const isNewlyTransformed = transforms && !issues && !earlier?.isTransformed;
    if (!writtenHash && !isNewlyTransformed) continue;

    const isTransformed = transforms || earlier?.isTransformed === true;
    const original = writtenHash ? source : null;
    const entry = { id, key, original, writtenHash: writtenHash ?? null, isTransformed };
    // If the application has written since the earlier entry, a rollback must go back to that write and no further.
    if (earlier?.writtenHash === contentHash(source)) {
      await journal.entries.amend({ ...entry, writtenHash: writtenHash ?? earlier.writtenHash });
    } else added.push(entry);
  }
  await journal.entries.remove(added.map(({ id }) => id).filter((id) => known.has(id)));
  await journal.entries.add(added);
}
