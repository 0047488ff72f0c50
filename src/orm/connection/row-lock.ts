import type { Driver, EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import type { Source } from '../../codec/read/read-text';
import { findDialect } from '../../dialect/dialects';
import type { Dictionary } from '../../support/objects';
import { dataSourceOf } from '../internals/typeorm-versions';
import type { Binding, ColumnMetadata } from '../metadata/binding';

/** What a row holds, read under its lock. */
export interface LockedRow {
  sources: (Source | null)[];
  version: unknown;
}

/** Locks one row as an UPDATE of it would, and reads some of its JSON columns. */
export async function lockRow(
  runner: QueryRunner,
  own: EntityMetadata,
  id: ObjectLiteral,
  bindings: Binding[],
): Promise<LockedRow | undefined> {
  const metadata = own.parentEntityMetadata ?? own;
  const { driver } = dataSourceOf(runner);
  const { rowLock } = findDialect(driver) ?? {};
  const sqlOf = ({ databaseName }: ColumnMetadata): string =>
    `${driver.escape('locked')}.${driver.escape(databaseName)}`;
  const query = runner.manager
    .createQueryBuilder(metadata.target, 'locked')
    .select(metadata.versionColumn ? sqlOf(metadata.versionColumn) : 'NULL', 'version')
    .whereInIds(id)
    .withDeleted()
    .cache(false);
  for (const [index, { column, storage }] of bindings.entries()) {
    query.addSelect(storage.select(sqlOf(column)), `text${index}`);
  }

  await lockDatabase(runner, metadata);
  const raw = await (rowLock ? query.setLock(rowLock.mode) : query).getRawOne<Dictionary>();
  return (
    raw && {
      version: raw.version,
      sources: bindings.map(({ storage }, index) => storage.sourceOf(raw[`text${index}`])),
    }
  );
}

/** SQLite has one lock, which the first write takes. Taking it before reading makes a rival wait instead of fail. */
export async function lockDatabase(
  runner: QueryRunner,
  { tablePath, primaryColumns }: EntityMetadata,
): Promise<void> {
  const { driver } = dataSourceOf(runner);
  const column = driver.escape(primaryColumns[0]?.databaseName ?? '');
  const sql = findDialect(driver)?.lockDatabase?.(escapeTable(driver, tablePath), column);
  if (sql) await runner.query(sql);
}

export function escapeTable(driver: Driver, path: string): string {
  return path
    .split('.')
    .map((part) => driver.escape(part))
    .join('.');
}
