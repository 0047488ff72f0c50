import type { QueryRunner } from 'typeorm';
import { findDialect } from '../../dialect/dialects';
import { memoize } from '../../support/collections';
import { Mutex } from '../../support/mutex';
import { dataSourceOf } from '../internals/versions';
import { applySeam, instanceSeam } from '../internals/wrap';

export type Query = (sql: string, parameters?: unknown[]) => Promise<unknown>;

const CONTROL =
  /^\s*(BEGIN|START TRANSACTION|COMMIT|ROLLBACK TO|ROLLBACK|SAVEPOINT|RELEASE)\b(?: SAVEPOINT\b)? ?(\w*)/i;
const SECTION = 'typeorm_rich_json';

/**
 * Follows the transaction on one connection by the statements that pass through its QueryRunner.
 * TypeORM's events do not say which savepoint ended, and do not fire for a ROLLBACK sent as SQL.
 */
class TransactionWatch {
  /** The undo functions of uncommitted writes, oldest first, between the names of savepoints. */
  private readonly log: (string | (() => void))[] = [];
  private readonly mutex = new Mutex();
  private readonly query: (...args: unknown[]) => Promise<unknown>;
  private readonly isShared: boolean;
  private isAborted = false;
  private openSection: 'shared' | 'private' | undefined;

  constructor(private readonly runner: QueryRunner) {
    const dialect = findDialect(dataSourceOf(runner).driver);
    const send = runner.query.bind(runner) as (...args: unknown[]) => Promise<unknown>;
    this.isShared = dialect !== undefined && !dialect.rowLock;
    this.query = async (...args) => {
      const control = CONTROL.exec(args[0] as string);
      try {
        const result = await send(...args);
        if (control) this.note(control);
        return result;
      } catch (error) {
        // A connection that cannot even roll back has lost its transaction.
        if (control?.[1]?.toUpperCase().startsWith('ROLLBACK')) this.note(control);
        this.isAborted ||= dialect?.errorAbortsTransaction === true;
        throw error;
      }
    };
    applySeam(querySeam, runner);
  }

  send(...args: unknown[]): Promise<unknown> {
    const isBlocked = this.openSection === 'private' || CONTROL.test(args[0] as string);
    const mustWait = this.isShared && this.mutex.isBusy && isBlocked;
    return mustWait ? this.mutex.run(() => this.query(...args)) : this.query(...args);
  }

  onRollback(undo: () => void): void {
    if (this.runner.isTransactionActive || this.openSection) this.log.push(undo);
  }

  /**
   * On a shared connection, other callers' BEGIN and COMMIT wait, so that they cannot end the lock halfway.
   * A private section makes all their statements wait, and only then can it roll back without taking theirs along.
   */
  section<T>(work: (query: Query) => Promise<T>, kind: 'shared' | 'private'): Promise<T> {
    return this.mutex.run(async () => {
      if (!this.isShared) {
        return inTransaction(
          this.runner,
          () => work(this.query),
          kind === 'private' ? 'READ COMMITTED' : undefined,
        );
      }
      this.openSection = kind;
      try {
        return await this.inSavepoint(work, kind);
      } finally {
        this.openSection = undefined;
        if (!this.runner.isTransactionActive) this.log.length = 0;
      }
    });
  }

  /** SQLite takes a savepoint inside a transaction or in place of one. */
  private async inSavepoint<T>(work: (query: Query) => Promise<T>, kind: 'shared' | 'private'): Promise<T> {
    await this.query(`SAVEPOINT ${SECTION}`);
    let hasWorked = false;
    try {
      const result = await work(this.query);
      hasWorked = true;
      await this.query(`RELEASE ${SECTION}`);
      return result;
    } catch (error) {
      if (kind === 'private' || hasWorked) await this.query(`ROLLBACK TO ${SECTION}`).catch(() => undefined);
      await this.query(`RELEASE ${SECTION}`).catch(() => this.query('ROLLBACK').catch(() => undefined));
      throw error;
    }
  }

  private note([, statement = '', name = '']: RegExpExecArray): void {
    const { log } = this;
    const word = statement.toUpperCase();
    if (word === 'SAVEPOINT') return void log.push(name);
    // A savepoint that is not in the log is older than all of it.
    const mark = log.lastIndexOf(name);
    if (word === 'RELEASE') return void (mark >= 0 && log.splice(mark, 1));

    const ended = log.splice(word === 'ROLLBACK TO' ? mark + 1 : 0).reverse();
    const isUndone = word.startsWith('ROLLBACK') || (word === 'COMMIT' && this.isAborted);
    this.isAborted = false;
    for (const undo of ended) if (isUndone && typeof undo === 'function') undo();
  }
}

export const querySeam = instanceSeam<QueryRunner>('QueryRunner', {
  query(_original, ...args) {
    return watchOf(this).send(...args);
  },
});

const watchOf = memoize((runner: QueryRunner) => new TransactionWatch(runner));

/** Calls `undo` if what the runner has just written is rolled back. */
export function onRollback(runner: QueryRunner, undo: () => void): void {
  watchOf(runner).onRollback(undo);
}

/** Runs a read and the write that depends on it within one transaction, one such piece of work at a time. */
export function exclusively<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  return watchOf(runner).section(work, 'shared');
}

/** Like `exclusively`, and all or nothing, for work that sends all its statements through `query`. */
export function atomically<T>(runner: QueryRunner, work: (query: Query) => Promise<T>): Promise<T> {
  return watchOf(runner).section(work, 'private');
}

/** Runs `work` in the runner's transaction, or in a new one. */
export async function inTransaction<T>(
  runner: QueryRunner,
  work: () => Promise<T>,
  isolation?: 'READ COMMITTED',
): Promise<T> {
  if (runner.isTransactionActive) return work();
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
