import type { Source } from '../../codec/read/read-text';
import { conflict, locate } from '../../support/errors';
import type { Dictionary } from '../../support/objects';
import type { Session } from '../connection/session';
import { defaultOf } from '../declare/column-default';
import type { Binding } from '../metadata/binding';
import { isSameKey, rowKeyOf } from '../metadata/row-key';
import type { Baseline } from '../tracking/baseline';
import { undoesMergedIn } from '../tracking/merged-in';
import { hasValue, retrack, trackedOn } from '../tracking/properties';
import { forgetRead, wasJustRead } from '../tracking/recent-reads';
import { TrackedValue } from '../tracking/tracked-value';
import { PlannedWrite } from './planned-write';
import { compareVersions } from './versions';

/** An entity in a save, with the copy of its row that TypeORM has just read. */
export interface SavedRow {
  entity: Dictionary;
  reread: Dictionary | undefined;
  session: Session;
}

/** What an UPDATE writes to a column. */
export interface ColumnUpdate {
  write: PlannedWrite;
  /** Whether the value's baseline is of this very row, so that its changes can be told from those of others. */
  isOfRow: boolean;
  /** What the column held when TypeORM read the row again, if it selected it. */
  reread: Source | null | undefined;
}

/** What an INSERT writes for a column, after giving the entity its default. */
export function planInsert(binding: Binding, entity: object): PlannedWrite | undefined {
  if (!binding.column.isInsert) return undefined;
  if (!hasValue(binding.holderOf(entity), binding)) {
    const value = defaultValueOf(binding);
    if (value === undefined) return undefined;
    binding.ensureHolder(entity)[binding.property] = value;
  }
  return writeToOtherRow(binding, binding.ensureHolder(entity), rowKeyOf(binding.metadata, entity));
}

export function planUpdate(declared: Binding, saved: SavedRow): ColumnUpdate | undefined {
  const { metadata, property, column } = declared;
  const holder = declared.holderOf(saved.entity);
  if (!holder || !column.isUpdate || !hasValue(holder, declared)) return undefined;

  const keys = [saved.entity, saved.reread].map((each) => rowKeyOf(metadata, each));
  // TypeORM pairs rows with entities by their properties, in which two value objects may look alike.
  const isMispaired =
    metadata.primaryColumns.some(({ transformer }) => transformer) && !isSameKey(keys[0], keys[1]);
  const rowKeys = isMispaired ? keys.slice(0, 1) : keys;
  const row = rowKeys.findLast((key) => key !== undefined);
  const inRow = isMispaired ? undefined : trackedOn(declared.holderOf(saved.reread), property)?.baseline;
  const reread = inRow?.source;

  let tracked = trackingFor(declared, holder, rowKeys);
  if (tracked && !tracked.baseline) countOnDoubtfulInsert(tracked, declared, rowKeys);
  const sameness = tracked?.baseline?.compareWithRow(declared, rowKeys);
  if (!tracked?.baseline) tracked = adoptDetached(declared, saved, inRow);
  else if (sameness !== 'same') {
    const holdsBaseline =
      reread !== undefined && declared.storage.isSameSource(reread, tracked.baseline.source);
    if (sameness === 'unsure' && !holdsBaseline) refuseUnsureDatabase(declared, row);
    if (sameness !== 'unsure' || !holdsBaseline) {
      if (holdsBaseline && !tracked.isDirty()) return undefined;
      return { write: writeToOtherRow(declared, holder, row), isOfRow: false, reread };
    }
  }

  const { baseline, pending } = tracked.history;
  if (!pending?.outcome.isUndecidedFor(saved.session) && !tracked.isDirty()) {
    // An assigned value that equals the baseline is as good as loaded from it.
    if (tracked.history.replaces) tracked.history = { ...tracked.history, replaces: false };
    return undefined;
  }
  if (tracked.mayBeStale) refuseStaleCopy(tracked, row);
  // In its parent's repository, a copy of a child entity is taken for the parent, whose column may have another type.
  const binding = tracked.binding.dataSource === declared.dataSource ? tracked.binding : declared;
  return { write: new PlannedWrite(binding, tracked, holder, row), isOfRow: baseline !== undefined, reread };
}

