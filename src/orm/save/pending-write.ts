import { readText } from '../../codec/read/read-text';
import { throwIfAny } from '../../codec/write/snapshot';
import { JsonError, locate, locating, type Whereabouts } from '../../support/errors';
import type { Binding } from '../metadata/binding';
import { Baseline } from '../tracking/baseline';
import { TrackedValue } from '../tracking/tracked-value';

/** One document on its way to the database, frozen at the moment that it was prepared. */
export class PendingWrite {
  /** What is bound in the statement. */
  parameter: string | Buffer | null = null;
  /** The baseline that the document had when the value was frozen. */
  basis: Baseline | undefined;
  /** The JSON that is written and the entity's value that it came from. Absent when stored text is copied. */
  private written: { json: unknown; value: unknown } | undefined;
  /** The rules that have not answered yet. */
  private verdict: (() => Promise<void>) | undefined;

  constructor(
    readonly binding: Binding,
    readonly tracked: TrackedValue,
    private readonly row: unknown,
    private readonly options = { awaitsRules: false },
  ) {}

  /** The write of a value that no entity tracks. */
  static of(binding: Binding, value: unknown, row?: unknown): PendingWrite {
    const tracked = new TrackedValue(binding, undefined);
    tracked.value = value;
    return new PendingWrite(binding, tracked, row).freeze();
  }

  /** Takes the document's value as it is now, and checks it. An untouched one is passed on unchecked. */
  freeze({ isDirty = false } = {}): this {
    const { tracked, binding } = this;
    const { baseline } = tracked;
    const isUntouched = baseline !== undefined && !isDirty && !tracked.isDirty;
    locating(this.whereabouts, () => {
      if (!isUntouched || !canCopy(baseline, binding)) {
        return this.take(tracked.value, { checksRules: !isUntouched });
      }
      const { source } = baseline;
      this.parameter =
        typeof source === 'string' ? binding.storage.parameterFor(source) : source && Buffer.from(source);
    });
    this.basis = baseline;
    return this;
  }

  /** Makes `value` what is written. */
  take(value: unknown, { checksRules = true } = {}): void {
    const { spec, storage } = this.binding;
    const snapshot = this.binding.snapshotOf(value);
    const { issues, pending } = snapshot.check({
      ...this.options,
      validate: checksRules && spec.options.validate,
    });
    // With asynchronous rules under way, the error waits for them, so that it lists everything.
    this.verdict =
      pending.length === 0 ? undefined : () => Promise.all(pending).then(() => throwIfAny(issues));
    if (!this.verdict) throwIfAny(issues);
    this.written = { json: snapshot.json, value };
    if (!snapshot.hasValidShape) return;
    this.parameter =
      value === null ? null : storage.parameterFor(snapshot.text, { type: spec.type, json: snapshot.json });
  }

  /** Declares that the entity's `value` now equals what is written. */
  cameFrom(value: unknown): void {
    this.written &&= { ...this.written, value };
  }

  /** Settles once the asynchronous rules have passed. Absent if there are none. */
  approval(): Promise<void> | undefined {
    return this.verdict?.().catch((error: unknown) => {
      throw error instanceof JsonError ? locate(error, this.whereabouts()) : error;
    });
  }

  /** The parameter, for a statement that is about to run. */
  send(): string | Buffer | null {
    this.tracked.sent = this.parameter === null ? null : this.parameter.toString();
    return this.parameter;
  }

  /** Makes what was written the document's baseline, and returns a function that undoes that. */
  settle(row = this.row): () => void {
    const { tracked, written } = this;
    const baseline = new Baseline(this.binding, row, this.parameter);
    baseline.json = written ? written.json : this.basis?.json;
    const undo = tracked.rebase(baseline, written?.value);
    tracked.sent = undefined;
    return () => {
      undo();
      // A COMMIT that fails may have gone through all the same.
      this.send();
    };
  }

  readonly whereabouts = (): Whereabouts => this.binding.whereabouts(this.row);
}

/** Stored text goes into another row as it is, unless that column would refuse legacy text or bytes. */
function canCopy({ source, binding: origin }: Baseline, { storage, spec }: Binding): boolean {
  if (source === null) return true;
  if (origin.spec.type !== spec.type) return false;
  return typeof source === 'string'
    ? !storage.isJson || origin.storage.type === storage.type
    : origin.storage === storage;
}

/** The value that a new row gets if it has none. */
export function defaultValueOf({ spec: { type, options } }: Binding): unknown {
  if (typeof options.default === 'string') return readText(type, options.default, options).value;
  return options.default?.();
}
