import type { Driver, EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import type { Source } from '../../codec/read/read-text';
import type { Dialect } from '../../dialect/dialect';
import { chunksOf } from '../../support/collections';
import type { Dictionary } from '../../support/objects';
import { dataSourceOf } from '../internals/versions';
import type { Binding, ColumnMetadata } from '../metadata/binding';
import { keyText, rowKeyOf } from '../metadata/row-key';
import { sourceOf } from '../tracking/baseline';

/** Small enough for SQLite's limit on the depth of an expression, which composite keys reach first. */
const BATCH_SIZE = 500;

export type LockedRows = Map<string, Map<ColumnMetadata, Source | null>>;

/** Locks rows of one table in key order, and reads their documents. The result goes by `keyText`. */
export async function lockRows(
  runner: QueryRunner,
  dialect: Dialect,
  wanted: Binding[],
  ids: ObjectLiteral[],
): Promise<LockedRows> {
  const [{ metadata: own }] = wanted as [Binding];
  const metadata = own.parentEntityMetadata ?? own;
  const { driver } = dataSourceOf(runner);
  const sqlOf = ({ databaseName }: ColumnMetadata): string =>
    `${driver.escape('locked')}.${driver.escape(databaseName)}`;
  const storages = [...new Map(wanted.map(({ column, storage }) => [column, storage]))];
  await lockDatabase(runner, dialect, metadata.tablePath, wanted[0]?.column.databaseName ?? '');

  const rows: LockedRows = new Map();
  for (const batch of chunksOf(inKeyOrder(metadata, ids), BATCH_SIZE)) {
    const query = runner.manager
      .createQueryBuilder(metadata.target, 'locked')
      .select([])
      .whereInIds(batch)
      .withDeleted()
      .cache(false);
    metadata.primaryColumns.forEach((column, index) =>
      query.addSelect(sqlOf(column), `key${index}`).addOrderBy(`key${index}`),
    );
    storages.forEach(([column, storage], index) =>
      query.addSelect(storage.select(sqlOf(column)), `text${index}`),
    );
    if (dialect.rowLock) query.setLock(dialect.rowLock.mode);

    for (const raw of await query.getRawMany<Dictionary>()) {
      const key = metadata.primaryColumns.map((column, index): unknown =>
        driver.prepareHydratedValue(raw[`key${index}`], column.referencedColumn ?? column),
      );
      rows.set(
        keyText(key.length === 1 ? key[0] : key),
        new Map(storages.map(([column], index) => [column, sourceOf(raw[`text${index}`])])),
      );
    }
  }
  return rows;
}

/** SQLite has one lock, which the first write takes. Taking it before reading makes a rival wait instead of fail. */
export async function lockDatabase(
  runner: QueryRunner,
  dialect: Dialect,
  table: string,
  column: string,
): Promise<void> {
  const { driver } = dataSourceOf(runner);
  const sql = dialect.lockDatabase?.(escapeTable(driver, table), driver.escape(column));
  if (sql) await runner.query(sql);
}

export function escapeTable(driver: Driver, path: string): string {
  return path
    .split('.')
    .map((part) => driver.escape(part))
    .join('.');
}

/** Within one batch the database sorts. Across batches, any order will do that all writers share. */
function inKeyOrder(metadata: EntityMetadata, ids: ObjectLiteral[]): ObjectLiteral[] {
  if (ids.length <= BATCH_SIZE) return ids;
  const collator = new Intl.Collator('en', { numeric: true });
  return ids
    .map((id) => ({ id, key: keyText(rowKeyOf(metadata, id)) }))
    .sort((a, b) => collator.compare(a.key, b.key))
    .map(({ id }) => id);
}
