import type { EntityMetadata, QueryRunner, UpdateResult } from 'typeorm';
import { requireDialect } from '../../dialect/dialects';
import type { Dictionary } from '../../support/objects';
import { bindingsOf } from '../metadata/binding';
import { idMapOf } from '../metadata/row-key';
import { isGuarded, updateGuarded } from '../save/guarded-update';
import type { ColumnUpdate } from '../save/plan';
import { PlannedWrite } from '../save/planned-write';
import { cellOf, hasValue, replaceJsonProperties } from '../tracking/properties';
import { buildSql, execute, metadataOf, parameterFor, type Statement } from './statements';
import { columnUpdates } from './subjects';
import { dataSourceOf } from './typeorm-versions';
import { seam } from './wrap';

interface Update extends Statement {
  createUpdateExpression(): string;
  andWhere(condition: string): unknown;
  execute(): Promise<UpdateResult>;
}

export const updateSeam = seam<Update>('UpdateQueryBuilder', {
  createUpdateExpression(original) {
    const { expressionMap } = this;
    const given = expressionMap.valuesSet as Dictionary | undefined;
    const bindings = bindingsOf(metadataOf(this));
    if (!given || bindings.length === 0) return original();
    // TypeORM starts by copying the values, which would read each JSON column of an entity.
    expressionMap.valuesSet = replaceJsonProperties(
      given,
      bindings,
      (each) => hasValue(each.holderOf(given), each) || undefined,
    );
    try {
      return buildSql(this, original, (binding) => parameterFor(this, binding, given));
    } finally {
      expressionMap.valuesSet = given;
    }
  },

  execute(original) {
    const metadata = metadataOf(this);
    if (!metadata || bindingsOf(metadata).length === 0) return original();
    const guarded = bindingsOf(metadata).flatMap((binding) => {
      const holder = binding.holderOf(this.expressionMap.valuesSet);
      const value = cellOf(holder ?? {}, binding.property) ? undefined : holder?.[binding.property];
      const update = value instanceof PlannedWrite ? columnUpdates.get(value) : undefined;
      return update && isGuarded(update) ? update : [];
    });
    return guarded.length > 0 ? executeGuarded(this, metadata, guarded, original) : execute(this, original);
  },
});

async function executeGuarded(
  statement: Update,
  metadata: EntityMetadata,
  guarded: ColumnUpdate[],
  original: () => Promise<UpdateResult>,
): Promise<UpdateResult> {
  const { expressionMap } = statement;
  const {
    wheres,
    whereEntities: [identifier = {}],
  } = expressionMap;
  const dataSource = dataSourceOf(statement);
  const dialect = requireDialect(dataSource.driver, 'Merging concurrent saves');
  const bind = (value: unknown): string => statement.createParameter(value);
  const bindings = guarded.map(({ write }) => write.binding);
  let result!: UpdateResult;

  await updateGuarded({
    runner: statement.queryRunner as QueryRunner,
    metadata,
    id: idMapOf(metadata, identifier),
    guarded,
    async run(expected) {
      expressionMap.wheres = [...wheres];
      for (const [index, { column, storage }] of bindings.entries()) {
        const name = statement.escape(column.databaseName);
        if (expected) statement.andWhere(storage.holds(dialect, name, expected[index] ?? null, bind));
      }
      result = await execute(statement, original, { needsRow: expected !== undefined });
      return result.affected !== 0;
    },
    onMerged() {
      // The entity's update date is as stale as its document was, and TypeORM has taken it for an edit.
      const { updateDateColumn } = metadata;
      const values = expressionMap.valuesSet as Dictionary;
      if (updateDateColumn?.getEntityValue(values) !== undefined) {
        updateDateColumn?.setEntityValue(values, () => 'CURRENT_TIMESTAMP');
      }
    },
  });
  return result;
}
