import type { QueryRunner } from 'typeorm';
import { findDialect } from '../../dialect/dialects';
import { entryOf } from '../../support/collections';
import { isObject } from '../../support/objects';
import { sideTable } from '../../support/side-table';
import { lockRow } from '../connection/row-lock';
import { sessionOf } from '../connection/sessions';
import { atomically, isInTransaction } from '../connection/transactions';
import { bindingsOf } from '../metadata/binding';
import { idMapOf, rowKeyOf } from '../metadata/row-key';
import { approve, isGuarded } from '../save/guarded-update';
import { PlannedWrite } from '../save/planned-write';
import { Baseline } from '../tracking/baseline';
import { hasValue, retrack } from '../tracking/properties';
import { TrackedValue } from '../tracking/tracked-value';
import { withAccess } from './column-access';
import { columnUpdates, planSubject, type Subject, useLockedRow } from './subjects';
import { dataSourceOf } from './typeorm-versions';
import { seam } from './wrap';

interface Executor {
  queryRunner: QueryRunner;
  allSubjects: Subject[];
  insertSubjects: Subject[];
  updateSubjects: Subject[];
  hasExecutableOperations: boolean;
  recompute(): void;
  execute(): Promise<void>;
  executeInsertOperations(): Promise<void>;
  executeUpdateOperations(): Promise<void>;
  updateSpecialColumnsInPersistedEntities(): void;
}

/** What one save writes to JSON columns. */
interface Save {
  writes: { subject: Subject; write: PlannedWrite }[];
  /** Whether TypeORM starts the transaction for this save, and so rolls it back after a failure. */
  ownsTransaction: boolean;
  /** The inserts, where they wait to share a savepoint with updates that may yet meet a conflict. */
  insertLater?: () => Promise<void>;
}

const saves = sideTable<Save, Executor>();
const beganInTransaction = sideTable<boolean, Executor>();

const ABSENT = { get: () => undefined };
/** Answers "there is a value", for the step in which TypeORM sets every undefined nullable column to null. */
const PRESENT = { get: () => null };

const DEADLOCK_RETRIES = 3;

/** No event fires with `listeners: false`, and none lies between the last listener and the first statement. */
export const savingSeam = seam<Executor>('SubjectExecutor', {
  recompute(original) {
    const subjects = this.allSubjects.filter(({ metadata }) => bindingsOf(metadata).length > 0);
    if (subjects.length === 0) return original();
    // The first call comes from the constructor, before TypeORM starts a transaction.
    entryOf(beganInTransaction, this, () => isInTransaction(this.queryRunner));
    subjects.forEach(useLockedRow);
    withAccess(ABSENT, original);
    const hadOnlyUpdates = this.allSubjects.every(isOnlyUpdated);
    for (const subject of subjects) planSubject(subject, sessionOf(this.queryRunner));
    this.updateSubjects = this.allSubjects.filter(({ mustBeUpdated }) => mustBeUpdated);
    this.hasExecutableOperations = this.updateSubjects.length > 0 || !hadOnlyUpdates;
  },

  async execute(original) {
    try {
      await original();
    } finally {
      for (const { write } of saves.get(this)?.writes ?? []) write.tracked.reported = undefined;
    }
  },

  // Inserts come first, so this is where all documents are checked before anything is written.
  async executeInsertOperations(original) {
    const writes = [...this.insertSubjects, ...this.updateSubjects].flatMap(prepareWrites);
    if (writes.length === 0) return original();
    const save: Save = { writes, ownsTransaction: !beganInTransaction.get(this) };
    saves.set(this, save);
    await approve(writes.map(({ write }) => write));

    const insert = async (): Promise<void> => {
      await original();
      for (const { subject, write } of writes) {
        if (subject.mustBeInserted) write.noteRow(rowKeyOf(subject.metadata, subject.identifier));
      }
    };
    if (hasGuardedWrite(save) && this.insertSubjects.length > 0) save.insertLater = insert;
    else await insert();
  },

  async executeUpdateOperations(original) {
    const save = saves.get(this);
    if (save && (save.insertLater || hasGuardedWrite(save))) await writeAllOrNothing(this, save, original);
    else await original();
    for (const { write } of save?.writes ?? []) write.tracked.reported = write.basis;
  },

  // Reading the columns would parse them, and a null in place of an unloaded one would be saved next time.
  updateSpecialColumnsInPersistedEntities(original) {
    withAccess(PRESENT, original);
    this.insertSubjects.forEach(fillNulls);
  },
});

