import { PlainReader } from '../../codec/read/plain-reader';
import { arrayType } from '../../schema/containers';
import { carryHidden, markAsGiven } from '../../schema/hidden';
import { stepInto } from '../../schema/steps';
import type { ListType, Type } from '../../schema/types';
import { instantiate } from '../../schema/values';
import { getOwn, isPlainObject, isStruct } from '../../support/objects';
import { asSegment } from '../../support/path';
import { fingerprintOfValue, sameValue } from '../compare/equality';
import { reuseItems } from '../compare/reuse-items';
import { Scope } from '../edit/scope';
import type { Merger } from './merger';
import { PathPatch } from './patch-values';

/** Applies a patch to an array or Set. Returns the same list if it was edited in place or is unchanged. */
export function mergeList(walk: Merger, type: ListType, list: object, patch: unknown, scope: Scope): object {
  if (!walk.trail.open(patch)) return list;
  const { arrays } = walk.policy;
  const items = walk.editor.reader.itemsIn(patch) ?? [];
  let result = list;
  if (patch instanceof PathPatch) mergeByIndex(walk, type, list, patch, scope);
  else if (arrays === 'append') append(walk, type, list, items, scope);
  else if (typeof arrays === 'object' && isKeyed(type.item, arrays.by, items)) {
    mergeByKey(walk, type, list, items, arrays.by, scope);
  } else result = replacement(walk, type, list, items, scope);
  walk.trail.close();
  return result;
}

function replacement(
  walk: Merger,
  type: ListType,
  list: object,
  patches: readonly unknown[],
  scope: Scope,
): object {
  const oldItems = type.items(list);
  const issueCount = walk.trail.issues.length;
  const itemScope = oldItems.length === 0 && !scope.isClosed ? scope : Scope.UNGUARDED;
  const built = Array.from(patches, (patch, index) => buildItem(walk, type, index, patch, itemScope));
  if (walk.trail.issues.length > issueCount) return list;

  const result = type.create(reuseItems(type.item, oldItems, built));
  carryHidden(list, result);
  if (sameValue(type, list, result)) return list;
  markAsGiven(type, result);
  return result;
}

function append(walk: Merger, type: ListType, list: object, patches: readonly unknown[], scope: Scope): void {
  const members =
    type.unordered && new Set(type.items(list).map((item) => fingerprintOfValue(type.item, item)));
  const start = type.items(list).length;
  const added: unknown[] = [];
  for (const [offset, patch] of patches.entries()) {
    const item = buildItem(walk, type, start + offset, patch, scope.isClosed ? Scope.UNGUARDED : scope);
    if (item === undefined) continue;
    if (!members || members.size < members.add(fingerprintOfValue(type.item, item)).size) added.push(item);
  }
  extend(walk, type, list, added, scope);
}

function mergeByKey(
  walk: Merger,
  type: ListType,
  list: object,
  patches: readonly unknown[],
  by: string,
  scope: Scope,
): void {
  const keyType = stepInto(type.item, by)[0]?.type ?? type.item;
  const keyOf = (item: unknown, read = (key: unknown) => key): string | undefined => {
    const key = !isStruct(item) ? undefined : isPlainObject(item) ? getOwn(item, by) : item[by];
    return key === undefined || key === null ? undefined : fingerprintOfValue(keyType, read(key));
  };

  const items = [...type.items(list)];
  const indexes = new Map(items.map((item, index) => [keyOf(item), index] as const).reverse());
  let length = items.length;
  for (const patch of patches) {
    // This reader's issues are dropped: a key of the wrong type is reported when its item is built.
    const key = keyOf(patch, (plain) => new PlainReader(walk.policy).read(keyType, plain));
    const index = key === undefined ? undefined : indexes.get(key);
    if (index !== undefined) {
      walk.mergeKey(type, list, index, patch, scope);
      continue;
    }
    const item = buildItem(walk, type, length, patch, scope.isClosed ? Scope.UNGUARDED : scope);
    if (item !== undefined && extend(walk, type, list, [item], scope)) indexes.set(key, length++);
  }
}

function mergeByIndex(walk: Merger, type: ListType, list: object, patch: PathPatch, scope: Scope): void {
  // A Set cannot hold gaps or repeats, so its items are edited as an array and put back at the end.
  if (type.unordered) {
    const array = { ...arrayType(type.item), name: type.name };
    return walk.editor.log.editList(type, list, (items) => mergeByIndex(walk, array, items, patch, scope));
  }
  const limit = type.items(list).length + patch.parts.size - 1 + walk.trail.limits.maxIndexGap;
  const steps = [...patch.parts].map(([key, part]) => [asSegment(key), part] as const);
  for (const [index, part] of steps.sort(([a], [b]) => Number(a) - Number(b))) {
    if (typeof index !== 'number') walk.trail.report('type', `expected an index into ${type.name}`, index);
    else if (index > limit) {
      const message = `the index is over ${walk.trail.limits.maxIndexGap} past the end; see limits.maxIndexGap`;
      walk.trail.report('limit', message, index);
    } else {
      const gap = Array.from({ length: index - type.items(list).length }, () => gapItem(type.item));
      if (!extend(walk, type, list, gap, scope)) continue;
      walk.mergeKey(type, list, index, part, scope);
      // A skipped null still takes up its position.
      if (part === null && type.items(list).length === index) extend(walk, type, list, [null], scope);
    }
  }
}

function buildItem(walk: Merger, type: ListType, index: number, patch: unknown, scope: Scope): unknown {
  const itemScope = scope.enter(index);
  // Untyped items are taken as they are, nulls included, as RFC 7396 has it.
  const isVerbatim = type.item.shape === 'any' && itemScope.isOpen;
  return walk.trail.at(index, () => {
    if (itemScope.isClosed || (!itemScope.isOpen && type.item.shape === 'leaf')) return walk.editor.forbid();
    return isVerbatim ? walk.editor.reader.read(type.item, patch) : walk.build(type.item, patch, itemScope);
  });
}

function extend(walk: Merger, type: ListType, list: object, added: unknown[], scope: Scope): boolean {
  if (added.length === 0) return true;
  if (scope.isClosed) walk.editor.forbid();
  else walk.editor.log.editList(type, list, (items) => added.forEach((item) => items.push(item)));
  return !scope.isClosed;
}

function gapItem(type: Type): unknown {
  return type.shape === 'model' ? instantiate(type) : null;
}

/** `arrays: { by }` applies to lists of objects that can have that key. Other lists are replaced. */
function isKeyed(item: Type, by: string, patches: readonly unknown[]): boolean {
  if (item.shape === 'any') return patches.some((patch) => isStruct(patch) && Object.hasOwn(patch, by));
  return stepInto(item, by).length > 0;
}
