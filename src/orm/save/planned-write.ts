import type { StoredJson } from '../../codec/stored-json';
import { type CheckOptions, type EncodedValue, throwIfAny } from '../../codec/write/encoded-value';
import { JsonError, locate, locating } from '../../support/errors';
import type { Dictionary } from '../../support/objects';
import type { Outcome } from '../connection/outcome';
import type { Binding } from '../metadata/binding';
import { isSameKey } from '../metadata/row-key';
import { Baseline } from '../tracking/baseline';
import { type History, tellCopies, withDoubt, withShared } from '../tracking/history';
import { successorOf, trackedOn } from '../tracking/properties';
import { TrackedValue } from '../tracking/tracked-value';

/** One document on its way to one row's column. */
export class PlannedWrite {
  /** What is bound in the statement. */
  parameter: string | Buffer | null = null;
  /** The row's version before the write, where it has one. */
  version: unknown;
  /** The history that the value was encoded against. */
  basis: History = {};
  /** Absent where stored text is passed on as it is. */
  private stored: StoredJson | undefined;
  /** Waits for the asynchronous rules, if there are any. */
  private verdict: (() => Promise<void>) | undefined;
  private written: Baseline | undefined;

  constructor(
    readonly binding: Binding,
    public tracked: TrackedValue,
    /** The entity or embedded that has the value. Absent for a value that is written on its own. */
    readonly holder?: Dictionary,
    private row?: unknown,
  ) {}

  static of(binding: Binding, value: unknown, row?: unknown): PlannedWrite {
    return new PlannedWrite(binding, TrackedValue.of(binding, {}, value), undefined, row).prepare();
  }

  /** Encodes the value as it is now, and checks it. An untouched one is passed on unchecked. */
  prepare({ isDirty = this.tracked.isDirty(), awaitsRules = false } = {}): this {
    const { tracked, binding } = this;
    const { baseline, replaces } = (this.basis = tracked.history);
    this.locating(() => {
      if (baseline && !isDirty && canCopy(baseline, binding)) return this.copy(baseline);
      const isEdit = baseline?.binding.spec.type === binding.spec.type && !replaces;
      const encoded = isEdit ? baseline.encodeEdit(tracked.value) : binding.encode(tracked.value);
      this.take(encoded, { awaitsRules, validate: (isDirty || !baseline) && binding.spec.options.validate });
    });
    return this;
  }

  /** Makes an encoded value what is written. */
  take(encoded: EncodedValue, options: CheckOptions): void {
    const { issues, pending } = encoded.check(options);
    // With asynchronous rules under way, the error waits for them, so that it lists everything.
    this.verdict =
      pending.length === 0 ? undefined : () => Promise.all(pending).then(() => throwIfAny(issues));
    if (!this.verdict) throwIfAny(issues);
    if (!encoded.hasValidShape) return;
    this.parameter = encoded.value === null ? null : this.binding.parameterFor(encoded);
    this.stored = encoded.stored;
  }

  /** Settles once the asynchronous rules have passed. Absent if there are none. */
  approval(): Promise<void> | undefined {
    return this.verdict?.().catch((error: unknown) => {
      throw error instanceof JsonError ? locate(error, this.binding.whereabouts(this.row)) : error;
    });
  }

  /** The value that the property was assigned since this write was planned, or else the planned one. */
  get latest(): TrackedValue {
    return this.assignedSince() ?? this.tracked;
  }

  /**
   * Makes what is written the baseline, for as long as the outcome allows. That happens before the statement is sent,
   * so that no save of the same entity can miss it. If the statement may go to other rows, it is only a possibility.
   */
  record(outcome: Outcome, reach: 'this row' | 'some rows'): void {
    const { basis, version } = this;
    const baseline = (this.written = new Baseline(
      this.binding,
      this.row,
      this.parameter,
      this.stored ?? this.copiedJson(),
    ));
    const assigned = this.assignedSince();
    // What is written came through a spread of an entity that has since been assigned an edit of it.
    const successor = successorOf(this.tracked);
    if (successor && successor !== assigned && isSameKey(this.row, basis.baseline?.row)) {
      tellCopies(successor.history, outcome);
      successor.history = withShared(successor.history, { baseline, writes: [outcome] });
    }
    const followsUs = assigned && assigned.baseline === basis.baseline;
    for (const tracked of followsUs ? [this.tracked, assigned] : [this.tracked]) {
      const before = tracked.history;
      const pending = { outcome, before, version };
      tracked.history =
        reach === 'this row'
          ? { baseline, replaces: tracked === assigned && before.replaces, pending }
          : { ...withDoubt(before, { baseline, wasAnswered: true }), shared: undefined, pending };
      if (isSameKey(this.row, before.baseline?.row)) tellCopies(before, outcome);
    }
  }

  /** Gives the key of a row that an INSERT has made. */
  noteRow(row: unknown): void {
    this.row = row;
    if (this.written) this.written.row = row;
  }

  locating<T>(work: () => T): T {
    return locating(() => this.binding.whereabouts(this.row), work);
  }

  private copy({ source }: Baseline): void {
    this.stored = this.verdict = undefined;
    const { storage } = this.binding;
    if (typeof source !== 'string') this.parameter = source && Buffer.from(source);
    else this.parameter = storage.transformer ? storage.fit(source) : storage.parameterFor(source);
  }

  /** A value that was read from copied text has the defaults that this very reading gave it. */
  private copiedJson(): StoredJson | undefined {
    return this.tracked.isParsed ? this.basis.baseline?.stored : undefined;
  }

  private assignedSince(): TrackedValue | undefined {
    const current = trackedOn(this.holder, this.binding.property);
    return current === this.tracked || current?.holds(undefined) ? undefined : current;
  }
}

/** Stored text goes into another row as it is, unless that column would refuse legacy text or bytes. */
function canCopy({ source, binding: origin }: Baseline, { storage, spec }: Binding): boolean {
  if (source === null) return true;
  if (origin.spec.type !== spec.type || origin.spec.options.transformer !== spec.options.transformer) {
    return false;
  }
  return typeof source === 'string'
    ? !storage.isJson || origin.storage.type === storage.type
    : origin.storage === storage;
}
