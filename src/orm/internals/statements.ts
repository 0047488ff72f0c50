import {
  type EntityMetadata,
  type InsertResult,
  type ObjectLiteral,
  type QueryBuilder,
  type QueryRunner,
} from 'typeorm';
import { misuse } from '../../support/errors';
import type { Dictionary } from '../../support/objects';
import { onRollback } from '../connection/transactions';
import { type Binding, bindingFor, bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { rowKeyOf } from '../metadata/row-key';
import { defaultValueOf, PendingWrite } from '../save/pending-write';
import { hasValue, ownTracking } from '../save/save-plan';
import { replaceJsonProperties, trackedBehind, trackedOn } from '../tracking/properties';
import { withAccess } from './column-access';
import { seam } from './wrap';

interface Statement extends Pick<QueryBuilder<ObjectLiteral>, 'expressionMap'> {
  queryRunner?: QueryRunner;
  createInsertExpression(): string;
  createUpdateExpression(): string;
  execute(): Promise<InsertResult>;
}

/** For each running INSERT, what to do to its entities once it has succeeded. */
const settlements = new WeakMap<Statement, (() => () => void)[]>();

/** These build the SQL of every write, and are the only places that know which entity a value belongs to. */
export const insertSeam = seam<Statement>('InsertQueryBuilder', {
  createInsertExpression(original) {
    return writing(this, original, (binding, values) => parameterForInsert(this, binding, values));
  },

  async execute(original) {
    if (bindingsOf(metadataOf(this)).length === 0) return original();
    const settlement: (() => () => void)[] = [];
    settlements.set(this, settlement);
    try {
      // `upsert` gets here before it first yields, and listeners must see real values.
      const result = await withAccess(undefined, original);
      for (const undo of settlement.map((settle) => settle())) {
        if (this.queryRunner) onRollback(this.queryRunner, undo);
      }
      return result;
    } finally {
      settlements.delete(this);
    }
  },
});

export const updateSeam = seam<Statement>('UpdateQueryBuilder', {
  createUpdateExpression(original) {
    const { expressionMap } = this;
    const given = expressionMap.valuesSet as Dictionary | undefined;
    const bindings = bindingsOf(metadataOf(this));
    if (!given || bindings.length === 0) return original();
    // TypeORM starts by copying the values, which would read each JSON column of an entity.
    expressionMap.valuesSet = replaceJsonProperties(
      given,
      bindings,
      (each) => hasValue(given, each) || undefined,
    );
    try {
      return writing(this, original, (binding) => parameterFor(binding, given, writeOf(binding, given)));
    } finally {
      expressionMap.valuesSet = given;
    }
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

function writing(
  statement: Statement,
  build: () => string,
  parameterOf: (binding: Binding, values: object) => unknown,
): string {
  const metadata = metadataOf(statement);
  if (bindingsOf(metadata).length === 0) return build();
  const get = (column: ColumnMetadata, values: object): unknown => {
    const binding = bindingFor(metadata, column);
    return binding && parameterOf(binding, values);
  };
  return withAccess({ get }, build);
}

function parameterForInsert(statement: Statement, binding: Binding, values: object): unknown {
  const { onUpdate, onIgnore } = statement.expressionMap;
  const { metadata, property, column } = binding;
  const isMissing = !hasValue(binding.holderOf(values), binding);
  if (isMissing && Array.isArray(onUpdate?.overwrite) && onUpdate.overwrite.includes(column.databaseName)) {
    const message =
      'other rows of this upsert set the column, so it would be wiped in this one; upsert them apart';
    throw misuse('not-loaded', message, binding.whereabouts(rowKeyOf(metadata, values)));
  }

  // Only then is it certain that the row holds what the entity does.
  const isCertain =
    !onIgnore &&
    (!onUpdate || (Array.isArray(onUpdate.overwrite) && onUpdate.overwrite.includes(column.databaseName)));
  const isEntity = typeof metadata.target === 'function' && values instanceof metadata.target;
  const settlement = isCertain && isEntity ? settlements.get(statement) : undefined;
  if (isMissing) {
    const value = binding.isOwn ? defaultValueOf(binding) : undefined;
    if (value === undefined) return undefined;
    if (!settlement) return PendingWrite.of(binding, value, rowKeyOf(metadata, values)).send();
    binding.ensureHolder(values)[property] = value;
  }
  const holder = binding.holderOf(values);
  if (settlement && holder && !isSql(holder, property)) ownTracking(holder, binding);
  const write = writeOf(binding, values);
  if (write) settlement?.push(() => write.settle(rowKeyOf(metadata, values)));
  return parameterFor(binding, values, write);
}

function parameterFor(binding: Binding, values: object, write: PendingWrite | undefined): unknown {
  return write ? write.send() : binding.holderOf(values)?.[binding.property];
}

/** The write of a statement's value, unless that is missing or an SQL function. */
function writeOf(binding: Binding, values: object): PendingWrite | undefined {
  const { property, metadata } = binding;
  const holder = binding.holderOf(values);
  if (!holder || !hasValue(holder, binding) || isSql(holder, property)) return undefined;
  const tracked = trackedBehind(holder, property);
  if (tracked) return new PendingWrite(binding, tracked, rowKeyOf(metadata, values)).freeze();
  const value = holder[property];
  // A save has prepared its own.
  return value instanceof PendingWrite ? value : PendingWrite.of(binding, value, rowKeyOf(metadata, values));
}

function isSql(holder: Dictionary, property: string): boolean {
  return trackedOn(holder, property)?.isParsed !== false && typeof holder[property] === 'function';
}

function metadataOf({ expressionMap: { mainAlias } }: Statement): EntityMetadata | undefined {
  return mainAlias?.hasMetadata ? mainAlias.metadata : undefined;
}
