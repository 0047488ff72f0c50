import type { Dictionary } from '../../support/objects';
import type { Binding } from '../metadata/binding';
import { rowKeyOf } from '../metadata/row-key';
import type { Document } from '../tracking/document';
import { documentOf, propertyOf, track } from '../tracking/property';
import { defaultValueOf } from './pending-write';

/** A document that a save has to write. */
export interface Change {
  document: Document;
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
  return { document: ownDocument(binding.ensureHolder(entity), binding), isOfRow: false };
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
  let document = documentOf(holder, binding.property);
  if (!document?.baseline?.isOfRow(binding, ...rowKeys)) {
    document = ownDocument(holder, binding);
    // A value that was never loaded can only be compared with the row, and one from another row is written whole.
    if (document.baseline) return { document, isOfRow: false };
    document.baseline = propertyOf(binding.holderOf(stored), binding.property)?.baseline?.copy();
  }
  if (document.isDirty) return { document, isOfRow: document.baseline !== undefined };
  // An assigned value that equals the baseline is as good as loaded from it.
  if (document.isReplaced) document.descend(document.value);
  return undefined;
}

export function hasValue(holder: Dictionary | undefined, { property }: Binding): boolean {
  return propertyOf(holder, property)?.isParsed === false || holder?.[property] !== undefined;
}

/** A shallow copy that goes to another row gets a document of its own, and leaves the original's alone. */
export function ownDocument(holder: Dictionary, binding: Binding): Document {
  return propertyOf(holder, binding.property) ?? track(holder, binding);
}
