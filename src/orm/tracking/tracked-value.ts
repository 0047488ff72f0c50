import type { Source } from '../../codec/read/read-text';
import type { Type } from '../../schema/types';
import { ifReadable, JsonParseError } from '../../support/errors';
import { isObject, isPlainObject, isStruct } from '../../support/objects';
import { sideTable } from '../../support/side-table';
import type { Binding } from '../metadata/binding';
import { Baseline } from './baseline';
import { type History, settled, sharedIfUndone, withDoubt, withShared } from './history';
import type { MergedIn } from './merged-in';
import { noteRead } from './recent-reads';

const UNREAD = Symbol('unread');

/** How many of a document's objects lead back to it, and among how many keys they are looked for. */
const MARKED_PARTS = 6;
const SEARCHED_KEYS = 32;

/** From a document, a clone of it or one of its first parts, to its tracking. By this a copy is saved like the entity. */
const sources = sideTable<TrackedValue>();

/** What a document had merged in when it was cloned. */
const mergedIntoClones = sideTable<MergedIn>();

/**
 * One value of a JSON column, and the history that its changes are measured against.
 * Assigning to the property makes a new one, so that copies of an entity can share this.
 */
export class TrackedValue {
  /** While a save calls its `afterUpdate` listeners, the history from before that save. */
  declare reported?: History | undefined;
  /** Set on a column that RETURNING gave. An echo only repeats what the entity holds. */
  declare returnedAs?: 'generated' | 'echo';
  /** Whether the value shares objects with another entity's document, which must not be edited through it. */
  declare isBorrowed?: boolean;
  /** The last further entity that was given this very tracking, as by `preload`. */
  declare sharer?: object;
  /** The entity or embedded that has or had this value. It is noted only where it is needed to find a successor. */
  declare holder?: object;
  /** Whether the holder was assigned another value. A spread of it may still have this one. */
  declare wasReplaced?: boolean;

  declare mergedIn?: MergedIn;
  /** Whether the value may be a copy from before a merge. */
  declare mayBeStale?: boolean;
  /** The last spread that was saved with objects of this document. */
  declare private lastCopy?: TrackedValue;
  private current: unknown = UNREAD;

  constructor(
    readonly binding: Binding,
    private known: History,
  ) {}

  static of(binding: Binding, history: History, value: unknown): TrackedValue {
    const tracked = new TrackedValue(binding, history);
    tracked.current = value;
    return tracked;
  }

  /** The tracking of the document that a value is, is a clone of, or is a part of. */
  static sourceOf(value: unknown): TrackedValue | undefined {
    return isObject(value) ? sources.get(value) : undefined;
  }

  /** The tracking of the document of a row that a value is, or is a spread of. */
  static behind(value: unknown, binding: Binding, rowKeys: unknown[]): TrackedValue | undefined {
    let first: TrackedValue | undefined;
    for (const candidate of withItsParts(value)) {
      const source = TrackedValue.sourceOf(candidate);
      if (!source?.baseline || source.baseline.compareWithRow(binding, rowKeys) === 'different') continue;
      // A spread of a spread has objects of both, and was made from the later one.
      if (source.isBorrowed || source.holds(value)) return source;
      first ??= source;
    }
    return first;
  }

  static noteClone(original: unknown, clone: unknown): void {
    const source = TrackedValue.sourceOf(original);
    if (!source || !isObject(clone)) return;
    sources.set(clone, source);
    const mergedIn = source.mergedInto(original);
    if (mergedIn) mergedIntoClones.set(clone, mergedIn);
  }

  /** Unlike a clone, a spread may have been made at any time since the document was loaded. */
  noteSpread(spread: object): void {
    sources.set(spread, this);
  }

  /** An entity holds either this or an UnreadCell, and both answer to `tracked`. */
  get tracked(): this {
    return this;
  }

  get history(): History {
    return (this.known = settled(this.known));
  }

  set history(history: History) {
    this.known = history;
  }

