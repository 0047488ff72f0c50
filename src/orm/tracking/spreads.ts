import { groupBy, once } from '../../support/collections';
import { type Dictionary, getOwn, isObject, isPlainObject } from '../../support/objects';
import type { Binding } from '../metadata/binding';
import { keyText, rowKeyOf } from '../metadata/row-key';
import { cellOf, noticeAssignmentsOver } from './properties';
import { accessedInThisRun } from './recent-reads';
import { TrackedValue, withItsParts } from './tracked-value';

/**
 * Ties each document in a `save` or `preload` to the loaded one that it looks like a spread of. Objects that
 * a spread shares may be in several copies, and it may share none, so this goes by what the caller has just read.
 */
export function traceSpreads(entities: readonly unknown[]): void {
  const loaded = [...accessedInThisRun()].filter(({ baseline }) => baseline);
  for (const [binding, reads] of groupBy(loaded, (tracked) => tracked.binding)) {
    const byRow = once(() => groupBy(reads, ({ baseline }) => keyText(baseline?.row)));
    for (const entity of entities) {
      const holder = binding.holderOf(entity);
      if (!holder || cellOf(holder, binding.property)) continue;
      const [value, row] = [holder[binding.property], rowKeyOf(binding.metadata, entity as object)];
      if (row === undefined || TrackedValue.sourceOf(value)) continue;
      const candidates = byRow().get(keyText(row)) ?? [];
      const isMadeFrom = TrackedValue.behind(value, binding, [row]) ? sharesObjects : looksLikeSpread;
      const original = candidates.findLast((read) => isMadeFrom(value, read.value));
      original?.noteSpread(value as object);
    }
  }
}

/** A plain property has no setter. What it was assigned is noted now, since it may be assigned again during the save. */
export function noticeAssignments(entities: readonly unknown[], bindings: readonly Binding[]): void {
  for (const binding of bindings) {
    if (!binding.prefersPlainProperty) continue;
    for (const entity of entities) {
      const holder = binding.holderOf(entity);
      if (!holder || cellOf(holder, binding.property)) continue;
      const row = rowKeyOf(binding.metadata, entity as object);
      const source = TrackedValue.behind(holder[binding.property], binding, [row]);
      if (source) noticeAssignmentsOver(source);
    }
  }
}

function sharesObjects(value: unknown, original: unknown): boolean {
  const objects = new Set([...withItsParts(value)].filter(isObject));
  return (
    isObject(original) &&
    [...withItsParts(Array.isArray(original) ? original : { ...original })].some((part) =>
      objects.has(part as Dictionary),
    )
  );
}

/** A spread has every key of its original, or keeps some of its values where keys or items were left out. */
function looksLikeSpread(value: unknown, original: unknown): boolean {
  if (!isObject(original) || !(Array.isArray(original) ? Array.isArray(value) : isPlainObject(value))) {
    return false;
  }
  const copy = value as Dictionary;
  if (Array.isArray(original)) {
    const items = new Set(Object.values(copy));
    return original.length === 0 || original.some((item) => items.has(item));
  }
  const keys = Object.keys(original);
  return (
    keys.every((key) => Object.hasOwn(copy, key)) || keys.some((key) => getOwn(copy, key) === original[key])
  );
}
