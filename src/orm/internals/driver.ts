import type { Driver, EntityMetadata, ObjectLiteral } from 'typeorm';
import { memoize } from '../../support/collections';
import { type Binding, bindingFor, bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { PendingWrite } from '../save/pending-write';
import { Baseline } from '../tracking/document';
import { JsonProperty, sourceOf } from '../tracking/property';
import { isIntercepting } from './column-access';
import { replacing } from './wrap';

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
export const adoptDriver = memoize((driver: Driver): true => {
  replacing<WrappedDriver>('Driver', () => driver, {
    prepareHydratedValue: (original) => (value, column) => {
      const binding = bindingFor(column.entityMetadata, column);
      if (!binding) return original.call(driver, value, column);
      // After a write TypeORM hydrates generated values a second time, when they are rich already.
      if (isIntercepting() || value === undefined || column.asExpression) return value;
      return new Baseline(binding, undefined, returnedSource(binding, value)).read();
    },

    preparePersistentValue: (original) => (value, column) => {
      const binding = bindingFor(column.entityMetadata, column);
      if (!binding) return original.call(driver, value, column);
      return isIntercepting() || value === undefined ? value : PendingWrite.of(binding, value).parameter;
    },

    // RETURNING gives raw column values, which TypeORM would put on entities as they are.
    createGeneratedMap: (original) => (metadata, result, index, count) => {
      const map = original.call(driver, metadata, result, index, count);
      for (const binding of bindingsOf(metadata)) {
        const holder = binding.holderOf(map);
        const raw = holder?.[binding.property];
        if (!holder || raw === undefined) continue;
        const property = new JsonProperty(
          binding,
          new Baseline(binding, undefined, returnedSource(binding, raw)),
        );
        // Only an INSERT passes an index.
        property.origin = index === undefined || binding.column.asExpression ? 'generated' : 'echo';
        property.attachTo(holder);
      }
      return map;
    },
  })();
  return true;
});

/** Outside our own SELECTs, `pg` has parsed a json or jsonb column, so a string there is a JSON string. */
function returnedSource({ storage, dataSource }: Binding, raw: unknown): Baseline['source'] {
  const isParsed = storage.isJson && dataSource.options.type === 'postgres' && raw !== null;
  return isParsed ? JSON.stringify(raw) : sourceOf(raw);
}
