import type { Source } from '../../codec/read/read-text';
import type { Port } from '../../schema/port';
import { entryOf } from '../../support/collections';
import { misuse } from '../../support/errors';
import { type Dictionary, isObject, setNonEnumerable, setOwn } from '../../support/objects';
import type { Binding } from '../metadata/binding';
import { accessedInThisRun, noteAccess } from './recent-reads';
import { TrackedValue, UnreadCell } from './tracked-value';

// A JSON column is an own enumerable accessor, with its state under a hidden symbol. An accessor on the prototype
// would be shadowed by class fields, and state in a WeakMap would be lost behind a Proxy.

type Cell = TrackedValue | UnreadCell;
type Cells = Partial<Record<symbol, () => Cell>>;

function reveal(this: Cell): Cell {
  return this;
}

/** A cell leads to the DataSource and its password. Test matchers and `%o` walk hidden properties, but not a closure. */
function setCell(holder: object, key: symbol, cell: Cell): void {
  setNonEnumerable(holder, key, reveal.bind(cell));
}

/** One symbol and one descriptor for each property name, so that all entities of a class keep one shape in V8. */
const accessors = new Map<string, { key: symbol; descriptor: PropertyDescriptor }>();

const accessorFor = (property: string): ReturnType<typeof createAccessor> =>
  entryOf(accessors, property, createAccessor);

function createAccessor(property: string): { key: symbol; descriptor: PropertyDescriptor } {
  const key = Symbol(property);
  function get(this: Cells): unknown {
    const tracked = this[key]?.().tracked;
    if (!tracked) {
      throw misuse(
        'option',
        `the accessor of "${property}" was copied without its entity's symbols; copy those too, or use clone()`,
      );
    }
    noteAccess(tracked);
    return tracked.value;
  }
  function set(this: Cells, value: unknown): void {
    const tracked = this[key]?.().tracked;
    if (!tracked) {
      return void Object.defineProperty(this, property, {
        value,
        writable: true,
        enumerable: true,
        configurable: true,
      });
    }
    setCell(this, key, tracked.assigned(this, value, { wasJustRead: accessedInThisRun().has(tracked) }));
  }
  return { key, descriptor: { enumerable: true, configurable: true, get, set } };
}

export function cellOf(holder: object, property: string): TrackedValue | UnreadCell | undefined {
  const key = accessors.get(property)?.key;
  return key && (holder as Cells)[key]?.();
}

export function placeUnread(holder: Dictionary, binding: Binding, source: Source | null): void {
  const { property } = binding;
  const { key, descriptor } = accessorFor(property);
  if (!binding.prefersPlainProperty) Object.defineProperty(holder, property, descriptor);
  // The value follows once the row's key is known. This keeps the property's position.
  else if (!(property in holder)) holder[property] = undefined;
  setCell(holder, key, new UnreadCell(binding, source));
}

export function attach(holder: object, tracked: TrackedValue): TrackedValue {
  const { property, prefersPlainProperty } = tracked.binding;
  const { key, descriptor } = accessorFor(property);
  setCell(holder, key, tracked);
  // An unreadable document gets the accessor, so that reading it fails and not the whole query.
  if (prefersPlainProperty && tracked.canBeRead()) {
    if (hasAccessor(holder, property)) delete (holder as Dictionary)[property];
    (holder as Dictionary)[property] = tracked.value;
    tracked.holder ??= holder;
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
  const assigned = tracked.assigned(holder, Reflect.get(holder, property));
  if (assigned !== tracked && !Object.isFrozen(holder)) {
    assigned.holder = holder;
    setCell(holder, accessorFor(property).key, assigned);
  }
  return assigned;
}

/** Like `trackedOn`, but for a spread copy of an entity it finds the entity's tracking. */
export function trackedBehind(holder: Dictionary | undefined, property: string): TrackedValue | undefined {
  const own = trackedOn(holder, property);
  if (own) return own;
  const source = TrackedValue.sourceOf(holder?.[property]);
  return source?.holds(holder?.[property]) ? source : undefined;
}

/** A plain property shows an assignment only when it is looked at, which must be before its old value's history moves on. */
export function noticeAssignmentsOver({ holder, sharer, binding }: TrackedValue): void {
  trackedOn(holder, binding.property);
  trackedOn(sharer, binding.property);
}

/** The tracking of what an entity holds now, where an assignment has replaced this value. */
export function successorOf(tracked: TrackedValue): TrackedValue | undefined {
  noticeAssignmentsOver(tracked);
  const current = tracked.wasReplaced ? trackedOn(tracked.holder, tracked.binding.property) : undefined;
  return current !== tracked && current?.isOfSameRow(tracked) ? current : undefined;
}

/** Gives a holder's property another tracking, if the holder can take one. */
export function retrack(holder: Dictionary, tracked: TrackedValue): TrackedValue {
  const { property } = tracked.binding;
  if (Object.isExtensible(holder)) return attach(holder, tracked);
  if (cellOf(holder, property) && !Object.isFrozen(holder)) {
    setCell(holder, accessorFor(property).key, tracked);
  }
  return tracked;
}

export function hasValue(holder: Dictionary | undefined, { property }: Binding): boolean {
  return trackedOn(holder, property)?.isParsed === false || holder?.[property] !== undefined;
}

/** A shallow copy of an entity that is made without reading its JSON columns. */
export function replaceJsonProperties(
  entity: Dictionary,
  bindings: readonly Binding[],
  replace: (binding: Binding) => unknown,
): Dictionary {
  const copyAt = (holder: Dictionary, prefix: string): Dictionary => {
    const copy: Dictionary = {};
    for (const key in holder) {
      const path = prefix + key;
      const binding = bindings.find(({ column }) => column.propertyPath === path);
      const part = binding ? replace(binding) : holder[key];
      const isEmbedded =
        isObject(part) && bindings.some(({ column }) => column.propertyPath.startsWith(`${path}.`));
      // TypeORM skips an undefined column of the entity, but not one of an embedded.
      if (part !== undefined || !binding) setOwn(copy, key, isEmbedded ? copyAt(part, `${path}.`) : part);
    }
    return copy;
  };
  return copyAt(entity, '');
}

const PARTLY_LOADED = Symbol('partly loaded');

export const trackingPort = {
  isPartlyLoaded: (holder) => PARTLY_LOADED in holder,
  markPartlyLoaded: (holder) => setNonEnumerable(holder, PARTLY_LOADED, PARTLY_LOADED),
  checkpoint(holder, property) {
    const tracked = trackedOn(holder, property);
    return tracked && (() => void attach(holder, tracked));
  },
  expectEdit(holder, property) {
    const tracked = cellOf(holder, property)?.tracked;
    if (tracked && !tracked.isParsed && hasAccessor(holder, property)) tracked.readForEdit();
  },
  noteClone: (original, clone) => TrackedValue.noteClone(original, clone),
  cloneTracked(source, target, property, clone) {
    const tracked = trackedOn(source, property);
    if (tracked) attach(target, tracked.clone(clone));
    return tracked !== undefined;
  },
} satisfies Partial<Port>;
