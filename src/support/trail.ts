import { areTooMany, type JsonError, type JsonIssue, JsonValidationError, type Whereabouts } from './errors';
import { ExactNumber, rounded } from './exact-number';
import { type Limits, tooDeep, withDefaultLimits } from './limits';
import { describeValue } from './objects';
import { formatPath, type Segment } from './path';

/** Where a walk through a value stands, and what it has found wrong so far. */
export class Trail {
  readonly issues: JsonIssue[] = [];
  readonly limits: Required<Limits>;
  /** The first error that the user's own code threw along the way. */
  cause: unknown;
  private readonly ancestors: unknown[] = [];

  constructor(
    limits?: Limits,
    private readonly Failure: typeof JsonError = JsonValidationError,
    readonly path: Segment[] = [],
  ) {
    this.limits = withDefaultLimits(limits);
  }

  /** Runs `work` further down the path. Hot loops push and pop for themselves, to spare the closure. */
  at<T>(steps: Segment | readonly Segment[], work: () => T): T {
    const depth = this.path.length;
    if (typeof steps === 'object') this.path.push(...steps);
    else this.path.push(steps);
    const result = work();
    while (this.path.length > depth) this.path.pop();
    return result;
  }

  /** Records an issue here, or under `key`. It returns `undefined`, which callers give in place of the bad value. */
  report(code: string, message: string, key?: Segment): undefined {
    const path = formatPath(key === undefined ? this.path : [...this.path, key]);
    this.issues.push({ path, code, message });
    if (areTooMany(this.issues)) throw this.toError();
  }

  mismatch(expected: string, value: unknown): undefined {
    const isTooLarge = value instanceof ExactNumber && !Number.isFinite(+value);
    const found = isTooLarge ? 'a number too large for a double' : describeValue(rounded(value));
    const isNonFinite = typeof value === 'number' && !Number.isFinite(value);
    return this.report(isNonFinite ? 'non-finite' : 'type', `expected ${expected}, found ${found}`);
  }

  /** Ends the walk at once. */
  abort(code: string, message: string): never {
    this.report(code, message);
    throw this.toError();
  }

  /** Steps into a container, unless that closes a cycle. Each success is paired with a `close`. */
  open(container: unknown): boolean {
    const { ancestors } = this;
    if (this.isInside(container)) {
      this.report('cycle', 'the value contains itself, which JSON cannot hold');
      return false;
    }
    if (Math.max(ancestors.length, this.path.length) >= this.limits.maxDepth) {
      this.abort('limit', tooDeep(this.limits));
    }
    ancestors.push(container);
    return true;
  }

  isInside(container: unknown): boolean {
    return this.ancestors.includes(container);
  }

  close(): void {
    this.ancestors.pop();
  }

  toError(whereabouts?: Whereabouts): JsonError {
    return new this.Failure(this.issues, whereabouts, { cause: this.cause });
  }

  throwIfFailed(): void {
    if (this.issues.length > 0) throw this.toError();
  }
}
