import type { Driver, QueryRunner } from 'typeorm';
import { findDialect } from '../../dialect/dialects';
import { entryOf } from '../../support/collections';
import { memoizeOnKey } from '../../support/side-table';
import { dataSourceOf } from '../internals/typeorm-versions';
import { applySeam, instanceSeam, type Wrappers } from '../internals/wrap';
import { Session } from './session';

/** `pg`'s pool counts its connections. What stands in for it without doing so, as PGlite does, has only one. */
export function hasStandInPool(driver: Driver): boolean {
  const { master } = driver as { master?: object };
  return master !== undefined && !('totalCount' in master);
}

const sharedSessions = new WeakMap<Driver, Session>();

/** The one session of a driver whose runners all share a connection. */
export function sharedSessionOf(driver: Driver): Session | undefined {
  const dialect = findDialect(driver);
  const isShared = dialect && (!dialect.rowLock || hasStandInPool(driver));
  return isShared ? entryOf(sharedSessions, driver, () => new Session(dialect)) : undefined;
}

/** A runner's session. From the first call on, every statement of that runner goes through it. */
export const sessionOf = memoizeOnKey((runner: QueryRunner): Session => {
  const { driver } = dataSourceOf(runner);
  const shared = sharedSessionOf(driver);
  applySeam(querySeam, runner);
  if (shared) applySeam(sharedRunnerSeam, runner);
  return shared ?? new Session(findDialect(driver));
});

/** TypeORM's query events cannot do this: 0.3.20 does not wait for them, and a dead runner sends none. */
export const querySeam = instanceSeam<QueryRunner>('QueryRunner', {
  query(original, ...args) {
    return sessionOf(this).send(this, args[0], () => original(...args));
  },
});

const whenFree: Wrappers<QueryRunner>['startTransaction'] = function (original, ...args) {
  return sessionOf(this).turns.whenFree(() => original(...args));
};

/** These change the runner's state before they send anything, so it is too late to hold back only the statement. */
export const sharedRunnerSeam = instanceSeam<QueryRunner>('QueryRunner', {
  startTransaction: whenFree,
  commitTransaction: whenFree,
  rollbackTransaction: whenFree,
});
