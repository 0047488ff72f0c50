import type { Source } from '../../codec/read/read-text';
import { outsideTurns } from '../../orm/connection/turns';
import { chunksOf } from '../../support/collections';
import { misuse } from '../../support/errors';
import type { Entry } from '../journal/entries';
import { holdsWritten, writtenHashOf } from '../journal/hashes';
import { Journal } from '../journal/journal';
import type { Batches } from '../sql/batches';
import type { Connection } from '../sql/connection';
import type { RowOutcome } from './convert-row';
import type { Pass } from './pass';

export interface Run {
  pass: Pass;
  worker: string;
  batches: Batches;
  /** Whether to convert some of a batch's rows while the database writes those before them. */
  overlaps: boolean;
}

const ROWS_PER_SLICE = 125;

/** Rewrites the next rows, and notes that in the journal. It gives nothing at the end of the table. */
export async function migrateBatch(
  connection: Connection,
  { pass, worker, batches, overlaps }: Run,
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

  async function store(outcomes: RowOutcome[]): Promise<void> {
    const rewrites = outcomes.flatMap(({ row, rewrite }) =>
      rewrite ? { ...row, source: rewrite.source } : [],
    );
    batches.willWrite(rewrites.map(({ id }) => id));
    const stored = await pass.table.write(connection, rewrites);
    await recordRows(journal, outcomes, known, new Map(stored.map(({ id, source }) => [id, source])), pass);
  }

  const slices: RowOutcome[][] = [];
  for (const slice of chunksOf(rows, overlaps ? ROWS_PER_SLICE : Infinity)) {
    const previous = slices.at(-1);
    const options = { refused: batches.refused, yields: previous !== undefined };
    const storing = previous && store(previous);
    const converting = outsideTurns(() => pass.convert(slice, known, options));
    // Neither may still be running when the other's failure takes the batch back.
    await Promise.allSettled([storing, converting]);
    slices.push(await converting);
    await storing;
  }
  await store(slices.at(-1) ?? []);

  const outcomes = slices.flat();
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
