import { readText, type Source } from '../../codec/read/read-text';
import { StoredReader } from '../../codec/read/stored-reader';
import { Snapshot } from '../../codec/write/snapshot';
import type { Type } from '../../schema/types';
import { JsonParseError, locate } from '../../support/errors';
import { isObject } from '../../support/objects';
import { sameTree } from '../../update/compare/equality';
import type { Binding } from '../metadata/binding';
import { keyText } from '../metadata/row-key';
import { ValueOwner } from './value-owner';

const UNREAD = Symbol('unread');

/** What a row held, as far as an entity knows. Changes are measured against it. */
export class Baseline {
  /** The stored tree that the source stands for. `undefined` until it is needed. */
  tree: unknown;

  constructor(
    readonly binding: Binding,
    public row: unknown,
    readonly source: Source | null,
  ) {}

  /** @throws JsonParseError */
  read(): unknown {
    const { binding, source } = this;
    if (source === null) return null;
    const { type, options } = binding.spec;
    try {
      const { value, hasFilledIn } = readText(type, source, options);
      // An initialiser such as `new Date()` gives something else next time, so its result is noted now.
      return hasFilledIn ? this.standFor(value) : value;
    } catch (error) {
      throw error instanceof JsonParseError ? locate(error, binding.whereabouts(this.row)) : error;
    }
  }

  /** A baseline for another document, which will read the source for itself. */
  copy(): Baseline {
    return new Baseline(this.binding, this.row, this.source);
  }

  standFor(value: unknown): unknown {
    this.tree = this.snapshotOf(value).tree;
    return value;
  }

  /** The tree, or `undefined` if the source cannot be read. */
  knownTree(): unknown {
    try {
      if (this.tree === undefined) this.standFor(this.read());
    } catch (error) {
      if (!(error instanceof JsonParseError)) throw error;
    }
    return this.tree;
  }

  snapshotOf(value: unknown): Snapshot {
    const { type, options } = this.binding.spec;
    return new Snapshot(type, value, options.limits);
  }

  get text(): string | null {
    const { source } = this;
    return source === null || typeof source === 'string' ? source : Buffer.from(source).toString();
  }

  isOfRow(binding: Binding, ...rowKeys: unknown[]): boolean {
    const { row } = this;
    if (!this.binding.isSameColumn(binding)) return false;
    return row === undefined || rowKeys.some((key) => key === row || keyText(key) === keyText(row));
  }
}

/** The state behind one JSON property of one entity. */
export class Document {
  /** The text that was last handed to the database, which may have arrived without our hearing of it. */
  sent: string | null | undefined = undefined;
  /** The baseline before the save that is now calling its listeners. */
  reported: { baseline: Baseline | undefined } | undefined = undefined;
  protected current: unknown = UNREAD;
  /** The value that descends from the baseline. Any other was assigned, and replaces the document. */
  protected original: unknown = UNREAD;

  constructor(
    readonly binding: Binding,
    /** Absent until the entity is first stored. */
    public baseline: Baseline | undefined,
  ) {}

  /** The document that a value was read from, which lets a spread copy of an entity be saved like the entity. */
  static holding(value: unknown): Document | undefined {
    const document = isObject(value) ? (ValueOwner.get(value) as Document | undefined) : undefined;
    return document?.current === value ? document : undefined;
  }

  get type(): Type {
    return this.binding.spec.type;
  }

  get isParsed(): boolean {
    return this.current !== UNREAD;
  }

  get isReplaced(): boolean {
    return this.current !== this.original;
  }

  get value(): unknown {
    if (this.current === UNREAD) this.descend((this.current = this.parse()));
    return this.current;
  }

  set value(value: unknown) {
    this.current = value;
  }

  /** Declares that `value` descends from the baseline. */
  descend(value: unknown): void {
    this.original = value;
    if (isObject(value)) ValueOwner.set(value, this);
  }

  get isDirty(): boolean {
    return this.differsFrom(this.baseline);
  }

  /** Whether the value differs in meaning from a baseline. One that cannot be stored does. */
  differsFrom(baseline: Baseline | undefined): boolean {
    const { current } = this;
    if (current === UNREAD || current === undefined) return false;
    if (!baseline) return true;
    const snapshot = baseline.snapshotOf(current);
    if (!snapshot.isSound) return true;
    if (baseline.tree === undefined && snapshot.isWrittenAs(baseline.source)) return false;
    return !sameTree(this.type, baseline.knownTree(), snapshot.tree, 'stored');
  }

  /** Moves to a new baseline, from which `value` descends, and returns the way back. */
  rebase(baseline: Baseline, value: unknown): () => void {
    const { baseline: previous, original } = this;
    this.baseline = baseline;
    // Unread text that is copied to another row has no value to descend from it yet.
    if (value !== undefined) this.descend(value);
    return () => {
      this.baseline = previous;
      if (value !== undefined) this.original = original;
    };
  }

  private parse(): unknown {
    const { baseline } = this;
    try {
      return baseline?.read();
    } catch (error) {
      const { onInvalid } = this.binding.spec.options;
      if (!onInvalid || !baseline || !(error instanceof JsonParseError)) throw error;
      return baseline.standFor(onInvalid(error, baseline.text ?? '') ?? null);
    }
  }
}

/** The rich value of a tree that the writer made. It gets no defaults, since it lacks none. */
export function valueOfTree({ spec: { type, options } }: Binding, tree: unknown): unknown {
  const reader = new StoredReader({ strict: true, withoutDefaults: true, limits: options.limits });
  const value = reader.read(type, tree);
  reader.throwIfFailed();
  return value;
}
