import { entryOf } from '../support/collections';
import { JsonValidationError } from '../support/errors';
import type { Dictionary } from '../support/objects';
import { formatPath, type Segment } from '../support/path';
import { Trail } from '../support/trail';

/** Past this depth, objects of a recursive class are filled from a queue instead of the stack. */
const STACK_DEPTH = 128;

/** The state of one copy. */
export class CopyRun extends Trail {
  /** For each recursive class, the copies made so far by their source. It keeps cycles and shared objects. */
  private copies: Map<object, Map<object, Dictionary>> | undefined;
  private postponed: (() => void)[] | undefined;

  copiesFor(kind: object): Map<object, Dictionary> {
    return entryOf(
      (this.copies ??= new Map<object, Map<object, Dictionary>>()),
      kind,
      () => new Map<object, Dictionary>(),
    );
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
        this.issues.push({
          ...issue,
          path: /^[^[]/.test(issue.path) ? `${here}.${issue.path}` : here + issue.path,
        });
      }
      return undefined;
    }
  }

  /** Does the work that was put off, and forgets the copies so that the run can be used again. */
  drain(): void {
    if (!this.copies) return;
    for (const fill of this.postponed ?? []) fill();
    this.copies = this.postponed = undefined;
    this.path.length = 0;
  }
}

/** Fills `target`, or a new instance, from a source of one class. */
export type Fill = (source: Dictionary, run: CopyRun, target?: Dictionary) => Dictionary;

/** Turns a source's value, which is not null, into the target's. */
export interface Convert {
  (value: unknown, run: CopyRun): unknown;
  /** For a model, all that there is to do for the class of source that came last. Generated code calls it directly. */
  shortcut?: { sourceClass: unknown; filler: { fill: Fill } };
}
