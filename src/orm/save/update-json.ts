import type { EntityMetadata, FindOptionsWhere, ObjectLiteral, QueryRunner, Repository } from 'typeorm';
import type { Dialect } from '../../dialect/dialect';
import { requireDialect } from '../../dialect/dialects';
import { entryOf } from '../../support/collections';
import { misuse } from '../../support/errors';
import type { Dictionary } from '../../support/objects';
import { lockDatabase } from '../connection/row-lock';
import { sessionOf } from '../connection/sessions';
import { inTransaction, isInTransaction } from '../connection/transactions';
import { dataSourceOf } from '../internals/typeorm-versions';
import { bindingsOf } from '../metadata/binding';
import { keyText, rowKeyOf } from '../metadata/row-key';
import { isVague, withOwnOperators } from '../query/user-where';

/** A running `updateJson`, as the calls inside its callback and its subscribers see it. */
interface Call {
  runner: QueryRunner;
  /** The entities that it and the calls around it have locked, by table and key. */
  entities: Map<string, ObjectLiteral>;
}

const runningCalls = new Set<Call>();

/** For a locked entity, a copy of its row. TypeORM's own second read may see an older snapshot. */
export const lockedRows = new WeakMap<object, Dictionary>();

/**
 * Locks the matching rows, hands each entity to `change` and saves them, in one transaction.
 * Use it where the new value depends on the old one, as a counter's does. Resolves to the number of rows that matched.
 * @example
 * ```ts
 * await updateJson(users, { id: 1 }, (locked) => locked.settings.visits++);
 * ```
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

  // On another connection, a nested call would wait for the locks of the call that waits for it.
  const outer = [...runningCalls].findLast(
    ({ runner }) =>
      dataSourceOf(runner) === dataSource &&
      runner === (manager.queryRunner ?? runner) &&
      sessionOf(runner).turns.isInside,
  );
  const given = manager.queryRunner ?? outer?.runner;
  const runner = given ?? dataSource.createQueryRunner();
  const call = { runner, entities: new Map(outer?.entities) };
  const mayHaveSnapshot = isInTransaction(runner) && dialect.readsSnapshot;

  const update = async (): Promise<number> => {
    const load = (): Promise<Entity[]> => loadLocked(runner, dialect, repository, where);
    const entities = (await load()).map((entity) => shared(call, metadata, entity));
    const rows = new Map((mayHaveSnapshot ? await load() : []).map((row) => [nameOf(metadata, row), row]));
    runningCalls.add(call);
    try {
      for (const entity of entities) await change(entity);
      for (const entity of entities) {
        const row = rows.get(nameOf(metadata, entity));
        if (row) lockedRows.set(entity, row);
      }
      await runner.manager.save(metadata.target, entities);
      return entities.length;
    } finally {
      runningCalls.delete(call);
      for (const entity of entities) lockedRows.delete(entity);
    }
  };
  try {
    return await inTransaction(runner, update);
  } finally {
    if (!given) await runner.release();
  }
}

/** A nested call gets the outer call's entity for a row that both lock, so that each sees the other's changes. */
function shared<Entity extends ObjectLiteral>(
  { entities }: Call,
  metadata: EntityMetadata,
  entity: Entity,
): Entity {
  return entryOf(entities, nameOf(metadata, entity), () => entity) as Entity;
}

function nameOf(metadata: EntityMetadata, entity: object): string {
  return `${metadata.tablePath} ${keyText(rowKeyOf(metadata, entity))}`;
}

async function loadLocked<Entity extends ObjectLiteral>(
  runner: QueryRunner,
  dialect: Dialect,
  { metadata }: Repository<Entity>,
  where: FindOptionsWhere<Entity> | FindOptionsWhere<Entity>[],
): Promise<Entity[]> {
  const query = runner.manager
    .createQueryBuilder<Entity>(metadata.target, 'locked')
    .setFindOptions({ where: withOwnOperators(where), loadEagerRelations: false })
    .cache(false);
  for (const { propertyPath } of metadata.primaryColumns) query.addOrderBy(`locked.${propertyPath}`);
  for (const { column } of bindingsOf(metadata)) {
    if (!column.isSelect) query.addSelect(`locked.${column.propertyPath}`);
  }

  await lockDatabase(runner, metadata);
  const { rowLock } = dialect;
  // PostgreSQL cannot lock the nullable side of a join, so it is told which table is meant.
  if (rowLock) query.setLock(rowLock.mode, undefined, rowLock.namesTables ? ['locked'] : undefined);
  return query.getMany();
}
