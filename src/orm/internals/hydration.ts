import type { EntityMetadata } from 'typeorm';
import { noteOrigin } from '../../schema/hidden';
import { memoize } from '../../support/collections';
import type { Dictionary } from '../../support/objects';
import { type Binding, bindingFor, bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { rowKeyOf } from '../metadata/row-key';
import { installInspect } from '../tracking/entity-display';
import { attach, cellOf, placeUnread, trackingPort } from '../tracking/properties';
import { UnreadCell } from '../tracking/tracked-value';
import { type ColumnAccess, withAccess } from './column-access';
import { classlessModels } from './metadata';
import { textsBeside } from './selection';
import { dataSourceOf } from './typeorm-versions';
import { seam } from './wrap';

interface Alias {
  name: string;
  metadata: EntityMetadata;
}

interface RowTransformer {
  transform(rows: unknown[], alias: Alias): unknown[];
  group(rows: unknown[], alias: Alias): Map<string, unknown[]>;
  transformRawResultsGroup(rows: unknown[], alias: Alias): Dictionary | undefined;
  transformColumns(rows: unknown[], alias: Alias, entity: object, metadata: EntityMetadata): boolean;
}

/** A transformer sees one value. Laziness needs the entity, and tracking needs the row's key as well. */
export const hydrationSeam = seam<RowTransformer>('RawSqlResultsToEntityTransformer', {
  // 0.3.20 reads every property here, to drop entities that are all null. Its successors have getColumnsToProcess.
  transform(original, rows, alias) {
    if ('getColumnsToProcess' in this || bindingsOf(alias.metadata).length === 0) {
      return original(rows, alias);
    }
    return [...this.group(rows, alias).values()]
      .map((group) => this.transformRawResultsGroup(group, alias))
      .filter((entity) => entity && Object.keys(entity).some((key) => !isNullAt(entity, key)));
  },

  transformColumns(original, rows, alias, entity, metadata) {
    const bindings = bindingsOf(metadata);
    if (bindings.length === 0) return original(rows, alias, entity, metadata);
    const texts = textsBeside(rows[0], alias.name);
    const access = texts ? accessTo(metadata, texts) : accessFor(metadata);
    const hasData = withAccess(access, () => original(rows, alias, entity, metadata));
    for (const [column, text] of texts ?? []) {
      const isPathColumn = !bindingFor(metadata, column) && column.getEntityValue(entity) !== undefined;
      if (isPathColumn) {
        column.setEntityValue(entity, dataSourceOf(metadata).driver.prepareHydratedValue(text, column));
      }
    }
    const row = rowKeyOf(metadata, entity);
    for (const binding of bindings) finish(binding, entity, row);
    adoptClassless(metadata, entity);
    return hasData;
  },
});

const accessFor = memoize((metadata: EntityMetadata) => accessTo(metadata));

function accessTo(metadata: EntityMetadata, texts?: Map<ColumnMetadata, unknown>): ColumnAccess {
  return {
    set(column, entity, raw) {
      const binding = bindingFor(metadata, column);
      const given = texts?.has(column) ? texts.get(column) : raw;
      if (binding) placeUnread(binding.ensureHolder(entity), binding, binding.storage.sourceOf(given));
    },
  };
}

function isNullAt(entity: Dictionary, key: string): boolean {
  const cell = cellOf(entity, key);
  return (cell ? cell.tracked.baseline?.source : entity[key]) === null;
}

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
