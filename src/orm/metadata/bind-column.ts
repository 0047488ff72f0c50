import type { DataSource, EntityMetadata, TableColumn } from 'typeorm';
import { findDialect, requireDialect } from '../../dialect/dialects';
import { typesInside } from '../../schema/steps';
import { prepareModel } from '../../schema/values';
import { locating, misuse, type Whereabouts } from '../../support/errors';
import { defaultExpressionOf, sqlDefaultOf } from '../declare/column-default';
import type { ColumnSpec } from '../declare/column-spec';
import { comparesJsonDefaults, escapesJsonDefaults } from '../internals/typeorm-versions';
import { installEntityToJson, installInspect } from '../tracking/entity-display';
import { Binding, type ColumnMetadata } from './binding';
import { Storage } from './storage';

/** Fits a declared column to one DataSource. */
export function bindColumn(
  dataSource: DataSource,
  metadata: EntityMetadata,
  column: ColumnMetadata,
  spec: ColumnSpec,
  { hasPathColumn }: { hasPathColumn: boolean },
): Binding {
  const whereabouts = { entity: metadata.name, property: column.propertyPath };
  checkDriver(dataSource, spec, whereabouts);
  const dialect = findDialect(dataSource.driver);
  column.type = spec.options.type ?? (dialect?.textType as 'text');
  // Compiling the type here makes a mistake in it fail at start-up.
  const storage = locating(
    () => whereabouts,
    () => {
      for (const type of [spec.type, ...typesInside(spec.type)]) {
        if (type.shape === 'model') prepareModel(type);
      }
      spec.transformer?.checkTakesText();
      return fitColumn(dataSource, column, spec, { hasPathColumn });
    },
  );
  const binding = new Binding(spec, column, metadata, dataSource, dialect, storage);
  if (binding.holderClass) {
    installInspect(binding.holderClass.prototype as object);
    installEntityToJson(binding.holderClass);
  }
  return binding;
}

/** Gives a column the default that suits its SQL type, and says what that type can hold. */
function fitColumn(
  { driver, options }: DataSource,
  column: ColumnMetadata,
  spec: ColumnSpec,
  { hasPathColumn }: { hasPathColumn: boolean },
): Storage {
  // A MySQL collation starts with the name of its character set.
  const impliedCharset = column.collation?.match(/^\w+_(?:ci|cs|bin)$/)?.[0];
  const storage = new Storage(findDialect(driver), {
    type: column.type === 'json' || column.type === 'jsonb' ? column.type : driver.normalizeType(column),
    length: driver.getColumnLength(column),
    charset: column.charset ?? impliedCharset,
    connection: options,
    isParsedOnWrite: hasPathColumn,
    transformer: spec.transformer,
    hasOwnDepthLimit: spec.options.limits?.maxDepth !== undefined,
  });
  const sqlDefault = findDialect(driver)?.refusesLiteralDefault?.(storage.type)
    ? defaultExpressionOf(spec)
    : sqlDefaultOf(spec, {
        comparesByValue: storage.isJson && comparesJsonDefaults(driver),
        escapesObjects: escapesJsonDefaults(driver),
        hasBackslashEscapes: findDialect(driver)?.hasBackslashEscapes === true,
      });
  Object.assign(column, { default: sqlDefault });
  return storage;
}

const HOLDS_TEXT = /^jsonb?$|text$|^(?:varchar|character varying|clob)$|blob$|^bytea$/;

/** Where no `type` is declared, an existing column keeps its own. TypeORM would drop it, with its data, to change that. */
export function keepColumnType(binding: Binding, existing: Pick<TableColumn, 'type' | 'length'>): void {
  const { spec, column, dataSource, dialect, storage } = binding;
  const type = existing.type.toLowerCase();
  if (spec.options.type || type === storage.type) return;
  // SQLite's jsonb is binary, so it must be known without a look at the table.
  if (!HOLDS_TEXT.test(type) || (type === 'jsonb' && dialect?.fromText('', type))) {
    const message = `the table has this column as ${type}, and a change of type would drop it; declare { type: '${type}' }`;
    throw misuse('schema', message, binding.whereabouts());
  }
  Object.assign(column, { type, length: column.length || existing.length });
  binding.storage = locating(
    () => binding.whereabouts(),
    () => fitColumn(dataSource, column, spec, { hasPathColumn: binding.pathColumns.size > 0 }),
  );
}

function checkDriver({ driver, options }: DataSource, spec: ColumnSpec, whereabouts: Whereabouts): void {
  if (options.type === 'mongodb') {
    const message = 'MongoDB stores documents, not JSON text; use @Column, with toPlain and fromPlain';
    throw misuse('unsupported-driver', message, whereabouts);
  }
  if (spec.options.type && spec.onConflict === 'overwrite') return;
  requireDialect(driver, `A JSON column without an explicit type and onConflict: 'overwrite'`, whereabouts);
}
