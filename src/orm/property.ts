import { readBufferJson } from '../schema/leaves/bytes';
import { type Slot, slotOf } from '../schema/slots';
import { entryOf } from '../support/collections';
import { JsonParseError } from '../support/errors';
import { type Dictionary, findDescriptor, setHidden } from '../support/objects';
import type { Binding } from './binding';
import { type Baseline, Document } from './document';

type Holder = Record<string | symbol, unknown>;

/** One descriptor for each property name, so that all entities of a class keep one shape. */
const accessors = new Map<symbol, PropertyDescriptor>();

function accessorFor(slotKey: symbol): PropertyDescriptor {
  return entryOf(accessors, slotKey, () => ({
    enumerable: true,
    configurable: true,
    get(this: Holder): unknown {
      return (this[slotKey] as Document | undefined)?.value;
    },
    set(this: Holder, value: unknown): void {
      (this[slotKey] as Document).value = value;
    },
  }));
}

/**
 * A document as an entity's property: an own enumerable accessor, with the state under a hidden symbol.
 * An accessor on the prototype would be shadowed by class fields, and state in a WeakMap lost behind a Proxy.
 */
export class JsonProperty extends Document implements Slot {
  /** Set on a column that a write returned. An echo only repeats what the entity holds. */
  declare origin?: 'generated' | 'echo';

  /** Defines the property before its document is known. */
  static reserve(holder: object, { property, slotKey, prefersPlainProperty }: Binding): void {
    if (!prefersPlainProperty) Object.defineProperty(holder, property, accessorFor(slotKey));
    else if (!(property in holder)) (holder as Holder)[property] = undefined;
  }

  attachTo(holder: object, isReserved = false): this {
    const { property, slotKey, prefersPlainProperty } = this.binding;
    setHidden(holder, slotKey, this);
    if (prefersPlainProperty && this.canBeRead()) {
      if (this.isAttachedTo(holder)) delete (holder as Holder)[property];
      (holder as Holder)[property] = this.value;
    } else if (prefersPlainProperty || !isReserved) {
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

  checkpoint(holder: object): () => void {
    const { current } = this;
    return () => {
      this.current = current;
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

export function propertyOf(holder: object | undefined, property: string): JsonProperty | undefined {
  const slot = holder && slotOf(holder, property);
  return slot instanceof JsonProperty ? slot : undefined;
}

/** The holder's own document, or that of the entity that it is a shallow copy of. */
export function documentOf(holder: Dictionary | undefined, property: string): Document | undefined {
  return propertyOf(holder, property) ?? Document.holding(holder?.[property]);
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
