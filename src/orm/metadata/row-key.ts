import { isUint8Array } from 'node:util/types';
import type { DataSource, EntityMetadata } from 'typeorm';
import { memoize } from '../../support/collections';
import { type Dictionary, isDate, isObject } from '../../support/objects';

/** The primary key of an entity: the value itself, or an array for a composite key. Undefined if it has none yet. */
export function rowKeyOf({ primaryColumns }: EntityMetadata, entity: object | undefined): unknown {
  if (primaryColumns.length === 1) return primaryColumns[0]?.getEntityValue(entity as object) ?? undefined;
  const parts = primaryColumns.map((column): unknown => column.getEntityValue(entity as object));
  return parts.length > 0 && parts.every((part) => part !== undefined && part !== null) ? parts : undefined;
}

/** Equal for equal keys, whether a driver gave `5` or `'5'`. */
export function keyText(key: unknown): string {
  if (Array.isArray(key)) return JSON.stringify(key.map(keyText));
  if (!isObject(key)) return String(key);
  if (isUint8Array(key)) return Buffer.from(key).toString('hex');
  return isDate(key) ? key.toISOString() : JSON.stringify(key);
}

/** A key as errors show it. */
export function idOf({ primaryColumns }: EntityMetadata, key: unknown): unknown {
  if (!Array.isArray(key)) return key;
  return Object.fromEntries(primaryColumns.map(({ propertyPath }, index) => [propertyPath, key[index]]));
}

/** Equal for two DataSources that are configured for the same database. */
export const databaseOf = memoize((dataSource: DataSource): unknown => {
  const { url, host, port, socketPath, database } = dataSource.options as unknown as Dictionary;
  const isNamed = url !== undefined || (typeof database === 'string' && database !== ':memory:');
  return isNamed ? JSON.stringify([url, host, port, socketPath, database]) : dataSource;
});
