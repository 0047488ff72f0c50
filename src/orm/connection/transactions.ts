import type { QueryRunner } from 'typeorm';
import { findDialect } from '../../dialect/dialects';
import { dataSourceOf } from '../internals/typeorm-versions';
import { sessionOf } from './sessions';

type Isolation = Parameters<QueryRunner['startTransaction']>[0];

/** Runs `work` in the runner's transaction or in a new one, while nothing else writes on that connection. */
export function inTransaction<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  return withTransaction(runner, work, { ifOpen: work });
}

/** Like `inTransaction`, and all or nothing also inside a transaction that goes on after a failure. */
export function atomically<T>(
  runner: QueryRunner,
  work: () => Promise<T>,
  isolation?: Isolation,
): Promise<T> {
  return withTransaction(runner, work, { ifOpen: () => inSavepoint(runner, work), isolation });
}

export function isInTransaction(runner: QueryRunner): boolean {
  return runner.isTransactionActive || sessionOf(runner).transaction.depth > 0;
}

function withTransaction<T>(
  runner: QueryRunner,
  work: () => Promise<T>,
  { ifOpen, isolation }: { ifOpen: () => Promise<T>; isolation?: Isolation },
): Promise<T> {
  const { turns, transaction } = sessionOf(runner);
  return turns.take(() => {
    if (transaction.depth > 0) return ifOpen();
    if (runner.isTransactionActive) return inDoubtfulTransaction(runner, work, ifOpen);
    return between(work, {
      begin: () => runner.startTransaction(isolation),
      commit: () => runner.commitTransaction(),
      rollBack: () => runner.rollbackTransaction(),
    });
  });
}

/** On MySQL and MariaDB, DDL commits a transaction that TypeORM still takes for open. Only SQL can then start another. */
async function inDoubtfulTransaction<T>(
  runner: QueryRunner,
  work: () => Promise<T>,
  ifOpen: () => Promise<T>,
): Promise<T> {
  const query = (sql: string): Promise<unknown> => runner.query(sql);
  const probe = findDialect(dataSourceOf(runner).driver)?.status;
  const status = probe?.readFrom(await query(probe.statement));
  if (!status?.autocommits || status.isInTransaction) return ifOpen();
  return between(work, {
    begin: () => query('START TRANSACTION'),
    commit: () => query('COMMIT'),
    rollBack: () => query('ROLLBACK'),
  });
}

function inSavepoint<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  const savepoint = `SAVEPOINT typeorm_rich_json_${sessionOf(runner).transaction.depth}`;
  return between(work, {
    begin: () => runner.query(savepoint),
    commit: () => runner.query(`RELEASE ${savepoint}`),
    rollBack: () => runner.query(`ROLLBACK TO ${savepoint}`).then(() => runner.query(`RELEASE ${savepoint}`)),
  });
}

async function between<T>(
  work: () => Promise<T>,
  { begin, commit, rollBack }: Record<'begin' | 'commit' | 'rollBack', () => Promise<unknown>>,
): Promise<T> {
  await begin();
  try {
    const result = await work();
    await commit();
    return result;
  } catch (error) {
    // This fails where the error has ended the whole transaction.
    await rollBack().catch(() => undefined);
    throw error;
  }
}
