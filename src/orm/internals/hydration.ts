import type { SelectQueryBuilder } from 'typeorm';
import { type EntityMetadata, type ObjectLiteral } from 'typeorm';
import { noteOrigin } from '../../schema/hidden';
import { memoize } from '../../support/collections';
import { type Binding, bindingFor, bindingsOf } from '../metadata/binding';
import { rowKeyOf } from '../metadata/row-key';
import { sourceOf } from '../tracking/baseline';
import { installInspect } from '../tracking/entity-display';
import { attach, cellOf, placeUnread, trackingPort } from '../tracking/properties';
import { UnreadCell } from '../tracking/tracked-value';
import { type ColumnAccess, withAccess } from './column-access';
import { classlessModels, selectedAsText } from './metadata';
import { seam } from './wrap';

interface RowTransformer {
  transformColumns(rows: unknown[], alias: unknown, entity: object, metadata: EntityMetadata): boolean;
}

interface Selecting extends Pick<SelectQueryBuilder<ObjectLiteral>, 'expressionMap' | 'escape'> {
  buildEscapedEntityColumnSelects(alias: string, metadata: EntityMetadata): { selection: string }[];
}

/** A transformer sees one value. Laziness needs the entity, and tracking needs the row's key as well. */
export const hydrationSeam = seam<RowTransformer>('RawSqlResultsToEntityTransformer', {
  transformColumns(original, rows, alias, entity, metadata) {
    const bindings = bindingsOf(metadata);
    if (bindings.length === 0) return original(rows, alias, entity, metadata);
    const hasData = withAccess(accessFor(metadata), () => original(rows, alias, entity, metadata));
    const row = rowKeyOf(metadata, entity);
    for (const binding of bindings) finish(binding, entity, row);
    adoptClassless(metadata, entity);
    return hasData;
  },
});

const accessFor = memoize((metadata: EntityMetadata): ColumnAccess => ({
  set(column, entity, raw) {
    const binding = bindingFor(metadata, column);
    if (binding) placeUnread(binding.ensureHolder(entity), binding, sourceOf(raw));
  },
}));

function finish(binding: Binding, entity: object, row: unknown): void {
  const holder = binding.holderOf(entity);
  const cell = holder && cellOf(holder, binding.property);
  if (holder && cell instanceof UnreadCell) {
    cell.row = row;
    if (binding.prefersPlainProperty) attach(holder, cell.tracked);
  } else if (binding.isOwn) {
    trackingPort.markPartlyLoaded(entity);
    if (holder) trackingPort.markPartlyLoaded(holder);
    // What the constructor put there is not what the row holds, and would be saved over it.
    if (holder?.[binding.property] !== undefined) holder[binding.property] = undefined;
  }
}

/** An entity without a class has no prototype to carry its model and its inspect hook. */
export function adoptClassless(metadata: EntityMetadata, entity: object): void {
  const model = typeof metadata.target === 'string' ? classlessModels.get(metadata) : undefined;
  if (!model || !Object.isExtensible(entity)) return;
  noteOrigin(entity, { model });
  for (const binding of bindingsOf(metadata)) installInspect(binding.holderOf(entity) ?? entity);
}

/** Selecting json and jsonb as text keeps them lazy, and keeps the digits of their numbers. Raw queries are left alone. */
export const selectionSeam = seam<Selecting>('SelectQueryBuilder', {
  buildEscapedEntityColumnSelects(original, alias, metadata) {
    const selects = original(alias, metadata);
    // The second query of a paginated join is a clone, which does not remember that it is for entities.
    const { queryEntity, extraAppendedAndWhereCondition } = this.expressionMap;
    if (!queryEntity && !extraAppendedAndWhereCondition) return selects;
    for (const [column, asText] of selectedAsText.get(metadata) ?? []) {
      const sql = `${this.escape(alias)}.${this.escape(column.databaseName)}`;
      for (const select of selects) if (select.selection === sql) select.selection = asText(sql);
    }
    return selects;
  },
});
