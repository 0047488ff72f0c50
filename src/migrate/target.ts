import type { DataSource, EntityMetadata } from 'typeorm';
import { type ParseOptions } from '../codec/read/stored-reader';
import type { JsonColumnOptions } from '../orm/declare/column-spec';
import { bindingFor } from '../orm/metadata/binding';
import { compile } from '../schema/compiling/compile';
import type { JsonType } from '../schema/declaring/expressions';
import { type Assumptions, type Type } from '../schema/types';
import { misuse } from '../support/errors';
import type { EntityColumn, TableColumn } from './types';

/** Where a column is. It is kept in the journal, so that a rollback needs only the migration's name. */
export interface Location {
  table: string;
  column: string;
  keys: string[];
  /** What reports call the key columns. */
  keyNames: string[];
  /** In single-table inheritance, the rows whose column has this type. */
  only?: { column: string; values: string[] };
}

export interface Target {
  location: Location;
  defaultName: string;
  /** Whether the key is known to be unique and not null. */
  isPrimaryKey: boolean;
  type: Type | undefined;
  options: JsonColumnOptions;
  metadata?: EntityMetadata;
}

type ReadingOptions = Pick<ParseOptions, 'assume' | 'limits' | 'decodeLegacy'>;

/** How a call reads the rows: as it says, and otherwise as the column does. */
export function readingFor(
  { options: column }: Target,
  given: ReadingOptions,
): ReadingOptions & { assume: Assumptions } {
  return {
    assume: { ...column.assume, ...given.assume },
    limits: given.limits ?? column.limits,
    decodeLegacy: given.decodeLegacy ?? column.decodeLegacy,
  };
}

export function resolveTarget(
  dataSource: DataSource,
  target: EntityColumn | (TableColumn & { type?: JsonType }),
): Target {
  if ('entity' in target) return fromEntity(dataSource.getMetadata(target.entity), target.property);
  const keys = [target.key].flat();
  if (keys.length === 0 || !keys.every(Boolean)) {
    throw misuse('option', 'the target needs `key`, the columns that identify a row');
  }
  const { table, column, type } = target;
  return {
    location: { table, column, keys, keyNames: keys },
    defaultName: `${table}.${column}`,
    isPrimaryKey: false,
    type: type && compile(type),
    options: { transformer: target.transformer },
  };
}

function fromEntity(metadata: EntityMetadata, property: string): Target {
  const column = metadata.findColumnWithPropertyPathStrict(property);
  if (!column || metadata.primaryColumns.length === 0) {
    const reason = column ? 'has no primary key' : `has no column "${property}"`;
    throw misuse('option', `the entity ${reason}`, { entity: metadata.name });
  }
  const spec = bindingFor(metadata, column)?.spec;
  const family = [metadata, ...metadata.childEntityMetadatas];
  const alike = family.filter((member) => bindingFor(member, column)?.spec === spec);
  const discriminator =
    (metadata.parentEntityMetadata as EntityMetadata | undefined) || alike.length < family.length
      ? metadata.discriminatorColumn
      : undefined;
  const only = discriminator && {
    column: discriminator.databaseName,
    values: alike.flatMap((member) => member.discriminatorValue ?? []),
  };
  return {
    location: {
      table: metadata.tablePath,
      column: column.databaseName,
      keys: metadata.primaryColumns.map(({ databaseName }) => databaseName),
      keyNames: metadata.primaryColumns.map(({ propertyPath }) => propertyPath),
      only,
    },
    defaultName: `${metadata.tablePath}.${column.databaseName}${only ? `:${metadata.name}` : ''}`,
    isPrimaryKey: true,
    type: spec?.type,
    options: spec?.options ?? {},
    metadata,
  };
}
