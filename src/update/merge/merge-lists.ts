import { PathPatch } from '../../codec/read/path-patch';
import { PlainReader } from '../../codec/read/plain-reader';
import { checkLength, itemAt } from '../../schema/containers';
import { markAsGiven } from '../../schema/hidden';
import { stepInto } from '../../schema/steps';
import type { ListType, Type } from '../../schema/types';
import { modelOfValue } from '../../schema/values';
import { groupBy } from '../../support/collections';
import { isObject, isStruct } from '../../support/objects';
import { asSegment } from '../../support/path';
import { fingerprintOfValue } from '../compare/equality';
import { baseOf, isDraft, type ListDraft } from '../edit/draft';
import { previewOf } from '../edit/preview';
import type { Scope } from '../edit/scope';
import type { Merger } from './merger';
import { partIn, typeForPatch } from './patch-shapes';
import { fingerprintOfInput, fingerprintOnWire } from './wire-form';

/** Whether a patch edits a list, as opposed to giving all of its items. */
export function editsList(
  { policy: { arrays }, reader }: Merger,
  type: ListType,
  patch: unknown,
  list?: unknown,
): boolean {
  if (patch instanceof PathPatch || type.tuple) return patch instanceof PathPatch;
  if (arrays === 'append') return true;
  if (typeof arrays !== 'object') return false;
  // `by` applies to lists of objects that can have that key.
  if (type.item.shape !== 'any') return stepInto(type.item, arrays.by).length > 0;
  const hasKey = (item: unknown): boolean => partIn(item, arrays.by) !== undefined;
  return reader.itemsIn(patch)?.some(hasKey) || (type.is(list) && type.items(list).some(hasKey));
}

export function editList(walk: Merger, draft: ListDraft, patch: unknown, scope: Scope): void {
  const { arrays } = walk.policy;
  if (patch instanceof PathPatch) return mergeByIndex(walk, draft, patch, scope);
  const patches = itemsFor(walk, draft.container, patch);
  if (typeof arrays === 'object') mergeByKey(walk, draft, patches, arrays.by, scope);
  else append(walk, draft, patches, scope);
}

/** Makes a list from all of its items. One that is sent back as it was printed is the former item itself. */
export function buildList(
  walk: Merger,
  type: ListType,
  patch: unknown,
  scope: Scope,
  former: readonly unknown[],
): object | undefined {
  const { trail } = walk;
  if (!trail.open(patch)) return undefined;
  const staysPut = (index: number): boolean => walk.restoresGuarded && scope.enter(index).isClosed;
  const movable = former.filter((item, index) => isObject(item) && !staysPut(index) && !type.tuple);
  const printed = groupBy(movable.reverse(), (item) => fingerprintOnWire(type.item, item));
  printed.delete(undefined);
  const items = Array.from(itemsFor(walk, type, patch), (item, index) => {
    if (staysPut(index)) return type.tuple ? (former[index] ?? null) : former[index];
    const echoed = printed.size > 0 && printed.get(fingerprintOfInput(item, trail.limits))?.pop();
    return (
      echoed || trail.at(index, () => walk.buildWhole(itemAt(type, index), item, scope.enter(index)) ?? null)
    );
  });
  trail.close();
  checkLength(type, items.length, trail);
  const list = type.create(items.filter((item) => item !== undefined));
  markAsGiven(type, list);
  return list;
}

/** Gives a list that keeps its identity other items. */
export function replaceItems(walk: Merger, draft: ListDraft, patch: unknown, scope: Scope): void {
  const { container: type } = draft;
  const before = previewOf(draft);
  const list = buildList(walk, type, patch, scope, draft.original);
  const isUntouched = draft.items.every((item) => !isDraft(item));
  if (list) draft.items = [...type.items(isUntouched ? walk.echoes.keep(type, before, list, scope) : list)];
  draft.hasShifted = true;
}

function itemsFor({ reader, skipsNulls }: Merger, type: ListType, patch: unknown): readonly unknown[] {
  const items = reader.itemsIn(patch) ?? [];
  return reader.readsForms && skipsNulls && !type.tuple
    ? items.filter((item) => !reader.isBlank(type.item, item))
    : items;
}

