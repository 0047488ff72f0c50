import type { Driver, EntityMetadata, ObjectLiteral } from 'typeorm';
import { memoize } from '../../support/collections';
import { type Binding, bindingFor, bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { PendingWrite } from '../save/pending-write';
import { Baseline, sourceOf } from '../tracking/baseline';
import { attach } from '../tracking/properties';
import { TrackedValue } from '../tracking/tracked-value';
import { isIntercepting } from './column-access';
import { applySeam, instanceSeam } from './wrap';

interface WrappedDriver {
  prepareHydratedValue(value: unknown, column: ColumnMetadata): unknown;
  preparePersistentValue(value: unknown, column: ColumnMetadata): unknown;
  createGeneratedMap(
    metadata: EntityMetadata,
    result: unknown,
    index?: number,
    count?: number,
  ): ObjectLiteral | undefined;
}

/** A driver parses and stringifies `json`, `jsonb` and `simple-json` by itself, which ours must be spared. */
export const driverSeam = instanceSeam<WrappedDriver>('Driver', {
  prepareHydratedValue(original, value, column) {
    const binding = bindingFor(column.entityMetadata, column);
    if (!binding) return original(value, column);
    // After a write TypeORM hydrates generated values a second time, when they are rich already.
    if (isIntercepting() || value === undefined || column.asExpression) return value;
    return returnedBaseline(binding, value).read();
  },

  preparePersistentValue(original, value, column) {
    const binding = bindingFor(column.entityMetadata, column);
    if (!binding) return original(value, column);
    return isIntercepting() || value === undefined ? value : PendingWrite.of(binding, value).parameter;
  },

  // RETURNING gives raw column values, which TypeORM would put on entities as they are.
  createGeneratedMap(original, metadata, result, index, count) {
    const map = original(metadata, result, index, count);
    for (const binding of bindingsOf(metadata)) {
      const holder = binding.holderOf(map);
      const raw = holder?.[binding.property];
      if (!holder || raw === undefined) continue;
      const tracked = new TrackedValue(binding, returnedBaseline(binding, raw));
      // Only an INSERT passes an index.
      tracked.returnedAs = index === undefined || binding.column.asExpression ? 'generated' : 'echo';
      attach(holder, tracked);
    }
    return map;
  },
});

export const adoptDriver = memoize((driver: Driver) => {
  applySeam(driverSeam, driver);
  return driver;
});

function returnedBaseline(binding: Binding, raw: unknown): Baseline {
  const isParsed = binding.storage.isJson && binding.dialect?.returnsParsedJson && raw !== null;
  return new Baseline(binding, undefined, isParsed ? JSON.stringify(raw) : sourceOf(raw));
}
