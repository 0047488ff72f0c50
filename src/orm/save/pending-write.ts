import { readText } from '../../codec/read/read-text';
import { Snapshot, throwIfAny } from '../../codec/write/snapshot';
import { JsonError, locate, locating, type Whereabouts } from '../../support/errors';
import type { Binding } from '../metadata/binding';
import { Baseline, Document } from '../tracking/document';

/** One document on its way to the database, frozen at the moment that it was prepared. */
export class PendingWrite {
  /** What is bound in the statement. */
  parameter: string | Buffer | null = null;
  /** The baseline that the document had when the value was frozen. */
  basis: Baseline | undefined;
  /** The tree that is written and the entity's value that it came from. Absent when stored text is copied. */
  private written: { tree: unknown; value: unknown } | undefined;
  /** The rules that have not answered yet. */
  private verdict: (() => Promise<void>) | undefined;

  constructor(
    readonly binding: Binding,
    readonly document: Document,
    private readonly row: unknown,
    private readonly awaitsRules: boolean,
  ) {}

  /** The write of a value that no entity tracks. */
  static of(binding: Binding, value: unknown, row?: unknown): PendingWrite {
    const document = new Document(binding, undefined);
    document.value = value;
    return new PendingWrite(binding, document, row, false).freeze();
  }

  /** Takes the document's value as it is now, and checks it. An untouched one is passed on unchecked. */
  freeze(isKnownDirty = false): this {
    const { document, binding } = this;
    const { baseline } = document;
    const isUntouched = baseline !== undefined && !isKnownDirty && !document.isDirty;
    locating(this.whereabouts, () => {
      if (!isUntouched || !canCopy(baseline, binding)) return this.take(document.value, !isUntouched);
      const { source } = baseline;
      this.parameter =
        typeof source === 'string' ? binding.storage.parameterFor(source) : source && Buffer.from(source);
    });
    this.basis = baseline;
    return this;
  }

  /** Makes `value` what is written. */
  take(value: unknown, checksRules = true): void {
    const { spec, storage } = this.binding;
    const snapshot = new Snapshot(spec.type, value, spec.options.limits);
    const { issues, pending } = snapshot.check(
      checksRules && (spec.options.validate ?? true),
      this.awaitsRules,
    );
    // With asynchronous rules under way, the error waits for them, so that it lists everything.
    this.verdict =
      pending.length === 0 ? undefined : () => Promise.all(pending).then(() => throwIfAny(issues));
    if (!this.verdict) throwIfAny(issues);
    this.written = { tree: snapshot.tree, value };
    if (!snapshot.isSound) return;
    this.parameter =
      value === null ? null : storage.parameterFor(snapshot.text, { type: spec.type, tree: snapshot.tree });
  }

  /** Declares that the entity's `value` now equals what is written. */
  standFor(value: unknown): void {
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
    this.document.sent = this.parameter === null ? null : this.parameter.toString();
    return this.parameter;
  }

  /** Makes what was written the document's baseline, and returns the way back. */
  settle(row = this.row): () => void {
    const { document, written } = this;
    const baseline = new Baseline(this.binding, row, this.parameter);
    baseline.tree = written ? written.tree : this.basis?.tree;
    const undo = document.rebase(baseline, written?.value);
    document.sent = undefined;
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
