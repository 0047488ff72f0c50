import { entryOf } from '../support/collections';
import { JsonValidationError } from '../support/errors';
import type { Dictionary } from '../support/objects';
import { formatPath, type Segment } from '../support/path';
import { Trail } from '../support/trail';

/** Past this depth, objects of a recursive class are filled from a queue instead of the stack. */
const STACK_DEPTH = 128;

type Copies = Map<object, Dictionary>;

/** The state of one copy. */
export class CopyRun {
  /** For each recursive class, the copies made so far by their source. It keeps cycles and shared objects. */
  private copies: Map<object, Copies> | undefined;
  private postponed: (() => void)[] | undefined;

  readonly trail: Trail;

  constructor(readonly path: Segment[] = []) {
    this.trail = new Trail(undefined, undefined, path);
  }

  copiesFor(kind: object): Copies {
    return entryOf((this.copies ??= new Map<object, Copies>()), kind, (): Copies => new Map());
  }

  /** Fills an object now, or later if the stack is deep. */
  soon(fill: () => void): void {
    if (this.path.length < STACK_DEPTH) return fill();
    const tail: Segment[] = this.path.slice(-2);
    (this.postponed ??= []).push(() => {
      this.path.splice(0, Infinity, '…', ...tail);
      fill();
    });
  }

  /** Runs another mapper, and files its issues under the current path. */
  nested(map: () => unknown): unknown {
    try {
      return map();
    } catch (error) {
      if (!(error instanceof JsonValidationError)) throw error;
      const here = formatPath(this.path);
      for (const issue of error.issues) {
        const path = /^[^[]/.test(issue.path) ? `${here}.${issue.path}` : here + issue.path;
        this.trail.issues.push({ ...issue, path });
      }
      return undefined;
    }
  }

  /** Does the work that was put off, and forgets the copies. */
  finish(): void {
    if (!this.copies) return;
    for (const fill of this.postponed ?? []) fill();
    this.copies = this.postponed = undefined;
    this.path.length = 0;
  }
}

/** Runs one mapper's copies. It uses a run again if that ended well, since making one adds a fifth to a small copy. */
export class CopyRunner {
  private idle: CopyRun | undefined;

  run<Source, Result>(convert: (source: Source, run: CopyRun) => Result, source: Source): Result {
    const run = this.idle ?? new CopyRun();
    this.idle = undefined;
    const result = convert(source, run);
    run.finish();
    run.trail.throwIfFailed();
    this.idle = run;
    return result;
  }
}

/** Fills `target`, or a new instance, from a source of one class. */
export type Fill = (source: Dictionary, run: CopyRun, target?: Dictionary) => Dictionary;

/** Turns a source's value, which is not null, into the target's. */
export interface Convert {
  (value: unknown, run: CopyRun): unknown;
  /** For a model: the last class of source and its fill function, which generated code calls without a lookup. */
  shortcut?: { sourceClass: unknown; filler: { fill: Fill } };
}
