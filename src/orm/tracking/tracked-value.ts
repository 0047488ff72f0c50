import type { Source } from '../../codec/read/read-text';
import type { Type } from '../../schema/types';
import { JsonParseError } from '../../support/errors';
import { isObject } from '../../support/objects';
import { STORED_JSON } from '../../update/compare/equality';
import type { Binding } from '../metadata/binding';
import { backReference } from './back-reference';
import { Baseline } from './baseline';

const UNREAD = Symbol('unread');

/** From a column's value to its tracking, which lets a spread copy of an entity be saved like the entity. */
const trackedByValue = backReference<TrackedValue>();

/** The state behind one JSON column of one entity: its value, and the baseline that changes are measured against. */
export class TrackedValue {
  /** The text that was last handed to the database. It may be stored even though the statement seemed to fail. */
  sent: string | null | undefined = undefined;
  /** While a save calls its `afterUpdate` listeners, the baseline from before that save. */
  reported: { baseline: Baseline | undefined } | undefined = undefined;
  /** Set on a column that RETURNING gave. An echo only repeats what the entity holds. */
  declare returnedAs?: 'generated' | 'echo';
  private current: unknown = UNREAD;
  /** The value that was read from the baseline, and may have been edited since. Any other replaces the document. */
  private loaded: unknown = UNREAD;

  constructor(
    readonly binding: Binding,
    /** Absent until the entity is first stored. */
    public baseline: Baseline | undefined,
  ) {}

  static holding(value: unknown): TrackedValue | undefined {
    const tracked = isObject(value) ? trackedByValue.get(value) : undefined;
    return tracked?.current === value ? tracked : undefined;
  }

  /** An entity holds either this or an UnreadCell, and both answer to `tracked`. */
  get tracked(): this {
    return this;
  }

  get type(): Type {
    return this.binding.spec.type;
  }

  get isParsed(): boolean {
    return this.current !== UNREAD;
  }

  get isReplaced(): boolean {
    return this.current !== this.loaded;
  }

  get value(): unknown {
    if (this.current === UNREAD) this.treatAsLoaded((this.current = this.parse()));
    return this.current;
  }

  set value(value: unknown) {
    this.current = value;
  }

  /** Makes a save treat `value` as an edit of the baseline, and not as a replacement. */
  treatAsLoaded(value: unknown): void {
    this.loaded = value;
    if (isObject(value)) trackedByValue.set(value, this);
  }

  get isDirty(): boolean {
    return this.differsFrom(this.baseline);
  }

  /** Whether the value differs in meaning from a baseline. One that cannot be stored does. */
  differsFrom(baseline: Baseline | undefined): boolean {
    const { current } = this;
    if (current === UNREAD || current === undefined) return false;
    if (!baseline) return true;
    const snapshot = baseline.binding.snapshotOf(current);
    if (!snapshot.hasValidShape) return true;
    if (baseline.json === undefined && snapshot.isWrittenAs(baseline.source)) return false;
    return !STORED_JSON.same(this.type, baseline.readableJson(), snapshot.json);
  }

  /** Moves to a new baseline, of which `value` is then an edit. Returns a function that moves back. */
  rebase(baseline: Baseline, value: unknown): () => void {
    const { baseline: previous, loaded } = this;
    this.baseline = baseline;
    // There is no value when unread text is copied to another row.
    if (value !== undefined) this.treatAsLoaded(value);
    return () => {
      this.baseline = previous;
      if (value !== undefined) this.loaded = loaded;
    };
  }

  /** The same state, to be changed apart. */
  clone(cloneValue: (value: unknown) => unknown = (same) => same, binding = this.binding): TrackedValue {
    const twin = new TrackedValue(binding, this.baseline?.copy());
    if (!this.isParsed) return twin;
    if (twin.baseline) twin.baseline.json = this.baseline?.json;
    twin.value = cloneValue(this.value);
    if (!this.isReplaced) twin.treatAsLoaded(twin.value);
    return twin;
  }

  /** Returns a function that takes back any assignment made in the meantime. */
  checkpoint(): () => void {
    const { current, loaded } = this;
    return () => void Object.assign(this, { current, loaded });
  }

  canBeRead(): boolean {
    try {
      void this.value;
      return true;
    } catch (error) {
      if (error instanceof JsonParseError) return false;
      throw error;
    }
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
      return baseline.readsAs(onInvalid(error, text) ?? null);
    }
  }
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
    return (this.value ??= new TrackedValue(this.binding, new Baseline(this.binding, this.row, this.source)));
  }
}
