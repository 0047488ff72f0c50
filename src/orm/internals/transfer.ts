import type { EntityMetadata } from 'typeorm';
import { isObject } from '../../support/objects';
import { bindingFor, bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { attach, trackedOn, trackingPort } from '../tracking/properties';
import { TrackedValue } from '../tracking/tracked-value';
import { withAccess } from './column-access';
import { adoptClassless } from './hydration';
import { seam } from './wrap';

interface EntityFiller {
  groupAndTransform(target: object, source: object, metadata: EntityMetadata, isCreating?: boolean): void;
}

interface Assigning {
  assign(target: object, ...sources: object[]): void;
}

/** `create`, `merge` and `preload` copy every column, which would parse them all and forget where they came from. */
export const transferSeam = seam<EntityFiller>('PlainObjectToNewEntityTransformer', {
  groupAndTransform(original, target, source, metadata, isCreating) {
    if (bindingsOf(metadata).length === 0) return original(target, source, metadata, isCreating);
    const access = {
      get(column: ColumnMetadata): unknown {
        const holder = bindingFor(metadata, column)?.holderOf(source);
        return trackedOn(holder, column.propertyName) ?? holder?.[column.propertyName];
      },
      set: (column: ColumnMetadata, _entity: object, value: unknown) =>
        transfer(metadata, column, target, value),
    };
    withAccess(access, () => original(target, source, metadata, isCreating));
    adoptClassless(metadata, target);
    if (isCreating && trackingPort.isPartlyLoaded(source)) keepUnloaded(metadata, source, target);
  },
});

function transfer(metadata: EntityMetadata, column: ColumnMetadata, target: object, value: unknown): void {
  const binding = bindingFor(metadata, column);
  if (!binding) return;
  const holder = binding.ensureHolder(target);
  const { property } = binding;
  if (!(value instanceof TrackedValue)) return void (holder[property] = value);

  const own = trackedOn(holder, property);
  const held = own?.isParsed === false ? own : holder[property];
  if (value.returnedAs === 'echo' && held !== undefined && typeof held !== 'function') return;
  // Into an entity that has a document of its own, it is an assignment like any other.
  if (value.returnedAs || (!own && !value.isParsed && value.type === binding.spec.type)) {
    attach(holder, value.clone(undefined, binding));
  } else holder[property] = value.value;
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
