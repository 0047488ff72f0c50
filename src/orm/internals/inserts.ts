import { misuse } from '../../support/errors';
import { type Binding, bindingFor, bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { rowKeyOf } from '../metadata/row-key';
import { defaultValueOf, writeToOtherRow } from '../save/plan';
import { PlannedWrite } from '../save/planned-write';
import { hasValue } from '../tracking/properties';
import { withAccess } from './column-access';
import {
  buildSql,
  execute,
  executionOf,
  isSql,
  metadataOf,
  parameterFor,
  type Statement,
} from './statements';
import { seam } from './wrap';

interface Insert extends Statement {
  createInsertExpression(): string;
  execute(): Promise<unknown>;
}

/** This builds the SQL of every insert, and is the only place that knows which entity a value belongs to. */
export const insertSeam = seam<Insert>('InsertQueryBuilder', {
  createInsertExpression(original) {
    const bindings = bindingsOf(metadataOf(this));
    if (bindings.length === 0) return original();
    // The `upsert` of 0.3.20 would overwrite generated columns too.
    const { onUpdate } = this.expressionMap;
    const generated = metadataOf(this)?.columns.flatMap((column) =>
      column.asExpression ? column.databaseName : [],
    );
    if (Array.isArray(onUpdate?.overwrite)) {
      onUpdate.overwrite = onUpdate.overwrite.filter((name) => !generated?.includes(name));
    }
    return buildSql(this, original, (binding, values) => parameterForInsert(this, binding, values));
  },

  execute(original) {
    return bindingsOf(metadataOf(this)).length === 0 ? original() : execute(this, original);
  },
});

/** `upsert` reads every column, only to learn which ones have a value. */
export const upsertSeam = seam<{ upsert(...args: unknown[]): unknown }>('EntityManager', {
  upsert(original, ...args) {
    const get = (column: ColumnMetadata, values: object): unknown => {
      const binding = bindingFor(column.entityMetadata, column);
      return (binding && hasValue(binding.holderOf(values), binding)) || undefined;
    };
    return withAccess({ get }, () => original(...args));
  },
});

function parameterForInsert(statement: Statement, binding: Binding, values: object): unknown {
  const { metadata, property } = binding;
  const row = rowKeyOf(metadata, values);
  const isEntity = typeof metadata.target === 'function' && values instanceof metadata.target;
  const execution = isEntity && isCertainToWrite(statement, binding) ? executionOf(statement) : undefined;
  if (!hasValue(binding.holderOf(values), binding)) {
    if (overwrites(statement, binding)) {
      const message =
        'other rows of this upsert set the column, so it would be wiped in this one; upsert them apart';
      throw misuse('not-loaded', message, binding.whereabouts(row));
    }
    const value = defaultValueOf(binding);
    if (value === undefined) return undefined;
    if (!execution) return PlannedWrite.of(binding, value, row).parameter;
    binding.ensureHolder(values)[property] = value;
  }

  const holder = binding.ensureHolder(values);
  if (!execution || isSql(holder, property)) return parameterFor(statement, binding, values);
  const write = writeToOtherRow(binding, holder, row).prepare();
  write.record(execution.outcome, 'this row');
  execution.afterwards.push(() => write.noteRow(rowKeyOf(metadata, values)));
  return write.parameter;
}

function overwrites({ expressionMap: { onUpdate } }: Statement, { column }: Binding): boolean {
  return Array.isArray(onUpdate?.overwrite) && onUpdate.overwrite.includes(column.databaseName);
}

/** Whether the row will hold the value if the statement succeeds, even where it exists already. */
function isCertainToWrite(statement: Statement, binding: Binding): boolean {
  const { onIgnore, onUpdate, onConflict } = statement.expressionMap as Statement['expressionMap'] & {
    onConflict?: string;
  };
  return (
    !onIgnore &&
    !onConflict &&
    (!onUpdate || (overwrites(statement, binding) && !onUpdate.overwriteCondition))
  );
}
