import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import type { Source } from '../../codec/read/read-text';
import { conflict } from '../../support/errors';
import type { Outcome } from '../connection/outcome';
import { lockRow } from '../connection/row-lock';
import type { Session } from '../connection/session';
import { hasStandInPool, sessionOf } from '../connection/sessions';
import { inTransaction } from '../connection/transactions';
import { dataSourceOf } from '../internals/typeorm-versions';
import { keyText, rowKeyOf } from '../metadata/row-key';
import type { TrackedValue } from '../tracking/tracked-value';
import { catchUp, type Found } from './catch-up';
import type { ColumnUpdate } from './plan';
import type { PlannedWrite } from './planned-write';

/** How long a save waits for the answer to another save of the same entity. */
const ANSWER_LIMIT_MS = 5000;

/** How many saves in this process are writing each row. */
const writersByRow = new Map<string, number>();

/** The UPDATE of one row in a save. */
export interface RowUpdate {
  runner: QueryRunner;
  metadata: EntityMetadata;
  id: ObjectLiteral;
  /** The columns whose changes must not overwrite those of others. */
  guarded: ColumnUpdate[];
  /** Runs the statement, on condition that the guarded columns hold these sources. False if it matched no row. */
  run(expected: (Source | null)[] | undefined): Promise<boolean>;
  /** Is called when the entity turns out to have been out of date. */
  onMerged(): void;
}

export function isGuarded({ write: { binding, tracked }, isOfRow }: ColumnUpdate): boolean {
  const { onConflict } = binding.spec;
  return isOfRow && (onConflict === 'reject' || (onConflict === 'merge' && !tracked.history.replaces));
}

/**
 * Writes a row without overwriting what others stored. The UPDATE is conditional on the text that the changes were
 * made to, so it takes no further statement and no other lock than TypeORM's own. Only if the row has changed is it
 * locked, read and merged with.
 */
export async function updateGuarded(update: RowUpdate): Promise<void> {
  const { metadata, id } = update;
  const row = `${metadata.tablePath} ${keyText(rowKeyOf(metadata, id))}`;
  countWriter(row, 1);
  try {
    await updateRow(update, row);
  } finally {
    countWriter(row, -1);
  }
}

function countWriter(row: string, change: 1 | -1): void {
  const count = (writersByRow.get(row) ?? 0) + change;
  if (count === 0) writersByRow.delete(row);
  else writersByRow.set(row, count);
}

async function updateRow(update: RowUpdate, row: string): Promise<void> {
  const { runner, guarded } = update;
  const session = sessionOf(runner);
  const mayBeUncommitted = session.transaction.depth > 0 && session.transaction.writes > 0;
  for (const { write } of guarded) {
    const outcome = write.latest.history.pending?.outcome;
    if (outcome?.status === 'sent') await outcome.answered(ANSWER_LIMIT_MS);
  }

  const wasWritten = await session.turns.whenFree(async () => {
    // An UPDATE that waits behind another save's lock leaves that save unable to tell what its entity has stored.
    if (writersByRow.get(row) !== 1) return false;
    const expected = expectedSources(update, session);
    return expected !== undefined && update.run(expected);
  });
  if (!wasWritten) await inTransaction(runner, () => updateLocked(update, session, { mayBeUncommitted }));
}

/** What the row must hold for the prepared writes to be right, unless it is already known that it does not. */
function expectedSources(update: RowUpdate, session: Session): (Source | null)[] | undefined {
  if (!countsRows(update)) return undefined;
  const expected: (Source | null)[] = [];
  for (const { write, reread } of update.guarded) {
    const { baseline } = write.tracked.history;
    if (!baseline || baseline !== write.basis.baseline) return undefined;
    if (outcomeElsewhere(write.tracked, session)) return undefined;
    if (reread !== undefined && !write.binding.storage.isSameSource(reread, baseline.source)) {
      return undefined;
    }
    // The database's own spelling, since it may not keep ours.
    expected.push(reread === undefined ? baseline.source : reread);
  }
  return expected;
}

async function updateLocked(
  update: RowUpdate,
  session: Session,
  { mayBeUncommitted }: Pick<Found, 'mayBeUncommitted'>,
): Promise<void> {
  const { runner, metadata, id, guarded } = update;
  const writes = guarded.map(({ write }) => write);
  let missed: (Source | null)[] | undefined;
  for (;;) {
    const row = await lockRow(
      runner,
      metadata,
      id,
      writes.map(({ binding }) => binding),
    );
    if (!row) return failWith(writes, 'the row was deleted after it was loaded');
    for (const { latest } of writes) await outcomeElsewhere(latest, session)?.session.controlAnswered();
    for (const write of writes) settleOutcomeElsewhere(write, session);

    const { sources, version } = row;
    const merged = writes.filter((write, index) =>
      catchUp(write, { source: sources[index] ?? null, version, mayBeUncommitted }),
    );
    if (merged.length > 0) update.onMerged();
    await approve(writes);

    // The lock does not keep out a statement that was already on its way on this very connection, so the condition
    // stays. It goes only for text that SQL does not find equal to what the driver made of it.
    const isUnmatchable = missed?.every((source, index) =>
      writes[index]?.binding.storage.isSameSource(source, sources[index] ?? null),
    );
    const expected = isUnmatchable || !countsRows(update) ? undefined : sources;
    if ((await update.run(expected)) || !expected) return;
    missed = sources;
  }
}

/** A view's trigger, or a driver that stands in for `pg`, may write a row and not count it. */
function countsRows({ runner, metadata }: RowUpdate): boolean {
  return metadata.tableType !== 'view' && !hasStandInPool(dataSourceOf(runner).driver);
}

/** The outcome of an earlier write of this entity that is undecided, and that this transaction cannot count on. */
function outcomeElsewhere({ history }: TrackedValue, session: Session): Outcome | undefined {
  const outcome = history.pending?.outcome;
  return outcome?.isUndecidedFor(session) ? outcome : undefined;
}

/** With the row's lock in hand, a transaction that had written the row has ended, though we may not have heard how. */
function settleOutcomeElsewhere(write: PlannedWrite, session: Session): void {
  const outcome = outcomeElsewhere(write.latest, session);
  if (outcome?.status === 'sent') failWith([write], 'another save of this same entity is under way; retry');
  outcome?.become('unknown');
}

export async function approve(writes: PlannedWrite[]): Promise<void> {
  await Promise.all(writes.flatMap((write) => write.approval() ?? []));
}

function failWith([write]: PlannedWrite[], message: string): void {
  write?.locating(() => {
    throw conflict(message);
  });
}