function isOnlyUpdated(subject: Subject): boolean {
  return (
    !subject.mustBeInserted &&
    !subject.mustBeRemoved &&
    !subject.mustBeSoftRemoved &&
    !subject.mustBeRecovered
  );
}

function prepareWrites(subject: Subject): Save['writes'] {
  return subject.changeMaps.flatMap(({ value: write }) => {
    if (!(write instanceof PlannedWrite)) return [];
    const isDirty = columnUpdates.get(write)?.isOfRow && !write.tracked.history.pending ? true : undefined;
    return { subject, write: write.prepare({ isDirty, awaitsRules: true }) };
  });
}

function hasGuardedWrite({ writes }: Save): boolean {
  return writes.some(({ write }) => {
    const update = columnUpdates.get(write);
    return update !== undefined && isGuarded(update);
  });
}

/** A conflict in one row must take back the save's other statements, also in a transaction that goes on. */
function writeAllOrNothing(
  executor: Executor,
  { insertLater, ownsTransaction }: Save,
  update: () => Promise<void>,
): Promise<void> {
  const { queryRunner: runner } = executor;
  const writeAll = async (): Promise<void> => {
    await insertLater?.();
    executor.updateSubjects = executor.allSubjects.filter(({ mustBeUpdated }) => mustBeUpdated);
    await updateInOrder(executor, update);
  };
  if (!insertLater && executor.updateSubjects.length === 1) return writeAll();
  return ownsTransaction && isInTransaction(runner) ? writeAll() : atomically(runner, writeAll);
}

/** Runs the updates one by one, so that a row that has to be read again is still locked in TypeORM's order. */
async function updateInOrder(executor: Executor, update: () => Promise<void>): Promise<void> {
  const { queryRunner: runner, updateSubjects: subjects } = executor;
  const { transaction } = sessionOf(runner);
  const mayStartOver = subjects.length > 1 && transaction.depth === 1 && transaction.statements === 0;
  const changeMaps = subjects.map((subject) => subject.changeMaps);
  try {
    for (let [index, retries] = [0, mayStartOver ? DEADLOCK_RETRIES : 0]; index < subjects.length; index++) {
      executor.updateSubjects = subjects.slice(index, index + 1);
      try {
        await update();
      } catch (error) {
        if (retries-- === 0 || !isDeadlock(runner, error)) throw error;
        await startOver(runner, executor.updateSubjects);
        subjects.forEach((subject, at) => (subject.changeMaps = changeMaps[at] ?? []));
        index = -1;
      }
    }
  } finally {
    executor.updateSubjects = subjects;
  }
}

function isDeadlock(runner: QueryRunner, error: unknown): boolean {
  return (
    isObject(error) &&
    findDialect(dataSourceOf(runner).driver)?.deadlockError?.test(String(error.code)) === true
  );
}

/**
 * Two saves of the same rows in opposite orders deadlock. A transaction that holds nothing but these updates can be
 * run again. It first waits for the row that it lost, so that the winner can finish.
 */
async function startOver(runner: QueryRunner, contested: Subject[]): Promise<void> {
  await runner.rollbackTransaction();
  await runner.startTransaction();
  for (const { metadata, identifier } of contested) {
    if (identifier) await lockRow(runner, metadata, idMapOf(metadata, identifier), []);
  }
}

function fillNulls(subject: Subject): void {
  const { entity, metadata } = subject;
  for (const binding of bindingsOf(metadata)) {
    if (
      !entity ||
      !binding.column.isNullable ||
      !binding.isOwn ||
      hasValue(binding.holderOf(entity), binding)
    ) {
      continue;
    }
    const baseline = new Baseline(binding, rowKeyOf(metadata, subject.identifier), null);
    retrack(binding.ensureHolder(entity), TrackedValue.of(binding, { baseline }, null));
  }
}
