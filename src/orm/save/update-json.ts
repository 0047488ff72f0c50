import type { FindOptionsWhere, ObjectLiteral, QueryRunner, Repository } from 'typeorm';
import type { Dialect } from '../../dialect/dialect';
import { requireDialect } from '../../dialect/dialects';
import { memoize } from '../../support/collections';
import { misuse } from '../../support/errors';
import { Mutex } from '../../support/mutex';
import { isPlainObject } from '../../support/objects';
import { lockDatabase } from '../connection/row-locks';
import { inTransaction } from '../connection/transactions';
import { dataSourceOf } from '../internals/versions';
import { bindingsOf } from '../metadata/binding';

/** Row locks do not keep apart callers that share a connection, as all do on SQLite. */
const mutexOf = memoize((_runner: QueryRunner) => new Mutex());

/**
 * Locks the matching rows, hands each entity to `change` and saves them, in one transaction.
 * Use it where the new value depends on the old one, as a counter's does. Resolves to the number of rows that matched.
 */
export async function updateJson<Entity extends ObjectLiteral>(
  repository: Repository<Entity>,
  where: FindOptionsWhere<Entity> | FindOptionsWhere<Entity>[],
  change: (entity: Entity) => unknown,
): Promise<number> {
  const { metadata, manager } = repository;
  const dataSource = dataSourceOf(manager);
  const dialect = requireDialect(dataSource.driver, 'updateJson', { entity: metadata.name });
  if (isVague(where)) {
    const message =
      'updateJson needs a condition with no empty, undefined or null part; use IsNull() for null';
    throw misuse('query', message, { entity: metadata.name });
  }

  const runner = manager.queryRunner ?? dataSource.createQueryRunner();
  const update = async (): Promise<number> => {
    const entities = await loadLocked(runner, dialect, repository, where);
    for (const entity of entities) await change(entity);
    await runner.manager.save(metadata.target, entities);
    return entities.length;
  };
  try {
    return await mutexOf(runner).run(() => inTransaction(runner, update));
  } finally {
    if (runner !== manager.queryRunner) await runner.release();
  }
}

async function loadLocked<Entity extends ObjectLiteral>(
  runner: QueryRunner,
  dialect: Dialect,
  { metadata }: Repository<Entity>,
  where: FindOptionsWhere<Entity> | FindOptionsWhere<Entity>[],
): Promise<Entity[]> {
  const query = runner.manager
    .createQueryBuilder<Entity>(metadata.target, 'locked')
    .setFindOptions({ where, loadEagerRelations: false })
    .cache(false);
  for (const { propertyPath } of metadata.primaryColumns) query.addOrderBy(`locked.${propertyPath}`);
  for (const { column } of bindingsOf(metadata)) {
    if (!column.isSelect) query.addSelect(`locked.${column.propertyPath}`);
  }

  await lockDatabase(runner, dialect, metadata.tablePath, metadata.primaryColumns[0]?.databaseName ?? '');
  const { rowLock } = dialect;
  // PostgreSQL cannot lock the nullable side of a join, so it is told which table is meant.
  if (rowLock) query.setLock(rowLock.mode, undefined, rowLock.namesTables ? ['locked'] : undefined);
  return query.getMany();
}

/** TypeORM may drop such a part, and then match more rows than were meant. */
function isVague(where: unknown): boolean {
  if (!Array.isArray(where) && !isPlainObject(where)) return where === undefined || where === null;
  const parts = Object.values(where);
  return parts.length === 0 || parts.some(isVague);
}
