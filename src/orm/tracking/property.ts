import { readBufferJson } from '../../schema/leaves/bytes';
import { type Slot, type SlotCell, slotOf } from '../../schema/slots';
import { entryOf } from '../../support/collections';
import { JsonParseError } from '../../support/errors';
import { type Dictionary, findDescriptor, setHidden, setOwn } from '../../support/objects';
import type { Binding } from '../metadata/binding';
import { Baseline, Document } from './document';

type Holder = Record<string | symbol, unknown>;

/** One descriptor for each property name, so that all entities of a class keep one shape. */
const accessors = new Map<symbol, PropertyDescriptor>();

function accessorFor(slotKey: symbol): PropertyDescriptor {
  return entryOf(accessors, slotKey, createAccessor);
}

function createAccessor(slotKey: symbol): PropertyDescriptor {
  return {
    enumerable: true,
    configurable: true,
    get(this: Holder): unknown {
      return (this[slotKey] as SlotCell<JsonProperty> | undefined)?.slot.value;
    },
    set(this: Holder, value: unknown): void {
      (this[slotKey] as SlotCell<JsonProperty>).slot.value = value;
    },
  };
}

/**
 * A document as an entity's property: an own enumerable accessor, with the state under a hidden symbol.
 * An accessor on the prototype would be shadowed by class fields, and state in a WeakMap lost behind a Proxy.
 */
export class JsonProperty extends Document implements Slot {
  /** Set on a column that a write returned. An echo only repeats what the entity holds. */
  declare origin?: 'generated' | 'echo';

  get slot(): this {
    return this;
  }

  attachTo(holder: object): this {
    const { property, slotKey, prefersPlainProperty } = this.binding;
    setHidden(holder, slotKey, this);
    if (prefersPlainProperty && this.canBeRead()) {
      if (this.isAttachedTo(holder)) delete (holder as Holder)[property];
      (holder as Holder)[property] = this.value;
    } else {
      Object.defineProperty(holder, property, accessorFor(slotKey));
    }
    return this;
  }

  syncWith(holder: object): boolean {
    if (this.isAttachedTo(holder)) return true;
    if (!findDescriptor(holder, this.binding.property)) return false;
    this.value = (holder as Holder)[this.binding.property];
    return true;
  }

  cloneInto(target: object, cloneValue: (value: unknown) => unknown, binding = this.binding): void {
    const { baseline } = this;
    const twin = new JsonProperty(binding, baseline?.copy());
    if (this.isParsed) {
      if (twin.baseline) twin.baseline.tree = baseline?.tree;
      twin.value = cloneValue(this.value);
      if (!this.isReplaced) twin.descend(twin.value);
    }
    twin.attachTo(target);
  }

  keepLineage(): void {
    this.descend(this.value);
  }

  checkpoint(holder: object): () => void {
    const { current, original } = this;
    return () => {
      this.current = current;
      this.original = original;
      this.attachTo(holder);
    };
  }

  private isAttachedTo(holder: object): boolean {
    const { property, slotKey } = this.binding;
    return Object.getOwnPropertyDescriptor(holder, property)?.get === accessorFor(slotKey).get;
  }

  /** An unreadable document keeps its accessor, so that it fails when it is read and not the whole query. */
  canBeRead(): boolean {
    try {
      void this.value;
      return true;
    } catch (error) {
      if (error instanceof JsonParseError) return false;
      throw error;
    }
  }
}

/** All that a loaded row costs until something asks about its document. */
export class LoadedText implements SlotCell<JsonProperty> {
  row: unknown = undefined;
  declare private property: JsonProperty | undefined;

  constructor(
    private readonly binding: Binding,
    private readonly source: Baseline['source'],
  ) {}

  get slot(): JsonProperty {
    return (this.property ??= new JsonProperty(
      this.binding,
      new Baseline(this.binding, this.row, this.source),
    ));
  }

  placeOn(holder: Dictionary): void {
    const { property, slotKey, prefersPlainProperty } = this.binding;
    if (!prefersPlainProperty) Object.defineProperty(holder, property, accessorFor(slotKey));
    // The value follows once the row's key is known. This keeps the property's position.
    else if (!(property in holder)) holder[property] = undefined;
    setHidden(holder, slotKey, this);
  }
}

export function propertyOf(holder: object | undefined, property: string): JsonProperty | undefined {
  const slot = holder && slotOf(holder, property);
  return slot instanceof JsonProperty ? slot : undefined;
}

/** The holder's own document, or that of the entity that it is a shallow copy of. */
export function documentOf(holder: Dictionary | undefined, property: string): Document | undefined {
  return propertyOf(holder, property) ?? Document.holding(holder?.[property]);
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

/** Starts tracking the value that a holder has. */
export function track(holder: Dictionary, binding: Binding, baseline?: Baseline): JsonProperty {
  const property = new JsonProperty(binding, baseline);
  property.value = holder[binding.property];
  return Object.isExtensible(holder) ? property.attachTo(holder) : property;
}

/** What a driver gave for a column, as text or bytes. */
export function sourceOf(raw: unknown): Baseline['source'] {
  if (typeof raw === 'string' || raw === null || ArrayBuffer.isView(raw)) return raw as Baseline['source'];
  // The query cache turns bytes into JSON, and SQLite may turn text that looks like a number into one.
  return readBufferJson(raw) ?? (typeof raw === 'bigint' ? String(raw) : JSON.stringify(raw));
}
