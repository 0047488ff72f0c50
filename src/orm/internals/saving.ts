import type { QueryRunner } from 'typeorm';
import { groupBy } from '../../support/collections';
import { lockRows } from '../connection/row-locks';
import { exclusively, onRollback } from '../connection/transactions';
import { bindingsOf } from '../metadata/binding';
import { keyText, rowKeyOf } from '../metadata/row-key';
import { catchUp } from '../save/concurrent-change';
import { PendingWrite } from '../save/pending-write';
import { hasValue } from '../save/save-plan';
import { Baseline } from '../tracking/baseline';
import { track } from '../tracking/properties';
import { withAccess } from './column-access';
import { PlannedChange, type Subject } from './subjects';
import { seam } from './wrap';

interface Executor {
  queryRunner: QueryRunner;
  insertSubjects: Subject[];
  updateSubjects: Subject[];
  execute(): Promise<void>;
  executeInsertOperations(): Promise<void>;
  executeUpdateOperations(): Promise<void>;
  updateSpecialColumnsInPersistedEntities(): void;
}

interface Write {
  subject: Subject;
  pending: PendingWrite;
  isInsert: boolean;
  /** Whether the row must be locked and compared before it is written. */
  isGuarded: boolean;
}

const writesOf = new WeakMap<Executor, Write[]>();

/** Answers "there is a value", for the step in which TypeORM sets every undefined nullable column to null. */
const PRESENT = { get: () => null };

/** No event fires with `listeners: false`, and none lies between the last listener and the first statement. */
export const savingSeam = seam<Executor>('SubjectExecutor', {
  async execute(original) {
    try {
      await original();
    } finally {
      for (const { pending } of writesOf.get(this) ?? []) pending.tracked.reported = undefined;
    }
  },

  // Inserts come first, so this is where all documents are checked before anything is written.
  async executeInsertOperations(original) {
    const writes = [...this.insertSubjects, ...this.updateSubjects].flatMap(prepare);
    writesOf.set(this, writes);
    await approve(writes);
    await original();
    settle(
      this.queryRunner,
      writes.filter(({ isInsert }) => isInsert),
    );
  },

  executeUpdateOperations(original) {
    const writes = writesOf.get(this)?.filter(({ isInsert }) => !isInsert) ?? [];
    const guarded = writes.filter(({ isGuarded }) => isGuarded);
    const update = async (): Promise<void> => {
      if (guarded.length > 0) await catchUpAll(this, guarded);
      await original();
      settle(this.queryRunner, writes);
    };
    return guarded.length > 0 ? exclusively(this.queryRunner, update) : update();
  },

  // Reading the columns would parse them, and a null in place of an unloaded one would be saved next time.
  updateSpecialColumnsInPersistedEntities(original) {
    withAccess(PRESENT, original);
    this.insertSubjects.forEach(fillNulls);
  },
});

function prepare(subject: Subject): Write[] {
  const isInsert = subject.mustBeInserted;
  return subject.changeMaps.flatMap((changeMap) => {
    if (!(changeMap.value instanceof PlannedChange)) return [];
    const {
      binding,
      change: { tracked, isOfRow },
    } = changeMap.value;
    const pending = new PendingWrite(binding, tracked, keyOf(subject), { awaitsRules: true }).freeze({
      isDirty: isOfRow,
    });
    changeMap.value = pending;
    const { onConflict } = binding.spec;
    const isGuarded = isOfRow && (onConflict === 'reject' || (onConflict === 'merge' && !tracked.isReplaced));
    return { subject, pending, isInsert, isGuarded };
  });
}

async function approve(writes: Write[]): Promise<void> {
  await Promise.all(writes.flatMap(({ pending }) => pending.approval() ?? []));
}

async function catchUpAll({ queryRunner, updateSubjects }: Executor, guarded: Write[]): Promise<void> {
  const tables = groupBy(guarded, ({ subject }) => subject.metadata.tablePath);
  for (const [table, writes] of [...tables].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const bindings = writes.map(({ pending }) => pending.binding);
    const dialect = bindings[0]?.dialect;
    if (!dialect) continue;
    // The table's other rows in this save are locked too, or their UPDATEs would take locks out of order.
    const ids = updateSubjects.flatMap(({ metadata, identifier }) =>
      metadata.tablePath === table && identifier ? [identifier] : [],
    );
    const rows = await lockRows(queryRunner, dialect, bindings, ids);
    for (const { subject, pending } of writes) {
      if (catchUp(pending, rows.get(keyText(keyOf(subject)))?.get(pending.binding.column))) {
        dropStaleStamps(subject);
      }
    }
  }
  await approve(guarded);
}

/** TypeORM writes a stale version and update date back as if they were edits, which would turn them back in time. */
function dropStaleStamps(subject: Subject): void {
  subject.changeMaps = subject.changeMaps.filter(({ column }) => !column?.isVersion && !column?.isUpdateDate);
}

function settle(runner: QueryRunner, writes: Write[]): void {
  for (const { subject, pending } of writes) {
    pending.tracked.reported = { baseline: pending.tracked.baseline };
    onRollback(runner, pending.settle(keyOf(subject)));
  }
}

function fillNulls(subject: Subject): void {
  for (const binding of bindingsOf(subject.metadata)) {
    const { entity } = subject;
    if (
      !entity ||
      !binding.column.isNullable ||
      !binding.isOwn ||
      hasValue(binding.holderOf(entity), binding)
    ) {
      continue;
    }
    const holder = binding.ensureHolder(entity);
    holder[binding.property] = null;
    track(holder, binding, new Baseline(binding, keyOf(subject), null)).treatAsLoaded(null);
  }
}

function keyOf({ metadata, databaseEntity, identifier }: Subject): unknown {
  return rowKeyOf(metadata, databaseEntity) ?? rowKeyOf(metadata, identifier);
}
