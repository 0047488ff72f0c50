import type { EntityMetadata } from 'typeorm';
import type { Subject } from '../internals/subjects';
import { dataSourceOf } from '../internals/typeorm-versions';

const asInteger = (version: unknown): bigint | undefined =>
  (typeof version === 'number' || typeof version === 'string' || typeof version === 'bigint') &&
  /^\d+$/.test(String(version))
    ? BigInt(version)
    : undefined;

export function versionOfEntity(
  { versionColumn }: EntityMetadata,
  entity: object | undefined,
): bigint | undefined {
  return entity && asInteger(versionColumn?.getEntityValue(entity));
}

/** How an entity's version stands to its row's. Nothing if they are equal, or if either has none. */
export function compareVersions(
  metadata: EntityMetadata,
  entity: object,
  row: object | undefined,
): 'behind' | 'ahead' | undefined {
  const [own, stored] = [versionOfEntity(metadata, entity), versionOfEntity(metadata, row)];
  if (own === undefined || stored === undefined || own === stored) return undefined;
  return own < stored ? 'behind' : 'ahead';
}

export function isSameVersion(first: unknown, second: unknown): boolean {
  return asInteger(first) !== undefined && asInteger(first) === asInteger(second);
}

/** TypeORM writes a stale version and update date back as if they were edits, which would turn them back in time. */
export function keepVersionRising(subject: Subject): void {
  const { metadata, entity, databaseEntity } = subject;
  const { versionColumn, updateDateColumn } = metadata;
  const change = subject.changeMaps.find(({ column }) => column === versionColumn);
  const own = versionOfEntity(metadata, entity);
  if (!versionColumn || !change || !entity || own === undefined || !databaseEntity) return;

  if (compareVersions(metadata, entity, databaseEntity) === 'ahead') {
    // The row may pass it before the UPDATE runs.
    const name = dataSourceOf(metadata).driver.escape(versionColumn.databaseName);
    change.value = () => `CASE WHEN ${name} < ${own} THEN ${own} ELSE ${name} + 1 END`;
    return;
  }
  const isKept = (column: unknown): boolean =>
    !column || (column !== versionColumn && column !== updateDateColumn);
  subject.changeMaps = subject.changeMaps.filter(({ column }) => isKept(column));
  subject.diffColumns = subject.diffColumns.filter(isKept);
}
