import type { ColumnMetadata } from '../metadata/binding';

// TypeORM reads and writes every property through `getEntityValue` and `setEntityValue`, and so do users'
// subscribers. Those must get real values, while TypeORM must often be kept from parsing. So each synchronous
// stretch of TypeORM that needs something else says so for its duration, and no handle ever leaves it.

export interface ColumnAccess {
  get?(column: ColumnMetadata, entity: object): unknown;
  set?(column: ColumnMetadata, entity: object, value: unknown): void;
}

let current: ColumnAccess | undefined;

export function withAccess<T>(access: ColumnAccess | undefined, work: () => T): T {
  const outer = current;
  current = access;
  try {
    return work();
  } finally {
    current = outer;
  }
}

/** Whether the value that reaches the driver comes from one of those stretches, and so needs no converting. */
export function isIntercepting(): boolean {
  return current !== undefined;
}

export function intercept(column: ColumnMetadata): void {
  const getEntityValue = column.getEntityValue.bind(column);
  const setEntityValue = column.setEntityValue.bind(column);
  column.getEntityValue = (entity, transform): unknown =>
    current?.get && entity ? current.get(column, entity) : getEntityValue(entity, transform);
  column.setEntityValue = (entity, value) =>
    current?.set ? current.set(column, entity, value) : setEntityValue(entity, value);
}
