import { BaseEntity, type EntityMetadata, type EntityTarget } from 'typeorm';
import { isObject } from '../../support/objects';
import { type Binding, bindingFor, bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { rowKeyOf } from '../metadata/row-key';
import { compareVersions } from '../save/versions';
import { attach, trackedBehind, trackedOn, trackingPort } from '../tracking/properties';
import { noticeAssignments, traceSpreads } from '../tracking/spreads';
import { TrackedValue } from '../tracking/tracked-value';
import { withAccess } from './column-access';
import { bindingsFor } from './connections';
import { adoptClassless } from './hydration';
import { seam } from './wrap';

interface EntityFiller {
  groupAndTransform(target: object, source: object, metadata: EntityMetadata, isCreating?: boolean): void;
}

interface Assigning {
  assign(target: object, ...sources: object[]): void;
}

/** What `preload` was given, and whether it is being copied onto the row that was just loaded. */
const preloaded = new WeakSet<object>();
let isPreloading = false;

/** `preload` stands for the entity that it is given, so that one's documents keep their baselines. */
export const preloadSeam = seam<{ preload(target: EntityTarget<object>, source: object): Promise<unknown> }>(
  'EntityManager',
  {
    async preload(original, target, source) {
      traceSpreads([source]);
      noticeAssignments([source], bindingsFor(this, target));
      if (isObject(source)) preloaded.add(source);
      try {
        return await original(target, source);
      } finally {
        preloaded.delete(source);
      }
    },
  },
);

/** `create`, `merge` and `preload` copy every column, which would parse them all and forget where they came from. */
export const transferSeam = seam<EntityFiller>('PlainObjectToNewEntityTransformer', {
  groupAndTransform(original, target, source, metadata, isCreating) {
    if (bindingsOf(metadata).length === 0) return original(target, source, metadata, isCreating);
    const hasOtherVersion = compareVersions(metadata, source, target) !== undefined;
    const access = {
      get(column: ColumnMetadata): unknown {
        const binding = bindingFor(metadata, column);
        const holder = binding?.holderOf(source);
        const followsSpreads = isPreloading || binding?.spec.onConflict === 'reject';
        return (
          (followsSpreads ? trackedBehind : trackedOn)(holder, column.propertyName) ??
          holder?.[column.propertyName]
        );
      },
      set: (column: ColumnMetadata, _entity: object, value: unknown) =>
        transfer(bindingFor(metadata, column), target, value, { hasOtherVersion }),
    };
    const wasPreloading = isPreloading;
    isPreloading ||= preloaded.has(source);
    try {
      withAccess(access, () => original(target, source, metadata, isCreating));
    } finally {
      isPreloading = wasPreloading;
    }
    adoptClassless(metadata, target);
    for (const binding of bindingsOf(metadata)) {
      // What RETURNING gave has no key until it is merged into something that has.
      const [from, to] = [source, target].map((entity) =>
        trackedOn(binding.holderOf(entity), binding.property),
      );
      if (from?.returnedAs && to?.baseline) to.baseline.row ??= rowKeyOf(metadata, target);
    }
    if (isCreating && trackingPort.isPartlyLoaded(source)) keepUnloaded(metadata, source, target);
  },
});

function transfer(
  binding: Binding | undefined,
  target: object,
  value: unknown,
  { hasOtherVersion }: { hasOtherVersion: boolean },
): void {
  if (!binding) return;
  const holder = binding.ensureHolder(target);
  const { property } = binding;
  if (!(value instanceof TrackedValue)) {
    const source = isPreloading && TrackedValue.behind(value, binding, [rowKeyOf(binding.metadata, target)]);
    if (source) return void attach(holder, source.lend(value));
    // A document that comes with another version than the entity's was not made from what the entity loaded.
    const isDetached = hasOtherVersion && binding.spec.onConflict === 'reject';
    if (isDetached) attach(holder, TrackedValue.of(binding, {}, value));
    else holder[property] = value;
    return;
  }

  const own = trackedOn(holder, property);
  const held = own?.isParsed === false ? own : holder[property];
  if (value.returnedAs === 'echo' && held !== undefined && typeof held !== 'function') return;
  if (value.returnedAs || (!own && !value.isParsed && value.type === binding.spec.type)) {
    attach(holder, value.clone(undefined, binding));
  } else if (own?.isOfSameRow(value) && (isPreloading || canAdopt(own, value))) {
    attach(holder, value).sharer = holder;
  }
  // Into an entity that has a document of its own, it is an assignment like any other.
  else holder[property] = value.value;
}

/** Whether an entity without changes of its own can stand for another of its row. */
function canAdopt(own: TrackedValue, other: TrackedValue): boolean {
  const { storage, spec } = own.binding;
  if (own.isDirty()) return false;
  const isLoadedAlike = storage.isSameSource(own.baseline?.source ?? null, other.baseline?.source ?? null);
  return isLoadedAlike || other.isDirty() || spec.onConflict === 'reject';
}

/** A copy of a partly loaded entity must not save its initialisers over the columns that were left out. */
function keepUnloaded(metadata: EntityMetadata, source: object, target: object): void {
  for (const binding of bindingsOf(metadata)) {
    const [from, to] = [binding.holderOf(source), binding.holderOf(target)];
    const { property } = binding;
    if (trackedOn(from, property) || from?.[property] !== undefined || trackedOn(to, property)) continue;
    trackingPort.markPartlyLoaded(target);
    if (to?.[property] !== undefined) to[property] = undefined;
  }
}

/** ActiveRecord's `reload` assigns a fresh entity's properties, which would look like a change to each document. */
export const reloadSeam = seam<Assigning>('ObjectUtils', {
  assign(original, target, ...sources) {
    const [source] = sources;
    const isReload =
      target instanceof BaseEntity &&
      sources.length === 1 &&
      isObject(source) &&
      Object.getPrototypeOf(source) === Object.getPrototypeOf(target);
    if (!isReload) return original(target, ...sources);
    for (const key of Object.getOwnPropertyNames(source)) {
      const tracked = trackedOn(source, key);
      if (tracked) attach(target, tracked.clone());
      // A column that the reload did not select keeps the value that it has.
      else if (!trackedOn(target, key) || source[key] !== undefined) {
        original(target, { [key]: source[key] });
      }
    }
  },
});
