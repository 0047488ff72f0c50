import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Dictionary } from '../../support/objects';
import { type Binding, bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { type Change, changeForInsert, changeForUpdate } from '../save/save-plan';
import { replaceJsonProperties } from '../tracking/properties';
import { withAccess } from './column-access';
import { adoptClassless } from './hydration';
import { seam } from './wrap';

/** TypeORM's record of one entity in a save. */
export interface Subject {
  metadata: EntityMetadata;
  entity?: Dictionary;
  databaseEntity?: Dictionary;
  identifier?: ObjectLiteral;
  readonly mustBeInserted: boolean;
  canBeUpdated: boolean;
  diffColumns: ColumnMetadata[];
  changeMaps: { column?: ColumnMetadata; value: unknown }[];
  recompute(): void;
}

/** Stands in a subject's change map from the comparison until the write is prepared. */
export class PlannedChange {
  constructor(
    readonly binding: Binding,
    readonly change: Change,
  ) {}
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

const SKIP = { get: () => undefined };

/** TypeORM compares with a fresh SELECT, so a value that is only stale would look changed. Ours go by what they loaded. */
export const comparisonSeam = seam<{ computeDiffColumns(subject: Subject): void }>(
  'SubjectChangedColumnsComputer',
  {
    computeDiffColumns(original, subject) {
      const { entity, metadata, diffColumns } = subject;
      const bindings = bindingsOf(metadata);
      if (!entity || bindings.length === 0) return original(subject);
      withAccess(SKIP, () => original(subject));
      if (!subject.canBeUpdated && !subject.mustBeInserted) return;

      adoptClassless(metadata, entity);
      for (const binding of bindings) {
        const { column } = binding;
        const change = subject.mustBeInserted
          ? changeForInsert(binding, entity)
          : changeForUpdate(binding, entity, subject.databaseEntity);
        // This runs again after the listeners, which may have made or undone a change.
        if (diffColumns.includes(column)) diffColumns.splice(diffColumns.indexOf(column), 1);
        if (!change) continue;
        diffColumns.push(column);
        subject.changeMaps.push({ column, value: new PlannedChange(binding, change) });
      }
    },
  },
);