  get baseline(): Baseline | undefined {
    return this.history.baseline;
  }

  get type(): Type {
    return this.binding.spec.type;
  }

  get isParsed(): boolean {
    return this.current !== UNREAD;
  }

  get value(): unknown {
    if (this.current !== UNREAD) return this.current;
    this.hold(this.parse());
    if (this.baseline) noteRead(this.baseline, this.current);
    return this.current;
  }

  /** Reads the value and encodes it at once as the baseline, which spares its save a second parse. */
  readForEdit(): void {
    const { value, baseline } = this;
    baseline?.noteUntouched(value);
  }

  holds(value: unknown): boolean {
    return this.current === value;
  }

  /** Takes a value that stands for the same edits as the one before. */
  hold(value: unknown): this {
    this.current = value;
    if (!isObject(value)) return this;
    sources.set(value, this);
    for (const part of firstPartsOf(value)) {
      const owner = this.isBorrowed ? sources.get(part) : undefined;
      if (owner && owner !== this) owner.lastCopy = this;
      else sources.set(part, this);
    }
    return this;
  }

  /** The tracking for another object that is saved with this document or a spread of it. This one stays in use. */
  lend(value: unknown): TrackedValue {
    if (this.holds(value)) return this;
    const isTracedExactly = TrackedValue.sourceOf(value) === this;
    const history = this.share();
    // The objects that led here are also in an earlier spread, and the value may have been made from that.
    const other = isTracedExactly ? undefined : this.lastCopy?.baseline;
    const isInDoubt = other && other !== history.baseline;
    const borrowed = new TrackedValue(
      this.binding,
      isInDoubt ? withDoubt(history, { baseline: other, wasAnswered: false }) : history,
    );
    borrowed.isBorrowed = true;
    if (this.wasReplaced) Object.assign(borrowed, { holder: this.holder, wasReplaced: true });
    return this.passMergedIn(borrowed, value, { wasJustRead: false }).hold(value);
  }

  /** What had been merged into the document when a value was taken from it. */
  private mergedInto(value: unknown): MergedIn | undefined {
    return this.holds(value) ? this.mergedIn : mergedIntoClones.get(value as object);
  }

  private passMergedIn(
    next: TrackedValue,
    value: unknown,
    { wasJustRead }: { wasJustRead: boolean },
  ): TrackedValue {
    const { mergedIn } = this;
    if (!mergedIn) return next;
    const source = TrackedValue.sourceOf(value);
    const isCurrent = source ? source.mergedInto(value) === mergedIn : wasJustRead;
    return Object.assign(next, { mergedIn, mayBeStale: this.mayBeStale || !isCurrent });
  }

  /** The history for a copy that takes our unsaved changes along. Each of the two then learns when the other is written. */
  private share(): History {
    const { history, current } = this;
    const { baseline, doubt, shared = [] } = history;
    const isNoted = (noted?: { baseline: Baseline }): boolean =>
      noted?.baseline.differsFrom(current, { isEdit: true }) === false;
    if (!baseline) return history;
    if (!this.isDirty()) return (this.history = sharedIfUndone(history, { baseline, writes: [] }));
    if (isNoted(doubt) || isNoted(shared.at(-1))) return history;
    return (this.history = withShared(history, { baseline: baseline.editedTo(current), writes: [] }));
  }

  /** The tracking of a value that is assigned in this one's place. */
  assigned(holder: object, value: unknown, { wasJustRead = true } = {}): TrackedValue {
    if (this.holds(value)) return this;
    // Sharing encodes the document, so for a spread that may not exist it waits until one is saved.
    const history = this.sharer ? this.share() : this.history;
    this.holder = holder;
    this.wasReplaced = !this.sharer;
    const source = TrackedValue.sourceOf(value);
    // An assignment is being taken back.
    if (source?.holds(value) && source.baseline === history.baseline && history.baseline) return source;
    const tracked = TrackedValue.of(
      this.binding,
      { ...history, replaces: history.replaces || !this.isEditedInto(value) },
      value,
    );
    // The other entities keep this value, with whose objects the new one may be made.
    if (this.sharer) this.isBorrowed = true;
    if (this.isBorrowed) tracked.isBorrowed = true;
    this.passMergedIn(tracked, value, { wasJustRead });
    return source?.holds(value) && !this.isOfSameRow(source) ? tracked : tracked.hold(value);
  }

