import type { Dictionary } from '../../support/objects';
import type { Binding } from '../metadata/binding';
import { rowKeyOf } from '../metadata/row-key';
import { track, trackedBehind, trackedOn } from '../tracking/properties';
import type { TrackedValue } from '../tracking/tracked-value';
import { defaultValueOf } from './pending-write';

/** A document that a save has to write. */
export interface Change {
  tracked: TrackedValue;
  /** Whether the document's baseline is this very row, so that its changes can be told from those of others. */
  isOfRow: boolean;
}

/** What an INSERT writes for a column, after giving the entity its default. */
export function changeForInsert(binding: Binding, entity: object): Change | undefined {
  if (!binding.column.isInsert) return undefined;
  if (!hasValue(binding.holderOf(entity), binding)) {
    const value = binding.isOwn ? defaultValueOf(binding) : undefined;
    if (value === undefined) return undefined;
    binding.ensureHolder(entity)[binding.property] = value;
  }
  return { tracked: ownTracking(binding.ensureHolder(entity), binding), isOfRow: false };
}

/** What an UPDATE writes for a column. `stored` is TypeORM's fresh copy of the row. */
export function changeForUpdate(
  binding: Binding,
  entity: object,
  stored: object | undefined,
): Change | undefined {
  const holder = binding.holderOf(entity);
  if (!holder || !binding.column.isUpdate || !hasValue(holder, binding)) return undefined;

  const rowKeys = [entity, stored].map((version) => rowKeyOf(binding.metadata, version));
  let tracked = trackedBehind(holder, binding.property);
  if (!tracked?.baseline?.isOfRow(binding, ...rowKeys)) {
    tracked = ownTracking(holder, binding);
    // A value that was never loaded can only be compared with the row, and one from another row is written whole.
    if (tracked.baseline) return { tracked, isOfRow: false };
    tracked.baseline = trackedOn(binding.holderOf(stored), binding.property)?.baseline?.copy();
  }
  if (tracked.isDirty) return { tracked, isOfRow: tracked.baseline !== undefined };
  // An assigned value that equals the baseline is as good as loaded from it.
  if (tracked.isReplaced) tracked.treatAsLoaded(tracked.value);
  return undefined;
}

export function hasValue(holder: Dictionary | undefined, { property }: Binding): boolean {
  return trackedOn(holder, property)?.isParsed === false || holder?.[property] !== undefined;
}

/** A shallow copy that goes to another row gets tracking of its own, and leaves the original's alone. */
export function ownTracking(holder: Dictionary, binding: Binding): TrackedValue {
  return trackedOn(holder, binding.property) ?? track(holder, binding);
}
