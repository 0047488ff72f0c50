import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Dictionary } from '../../support/objects';
import { sideTable } from '../../support/side-table';
import type { Session } from '../connection/session';
import { bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { type ColumnUpdate, planInsert, planUpdate } from '../save/plan';
import type { PlannedWrite } from '../save/planned-write';
import { lockedRows } from '../save/update-json';
import { keepVersionRising, versionOfEntity } from '../save/versions';
import { replaceJsonProperties } from '../tracking/properties';
import { adoptClassless } from './hydration';
import { seam } from './wrap';

/** TypeORM's record of one entity in a save. */
export interface Subject {
  metadata: EntityMetadata;
  entity?: Dictionary;
  databaseEntity?: Dictionary;
  identifier?: ObjectLiteral;
  readonly mustBeInserted: boolean;
  readonly mustBeUpdated: boolean;
  readonly mustBeRemoved: boolean;
  readonly mustBeSoftRemoved: boolean;
  readonly mustBeRecovered: boolean;
  canBeUpdated: boolean;
  diffColumns: ColumnMetadata[];
  changeMaps: { column?: ColumnMetadata; value: unknown }[];
  recompute(): void;
}

/** `recompute` copies the entity with `Object.assign` to find its key, which would read every JSON column. */
export const subjectSeam = seam<Subject>('Subject', {
  recompute(original) {
    const { entity } = this;
    const bindings = bindingsOf(this.metadata);
    if (!entity || bindings.length === 0) return original();
    this.entity = replaceJsonProperties(entity, bindings, () => undefined);
    try {
      original();
    } finally {
      this.entity = entity;
    }
  },
});

/** The writes that a save has planned, until its statements take them out of the change maps. */
export const columnUpdates = sideTable<ColumnUpdate, PlannedWrite>();

/** TypeORM compares with a fresh SELECT, so a value that is only stale would look changed. Ours go by what they loaded. */
export function planSubject(subject: Subject, session: Session): void {
  const { entity, metadata, databaseEntity: reread } = subject;
  if (!entity || (!subject.canBeUpdated && !subject.mustBeInserted)) return;
  adoptClassless(metadata, entity);
  keepVersionRising(subject);
  for (const binding of bindingsOf(metadata)) {
    const { column } = binding;
    const update = subject.mustBeInserted ? undefined : planUpdate(binding, { entity, reread, session });
    const write = subject.mustBeInserted ? planInsert(binding, entity) : update?.write;
    // This runs again after the listeners, which may have made or undone a change.
    subject.diffColumns = subject.diffColumns.filter((each) => each !== column);
    if (!write) continue;
    write.version = versionOfEntity(metadata, reread);
    if (update) columnUpdates.set(write, update);
    subject.diffColumns.push(column);
    subject.changeMaps.push({ column, value: write });
  }
}

/** Has TypeORM compare with the row that `updateJson` locked. The ids of relations stay as it read them. */
export function useLockedRow(subject: Subject): void {
  const row = subject.entity && lockedRows.get(subject.entity);
  if (!row || subject.databaseEntity === row) return;
  for (const relation of subject.databaseEntity ? subject.metadata.relations : []) {
    const related: unknown = relation.getEntityValue(subject.databaseEntity ?? {});
    if (related !== undefined) relation.setEntityValue(row, related);
  }
  subject.databaseEntity = row;
}
