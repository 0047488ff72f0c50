import type { ColumnMetadata } from '../metadata/binding';
import { instanceSeam } from './wrap';

// TypeORM reads and writes every property through `getEntityValue` and `setEntityValue`, and so do users'
// subscribers. Subscribers must get real values, while TypeORM must often be kept from parsing. So a wrapper that
// needs other answers sets them for one synchronous call into TypeORM, during which no user code runs.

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

/** Whether the value that reaches the driver comes from such a call, and so needs no converting. */
export function isIntercepting(): boolean {
  return current !== undefined;
}

export const columnSeam = instanceSeam<ColumnMetadata>('ColumnMetadata', {
  getEntityValue(original, entity, transform): unknown {
    return current?.get && entity ? current.get(this, entity) : original(entity, transform);
  },
  setEntityValue(original, entity, value) {
    return current?.set ? current.set(this, entity, value) : original(entity, value);
  },
});