function append(walk: Merger, draft: ListDraft, patches: readonly unknown[], scope: Scope): void {
  const { container: type, items } = draft;
  const members =
    type.unordered && new Set(items.map((item) => fingerprintOfValue(type.item, previewOf(item))));
  for (const patch of patches) {
    const item = buildItem(walk, draft, patch, scope);
    if (item === undefined) continue;
    if (!members || members.size < members.add(fingerprintOfValue(type.item, item)).size) items.push(item);
  }
}

function mergeByKey(
  walk: Merger,
  draft: ListDraft,
  patches: readonly unknown[],
  by: string,
  scope: Scope,
): void {
  const { container: type, items } = draft;
  const keyType = stepInto(type.item, by)[0]?.type ?? type.item;
  const nameOf = (key: unknown): string | undefined =>
    key == null ? undefined : fingerprintOfValue(keyType, key);
  const indexes = new Map(
    items.map((item, index) => [nameOf(partIn(baseOf(item), by)), index] as const).reverse(),
  );
  indexes.delete(undefined);
  for (const patch of patches) {
    const key = nameOf(readKey(walk, keyType, patch, by));
    const index = indexes.get(key);
    if (index !== undefined) {
      walk.mergeKey(draft, index, patch, scope);
      continue;
    }
    const item = buildItem(walk, draft, patch, scope);
    if (item === undefined) continue;
    if (key !== undefined) indexes.set(key, items.length);
    items.push(item);
  }
}

/** The rich value that a patch has for a key. One of the wrong type is reported when the patch is applied. */
export function readKey({ policy }: Merger, type: Type, patch: unknown, property: string): unknown {
  const key = partIn(patch, property);
  if (key === undefined || key === null) return key;
  const reader = new PlainReader(policy);
  const source = isStruct(patch) ? modelOfValue(patch) : undefined;
  const keyType = typeForPatch(type, undefined, key, { coerces: false });
  return reader.from(source?.byProperty.get(property)?.type, () => reader.read(keyType, key));
}

function mergeByIndex(walk: Merger, draft: ListDraft, patch: PathPatch, scope: Scope): void {
  const { container: type, items } = draft;
  const { maxIndexGap } = walk.trail.limits;
  const limit = items.length + patch.parts.size - 1 + maxIndexGap;
  for (const [index, part] of indexedParts(walk, type, patch)) {
    if (type.tuple && !checkLength(type, Math.max(index + 1, type.tuple.minLength), walk.trail)) continue;
    if (index > limit) {
      walk.trail.report(
        'limit',
        `the index is over ${maxIndexGap} past the end; see limits.maxIndexGap`,
        index,
      );
      continue;
    }
    if (scope.enter(index).isClosed && walk.editor.ignoresUnwritable) continue;
    const length = items.length;
    while (items.length < index) {
      items.push(gapItem(walk, itemAt(type, items.length), scope.enter(items.length)));
    }
    walk.mergeKey(draft, index, part, scope);
    // A skipped null still takes up its position, while a patch that says nothing leaves no gap behind.
    if (items.length === index && part === null) items.push(null);
    else if (items.length === index) items.length = length;
  }
  while (items.length < (type.tuple?.minLength ?? 0)) items.push(null);
}

/** The parts of a patch for a list, in the order of their indexes. */
export function indexedParts({ trail }: Merger, type: ListType, patch: PathPatch): [number, unknown][] {
  const parts = [...patch.parts].flatMap(([key, part]): [number, unknown][] => {
    const index = asSegment(key);
    return typeof index === 'number'
      ? [[index, part]]
      : (trail.report('type', `expected an index into ${type.name}`, key) ?? []);
  });
  return parts.sort(([a], [b]) => a - b);
}

function buildItem(
  walk: Merger,
  { container: { item }, items }: ListDraft,
  patch: unknown,
  scope: Scope,
): unknown {
  const inner = scope.enter(items.length);
  if (inner.isClosed && walk.editor.ignoresUnwritable) return undefined;
  // Untyped items are taken as they are, nulls included, as RFC 7396 has it.
  return walk.trail.at(items.length, () =>
    item.shape === 'any' ? walk.buildWhole(item, patch, inner) : walk.build(item, patch, inner),
  );
}

function gapItem({ editor, reader }: Merger, type: Type, scope: Scope): unknown {
  const item = type.shape === 'model' ? editor.create(type, scope) : null;
  reader.budget.invent(item);
  return item;
}
