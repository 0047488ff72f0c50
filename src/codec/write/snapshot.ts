import type { StandardSchema } from '../../schema/standard-schema';
import type { Type } from '../../schema/types';
import { JsonError, type JsonIssue, JsonValidationError } from '../../support/errors';
import { exceedsBytes, type Limits, tooLarge } from '../../support/limits';
import { serialise } from '../text/json-text';
import { RuleCheck } from './rule-check';
import { Measurer, WatchedWriter } from './size-guard';
import type { Writer } from './writer';

/** A value in its stored form, as it was at one moment. */
export class Snapshot {
  readonly tree: unknown;
  private readonly writer: Writer;
  private serialised: string | undefined;

  constructor(
    type: Type,
    readonly value: unknown,
    limits?: Limits,
  ) {
    let measurer: Writer | undefined;
    this.writer = new WatchedWriter(limits, () =>
      (measurer = new Measurer('stored', limits)).write(type, value),
    );
    try {
      this.tree = this.writer.write(type, value);
    } catch (error) {
      // A passed limit ends the walk early, and is an issue like any other.
      const failed = [this.writer, measurer].find(
        (writer) => error instanceof JsonError && error.issues === writer?.issues,
      );
      if (!failed) throw error;
      this.writer = failed;
    }
  }

  /** Whether the value has the right shape. If not, `tree` is incomplete. */
  get isSound(): boolean {
    return this.writer.issues.length === 0;
  }

  /** The text to store. Throws if the shape is wrong or the text too large. */
  get text(): string {
    if (this.serialised !== undefined) return this.serialised;
    this.writer.throwIfFailed();
    const text = serialise(this.tree);
    const { limits } = this.writer;
    if (exceedsBytes(text, limits.maxBytes)) this.writer.abort('limit', tooLarge(limits));
    return (this.serialised = text);
  }

  isWrittenAs(source: unknown): boolean {
    return (this.tree === null && source === null) || serialise(this.tree) === source;
  }

  /** The issues of shape, and those of the rules that `validate` asks for. Call it before the value can change. */
  check(validate: boolean | StandardSchema = true, willWait = false): RuleCheck {
    const check = new RuleCheck([...this.writer.issues], willWait);
    if (validate === false) return check;
    for (const target of this.writer.ruleTargets) check.instance(target);
    if (validate !== true && this.value !== null) check.schema(validate, this.value, []);
    return check;
  }

  /** The text to store, if the value passes every synchronous check. */
  validText(validate?: boolean | StandardSchema): string {
    throwIfAny(this.check(validate).issues);
    return this.text;
  }
}

export function throwIfAny(issues: JsonIssue[]): void {
  if (issues.length > 0) throw new JsonValidationError(issues);
}
