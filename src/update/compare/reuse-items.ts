import type { Type } from '../../schema/types';
import { groupBy } from '../../support/collections';
import { isObject } from '../../support/objects';
import { fingerprintOfValue } from './equality';

/**
 * The new items, with an old one in place of each that equals it.
 * That keeps references to them live, along with the unknown keys that they carry.
 */
export function reuseItems(
  type: Type,
  oldItems: readonly unknown[],
  newItems: readonly unknown[],
): unknown[] {
  const spare = groupBy(oldItems.filter(isObject).reverse(), (item) => fingerprintOfValue(type, item));
  spare.delete(undefined);
  if (spare.size === 0) return [...newItems];
  return newItems.map((item) =>
    isObject(item) ? (spare.get(fingerprintOfValue(type, item))?.pop() ?? item) : item,
  );
}
