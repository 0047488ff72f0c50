import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isBytes } from '../../support/bytes';
import { isDate, isObject } from '../../support/objects';
import type { ColumnMetadata } from './binding';
import { toColumn } from './transformers';

/**
 * An entity's primary key as the database gets it, since only its transformer can see into a value object.
 * It is an array for a composite key, and `undefined` if any of it is missing.
 */
export function rowKeyOf({ primaryColumns }: EntityMetadata, entity: object | undefined): unknown {
  if (primaryColumns.length === 1) return primaryColumns[0] && keyPartOf(primaryColumns[0], entity);
  const parts = primaryColumns.map((column) => keyPartOf(column, entity));
  return parts.length > 0 && !parts.includes(undefined) ? parts : undefined;
}

function keyPartOf(column: ColumnMetadata, entity: object | undefined): unknown {
  const value: unknown = (entity && column.getEntityValue(entity)) ?? undefined;
  const transformer = column.transformer ?? column.referencedColumn?.transformer;
  if (!transformer || value === undefined) return value;
  return toColumn(transformer, value);
}

/** Only the key of an identifier, into which TypeORM merges all that an UPDATE returns. */
export function idMapOf(metadata: EntityMetadata, identifier: ObjectLiteral): ObjectLiteral {
  return metadata.getEntityIdMap(identifier) ?? identifier;
}

/** An unknown key matches no row. */
export function isSameKey(first: unknown, second: unknown): boolean {
  return (
    first !== undefined && second !== undefined && (first === second || keyText(first) === keyText(second))
  );
}

/** Equal for equal keys, whether a driver gave `5` or `'5'`. */
export function keyText(key: unknown): string {
  if (Array.isArray(key)) return JSON.stringify(key.map(keyText));
  if (!isObject(key)) return String(key);
  if (isBytes(key)) return Buffer.from(key).toString('hex');
  return isDate(key) ? key.toISOString() : JSON.stringify(key);
}

/** A key as errors show it. */
export function idOf({ primaryColumns }: EntityMetadata, key: unknown): unknown {
  if (!Array.isArray(key)) return key;
  return Object.fromEntries(primaryColumns.map(({ propertyPath }, index) => [propertyPath, key[index]]));
}
