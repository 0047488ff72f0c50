import type { QueryRunner } from 'typeorm';
import { sessionOf } from './sessions';

type Isolation = Parameters<QueryRunner['startTransaction']>[0];

/** Runs `work` in the runner's transaction or in a new one, while nothing else writes on that connection. */
export function inTransaction<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  return sessionOf(runner).turns.take(() =>
    isInTransaction(runner) ? work() : inNewTransaction(runner, work),
  );
}

/** Like `inTransaction`, and all or nothing also inside a transaction that goes on after a failure. */
export function atomically<T>(
  runner: QueryRunner,
  work: () => Promise<T>,
  isolation?: Isolation,
): Promise<T> {
  return sessionOf(runner).turns.take(() =>
    isInTransaction(runner) ? inSavepoint(runner, work) : inNewTransaction(runner, work, isolation),
  );
}

export function isInTransaction(runner: QueryRunner): boolean {
  return runner.isTransactionActive || sessionOf(runner).transaction.depth > 0;
}

async function inNewTransaction<T>(
  runner: QueryRunner,
  work: () => Promise<T>,
  isolation?: Isolation,
): Promise<T> {
  await runner.startTransaction(isolation);
  try {
    const result = await work();
    await runner.commitTransaction();
    return result;
  } catch (error) {
    await runner.rollbackTransaction().catch(() => undefined);
    throw error;
  }
}

async function inSavepoint<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  const savepoint = `SAVEPOINT typeorm_rich_json_${sessionOf(runner).transaction.depth}`;
  await runner.query(savepoint);
  try {
    const result = await work();
    await runner.query(`RELEASE ${savepoint}`);
    return result;
  } catch (error) {
    // These fail where the error has ended the whole transaction.
    await runner
      .query(`ROLLBACK TO ${savepoint}`)
      .then(() => runner.query(`RELEASE ${savepoint}`))
      .catch(() => undefined);
    throw error;
  }
}