/** The value that a new row gets if it has none. */
export function defaultValueOf(binding: Binding): unknown {
  const { text, make } = binding.isOwn ? defaultOf(binding.spec) : {};
  return text === undefined ? make?.() : binding.read(text).value;
}

/** The holder gets tracking of its own, since the value's may belong to an entity that stays with its row. */
export function writeToOtherRow(binding: Binding, holder: Dictionary, row: unknown): PlannedWrite {
  const own = trackedOn(holder, binding.property);
  const value = own?.isParsed === false ? undefined : holder[binding.property];
  const tracked = own?.isParsed === false ? own.clone() : TrackedValue.of(binding, own?.history ?? {}, value);
  const source = TrackedValue.sourceOf(value);
  if (tracked.isParsed && (!source?.baseline || source === own)) tracked.hold(value);
  return new PlannedWrite(binding, retrack(holder, tracked), holder, row);
}

/** The holder's own tracking, or that of the loaded document that its value was made from. */
function trackingFor(binding: Binding, holder: Dictionary, rowKeys: unknown[]): TrackedValue | undefined {
  const own = trackedOn(holder, binding.property);
  if (own?.baseline) return own;
  const value = holder[binding.property];
  const source = TrackedValue.behind(value, binding, rowKeys)?.lend(value);
  if (!source) return own;
  return own || source.isBorrowed ? retrack(holder, source) : source;
}

/** An INSERT that was never confirmed has made this row, unless another writer took the same key. */
function countOnDoubtfulInsert(tracked: TrackedValue, binding: Binding, rowKeys: unknown[]): void {
  const { doubt } = tracked.history;
  if (!doubt || doubt.wasAnswered || doubt.baseline.compareWithRow(binding, rowKeys) !== 'same') return;
  tracked.history = { baseline: doubt.baseline, isUncertain: true };
}

/** A value that was never loaded can only be compared with the row, and replaces what that holds. */
function adoptDetached(
  binding: Binding,
  { entity, reread }: SavedRow,
  inRow: Baseline | undefined,
): TrackedValue {
  const holder = binding.ensureHolder(entity);
  const value = holder[binding.property];
  const tracked = TrackedValue.of(binding, { baseline: inRow?.copy(), replaces: true }, value);
  const { metadata, spec } = binding;
  const row = rowKeyOf(metadata, entity);
  const refuse = (message: string): never => {
    throw locate(conflict(message), binding.whereabouts(row));
  };

  if (spec.onConflict === 'reject' && compareVersions(metadata, entity, reread) && tracked.isDirty()) {
    refuse('this copy has another version than the row; load it again and retry');
  }
  const isWholeCopy = (): boolean =>
    metadata.nonVirtualColumns.every(
      (each) => !each.isSelect || each.relationMetadata || each.getEntityValue(entity) !== undefined,
    );
  if (
    spec.onConflict !== 'overwrite' &&
    wasJustRead(binding, row, value) &&
    tracked.isDirty() &&
    isWholeCopy()
  ) {
    forgetRead(binding, row);
    refuse(
      'this looks like a copy of an entity, and another writer changed the column since that was read; load it again and retry',
    );
  }
  return retrack(holder, tracked.hold(value));
}

/** A copy of the document from before a merge lacks what was merged in, which would look like a removal. */
function refuseStaleCopy(tracked: TrackedValue, row: unknown): void {
  const { binding, type, value, mergedIn = [] } = tracked;
  const { baseline, replaces } = tracked.history;
  const canBeCompared = baseline?.stored && !replaces && binding.encode(value).hasValidShape;
  if (canBeCompared && undoesMergedIn(mergedIn, type, binding.valueFrom(baseline.stored?.json), value)) {
    const cause = 'the assigned value lacks a change of another writer that an earlier save merged in';
    throw locate(conflict(`${cause}; load it again, and copy the property itself`), binding.whereabouts(row));
  }
  tracked.mayBeStale = false;
}

function refuseUnsureDatabase(binding: Binding, row: unknown): void {
  if (binding.spec.onConflict === 'overwrite') return;
  const cause =
    'the entity was loaded through another address of what may be the same database, and the row differs';
  throw locate(
    conflict(`${cause}; load it here and retry, or replace the row with update()`),
    binding.whereabouts(row),
  );
}
