import type { Source } from '../../codec/read/read-text';
import type { Port } from '../../schema/port';
import { entryOf } from '../../support/collections';
import { type Dictionary, setNonEnumerable, setOwn } from '../../support/objects';
import type { Binding } from '../metadata/binding';
import type { Baseline } from './baseline';
import { TrackedValue, UnreadCell } from './tracked-value';

// A JSON column is an own enumerable accessor, with its state under a hidden symbol. An accessor on the prototype
// would be shadowed by class fields, and state in a WeakMap would be lost behind a Proxy.

type Cells = Partial<Record<symbol, TrackedValue | UnreadCell>>;

/** One symbol and one descriptor for each property name, so that all entities of a class keep one shape in V8. */
const accessors = new Map<string, { key: symbol; descriptor: PropertyDescriptor }>();

const accessorFor = (property: string): ReturnType<typeof createAccessor> =>
  entryOf(accessors, property, createAccessor);

function createAccessor(property: string): { key: symbol; descriptor: PropertyDescriptor } {
  const key = Symbol(property);
  function get(this: Cells): unknown {
    return this[key]?.tracked.value;
  }
  function set(this: Cells, value: unknown): void {
    const cell = this[key];
    if (cell) cell.tracked.value = value;
  }
  return { key, descriptor: { enumerable: true, configurable: true, get, set } };
}

export function cellOf(holder: object, property: string): TrackedValue | UnreadCell | undefined {
  const key = accessors.get(property)?.key;
  return key && (holder as Cells)[key];
}

export function placeUnread(holder: Dictionary, binding: Binding, source: Source | null): void {
  const { property } = binding;
  const { key, descriptor } = accessorFor(property);
  if (!binding.prefersPlainProperty) Object.defineProperty(holder, property, descriptor);
  // The value follows once the row's key is known. This keeps the property's position.
  else if (!(property in holder)) holder[property] = undefined;
  setNonEnumerable(holder, key, new UnreadCell(binding, source));
}

export function attach(holder: object, tracked: TrackedValue): TrackedValue {
  const { property, prefersPlainProperty } = tracked.binding;
  const { key, descriptor } = accessorFor(property);
  setNonEnumerable(holder, key, tracked);
  // An unreadable document gets the accessor, so that reading it fails and not the whole query.
  if (prefersPlainProperty && tracked.canBeRead()) {
    if (hasAccessor(holder, property)) delete (holder as Dictionary)[property];
    (holder as Dictionary)[property] = tracked.value;
  } else Object.defineProperty(holder, property, descriptor);
  return tracked;
}

function hasAccessor(holder: object, property: string): boolean {
  return Object.getOwnPropertyDescriptor(holder, property)?.get === accessorFor(property).descriptor.get;
}

/** The tracking of a holder's property, brought up to date with a value that was assigned past our setter. */
export function trackedOn(holder: object | undefined, property: string): TrackedValue | undefined {
  const tracked = holder && cellOf(holder, property)?.tracked;
  if (!tracked || hasAccessor(holder, property)) return tracked;
  if (!(property in holder)) return undefined;
  tracked.value = Reflect.get(holder, property);
  return tracked;
}

/** Like `trackedOn`, but for a spread copy of an entity it finds the entity's tracking. */
export function trackedBehind(holder: Dictionary | undefined, property: string): TrackedValue | undefined {
  return trackedOn(holder, property) ?? TrackedValue.holding(holder?.[property]);
}

/** Starts tracking the value that a holder has. */
export function track(holder: Dictionary, binding: Binding, baseline?: Baseline): TrackedValue {
  const tracked = new TrackedValue(binding, baseline);
  tracked.value = holder[binding.property];
  return Object.isExtensible(holder) ? attach(holder, tracked) : tracked;
}

/** A shallow copy of an entity that is made without reading its JSON columns. */
export function replaceJsonProperties(
  entity: Dictionary,
  bindings: readonly Binding[],
  replace: (binding: Binding) => unknown,
): Dictionary {
  const copy: Dictionary = {};
  for (const key in entity) {
    const binding = bindings.find(({ column }) => column.propertyPath === key);
    setOwn(copy, key, binding ? replace(binding) : entity[key]);
  }
  return copy;
}

const PARTLY_LOADED = Symbol('partly loaded');

export const trackingPort = {
  isPartlyLoaded: (holder) => PARTLY_LOADED in holder,
  markPartlyLoaded: (holder) => setNonEnumerable(holder, PARTLY_LOADED, PARTLY_LOADED),
  checkpoint(holder, property) {
    const tracked = trackedOn(holder, property);
    if (!tracked) return undefined;
    const restore = tracked.checkpoint();
    return () => {
      restore();
      attach(holder, tracked);
    };
  },
  assignAsEdit(holder, property, assign) {
    const wasReplaced = trackedOn(holder, property)?.isReplaced;
    assign();
    const tracked = trackedOn(holder, property);
    if (wasReplaced === false) tracked?.treatAsLoaded(tracked.value);
  },
  cloneTracked(source, target, property, clone) {
    const tracked = trackedOn(source, property);
    if (tracked) attach(target, tracked.clone(clone));
    return tracked !== undefined;
  },
} satisfies Partial<Port>;
