import { entryOf } from '../support/collections';
import { setHidden } from '../support/objects';

/** What the core may ask of the state behind a JSON column's property, without parsing it. */
export interface Slot {
  /** Whether the property was assigned another value than it loaded. */
  readonly isReplaced: boolean;
  /** Gives `target` the same column, tracked apart. */
  cloneInto(target: object, cloneValue: (value: unknown) => unknown): void;
  /** Returns a function that takes back any assignment made in the meantime. */
  checkpoint(holder: object): () => void;
  /** Declares that the value grew out of what was loaded, and is not one that replaces it. */
  keepLineage(): void;
  /** Notices a value that reached the property without passing its setter. False if the property is gone. */
  syncWith(holder: object): boolean;
}

/** What a holder keeps under a slot's key. The slot itself may be made on first use. */
export interface SlotCell<S extends Slot = Slot> {
  readonly slot: S;
}

const slotKeys = new Map<string, symbol>();

export function slotKeyOf(property: string): symbol {
  return entryOf(slotKeys, property, Symbol);
}

export function slotOf(holder: object, property: string): Slot | undefined {
  const key = slotKeys.get(property);
  const slot = key && (holder as Record<symbol, SlotCell | undefined>)[key]?.slot;
  return slot?.syncWith(holder) ? slot : undefined;
}

const PARTLY_LOADED = Symbol('partly loaded');

/** Marks an entity whose row has a document that its query did not select. */
export function markPartlyLoaded(entity: object): void {
  setHidden(entity, PARTLY_LOADED, true);
}

export function isPartlyLoaded(entity: object): boolean {
  return PARTLY_LOADED in entity;
}
