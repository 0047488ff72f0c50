import { type EntityMetadata, type ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { hide } from '../../schema/hidden';
import { markPartlyLoaded } from '../../schema/slots';
import type { Dictionary } from '../../support/objects';
import { type Binding, bindingsOf, type ColumnMetadata } from '../binding';
import { Baseline } from '../document';
import { installInspect } from '../entity-display';
import { JsonProperty, sourceOf } from '../property';
import { rowKeyOf } from '../row-key';
import { withAccess } from './column-access';
import { classlessModels, selectedAsText } from './metadata';
import { prototypeIn, type Seam, seam } from './wrap';

interface RowTransformer {
  transformColumns(rows: unknown[], alias: unknown, entity: object, metadata: EntityMetadata): boolean;
}

interface Selecting extends Pick<SelectQueryBuilder<ObjectLiteral>, 'expressionMap' | 'escape'> {
  buildEscapedEntityColumnSelects(alias: string, metadata: EntityMetadata): { selection: string }[];
}

/** A transformer sees one value. Laziness needs the entity, and tracking needs the row's key as well. */
export const hydrationSeam = (): Seam =>
  seam<RowTransformer>(
    'RawSqlResultsToEntityTransformer',
    () =>
      prototypeIn(
        require('typeorm/query-builder/transformer/RawSqlResultsToEntityTransformer'),
        'RawSqlResultsToEntityTransformer',
      ),
    {
      transformColumns(original, rows, alias, entity, metadata) {
        const bindings = bindingsOf(metadata);
        if (bindings.length === 0) return original(rows, alias, entity, metadata);

        const raws: unknown[] = [];
        const set = (column: ColumnMetadata, _entity: object, raw: unknown): void => {
          const index = bindings.findIndex((binding) => binding.column === column);
          raws[index] = raw;
          reserve(bindings[index], entity);
        };
        const hasData = withAccess({ set }, () => original(rows, alias, entity, metadata));
        const row = rowKeyOf(metadata, entity);
        bindings.forEach((binding, index) => hydrate(binding, entity, row, raws[index]));
        adoptClassless(metadata, entity);
        return hasData;
      },
    },
  );

/** Keeps the property in the position that TypeORM would have given it. */
function reserve(binding: Binding | undefined, entity: object): void {
  if (binding) JsonProperty.reserve(binding.ensureHolder(entity), binding);
}

function hydrate(binding: Binding, entity: object, row: unknown, raw: unknown): void {
  const holder = binding.holderOf(entity);
  if (holder && raw !== undefined) {
    new JsonProperty(binding, new Baseline(binding, row, sourceOf(raw))).attachTo(holder, true);
  } else if (binding.isOwn) {
    markPartlyLoaded(entity);
    if (holder) markPartlyLoaded(holder);
    // What the constructor put there is not what the row holds, and would be saved over it.
    if (holder?.[binding.property] !== undefined) holder[binding.property] = undefined;
  }
}

/** An entity without a class has no prototype to carry its model and its inspect hook. */
export function adoptClassless(metadata: EntityMetadata, entity: object): void {
  const model = typeof metadata.target === 'string' ? classlessModels.get(metadata) : undefined;
  if (!model || !Object.isExtensible(entity)) return;
  hide(entity, { model });
  for (const binding of bindingsOf(metadata))
    installInspect(binding.holderOf(entity as Dictionary) ?? entity);
}

/** Selecting json and jsonb as text keeps them lazy, and keeps the digits of their numbers. Raw queries are left alone. */
export const selectionSeam = (): Seam =>
  seam<Selecting>('SelectQueryBuilder', () => SelectQueryBuilder.prototype, {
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
