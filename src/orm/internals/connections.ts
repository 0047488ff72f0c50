import type { Driver, EntityTarget, QueryRunner } from 'typeorm';
import type { Session } from '../connection/session';
import { sessionOf, sharedSessionOf } from '../connection/sessions';
import { atomically, isInTransaction } from '../connection/transactions';
import { type Binding, bindingsOf } from '../metadata/binding';
import { noticeAssignments, traceSpreads } from '../tracking/spreads';
import { dataSourceOf } from './typeorm-versions';
import { instanceSeam, seam } from './wrap';

export const runnerSeam = instanceSeam<Driver>('Driver', {
  createQueryRunner(original, mode) {
    const runner = original(mode);
    sessionOf(runner);
    return runner;
  },
});

/** The drivers of DataSources that have a JSON column. */
export const adoptedDrivers = new WeakSet<Driver>();

function sharedSessionFor(owner: object): Session | undefined {
  const { driver } = dataSourceOf(owner);
  return adoptedDrivers.has(driver) ? sharedSessionOf(driver) : undefined;
}

interface Persisting {
  queryRunner: QueryRunner | undefined;
  target: EntityTarget<object> | undefined;
  entity: object | object[];
  options?: { chunk?: number };
  execute(): Promise<void>;
}

/** On a shared connection, a save would join any other save's transaction, and be rolled back with it. */
export const persistSeam = seam<Persisting>('EntityPersistExecutor', {
  execute(original) {
    const entities = [this.entity].flat();
    traceSpreads(entities);
    noticeAssignments(entities, bindingsFor(this, this.target));
    const session = sharedSessionFor(this);
    const persist = (): Promise<void> =>
      this.queryRunner && needsSavepoint(this, this.queryRunner)
        ? atomically(this.queryRunner, original)
        : original();
    if (!session) return persist();
    return session.turns.take(() => {
      // A runner of its own would commit or roll back the transaction that another has open.
      this.queryRunner ??= session.owner;
      return persist();
    });
  },
});

/** A conflict in one chunk must take back the chunks before it, also in a transaction that goes on. */
function needsSavepoint({ options, entity, target }: Persisting, runner: QueryRunner): boolean {
  if (!options?.chunk || !Array.isArray(entity) || entity.length <= options.chunk) return false;
  return (
    bindingsFor(runner, target ?? (entity[0] as object).constructor).length > 0 && isInTransaction(runner)
  );
}

export function bindingsFor(owner: object, target: EntityTarget<object> | undefined): readonly Binding[] {
  const dataSource = dataSourceOf(owner);
  return target && dataSource.hasMetadata(target) ? bindingsOf(dataSource.getMetadata(target)) : [];
}

/** The same for transactions. One of the user's may wait for anything, so it holds others back only while it is busy. */
export const transactionSeam = seam<{ transaction(...args: unknown[]): Promise<unknown> }>('EntityManager', {
  transaction(original, ...args) {
    return sharedSessionFor(this)?.turns.take(() => original(...args), 'join') ?? original(...args);
  },
});