  /** Whether the value differs in meaning from anything that the row may be taken to hold. */
  isDirty(history = this.history): boolean {
    const { current } = this;
    const { baseline, doubt, isUncertain, replaces } = history;
    if (current === UNREAD || current === undefined) return false;
    if (!baseline || isUncertain) return true;
    return [baseline, doubt?.baseline].some((each) => each?.differsFrom(current, { isEdit: !replaces }));
  }

  /** The same state, to be changed apart. */
  clone(cloneValue: (value: unknown) => unknown = (same) => same, binding = this.binding): TrackedValue {
    const history = this.share();
    if (this.isParsed) return new TrackedValue(binding, history).hold(cloneValue(this.current));
    return new TrackedValue(binding, { ...history, baseline: history.baseline?.copy() });
  }

  isOfSameRow(other: TrackedValue): boolean {
    const { baseline } = other;
    return (
      baseline !== undefined && this.baseline?.compareWithRow(baseline.binding, [baseline.row]) === 'same'
    );
  }

  /** Spreads, mapped arrays and clones are made from what was read. An instance from `new` is a fresh start. */
  private isEditedInto(value: unknown): boolean {
    if (!this.isParsed || this.current === undefined || !isObject(value) || this.baseline?.isFallback) {
      return false;
    }
    const source = TrackedValue.sourceOf(value);
    if (source && source.binding.property === this.binding.property) return this.isOfSameRow(source);
    return this.current === null || isPlainObject(value) || !isStruct(value);
  }

  canBeRead(): boolean {
    return ifReadable(() => ({ value: this.value })) !== undefined;
  }

  private parse(): unknown {
    const { baseline } = this;
    try {
      return baseline?.read();
    } catch (error) {
      const { onInvalid } = this.binding.spec.options;
      if (!onInvalid || !baseline || !(error instanceof JsonParseError)) throw error;
      const { source } = baseline;
      const text = typeof source === 'string' ? source : Buffer.from(source ?? []).toString();
      baseline.isFallback = true;
      return baseline.readsAs(onInvalid(error, text) ?? null);
    }
  }
}

/** A value, its parts and the items of its arrays, which is as deep as `firstPartsOf` marks. */
export function* withItsParts(value: unknown): Generator<unknown> {
  yield value;
  for (const part of isPlainObject(value) || Array.isArray(value) ? Object.values(value) : []) {
    yield part;
    if (Array.isArray(part)) yield* part;
  }
}

/** Some of the objects that a spread of the document would share with it. */
function firstPartsOf(document: object): object[] {
  if (Array.isArray(document)) return document.slice(0, MARKED_PARTS).filter(isObject);
  const parts: object[] = [];
  let searched = 0;
  for (const key in document) {
    // Reading a getter could do anything.
    const part: unknown = Object.getOwnPropertyDescriptor(document, key)?.value;
    if (isObject(part)) parts.push(part);
    if (Array.isArray(part) && isObject(part[0])) parts.push(part[0]);
    if (parts.length >= MARKED_PARTS || ++searched === SEARCHED_KEYS) break;
  }
  return parts;
}

export function trackStored(baseline: Baseline): TrackedValue {
  return new TrackedValue(baseline.binding, { baseline });
}

/** All that a loaded column costs until something asks about it. */
export class UnreadCell {
  row: unknown = undefined;
  declare private value: TrackedValue | undefined;

  constructor(
    private readonly binding: Binding,
    private readonly source: Source | null,
  ) {}

  get tracked(): TrackedValue {
    return (this.value ??= trackStored(new Baseline(this.binding, this.row, this.source)));
  }
}
