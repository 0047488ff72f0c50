import type { StandardSchema } from '../../schema/standard-schema';
import type { Type } from '../../schema/types';
import { once } from '../../support/collections';
import { JsonError, type JsonIssue, JsonValidationError } from '../../support/errors';
import { exceedsBytes, type Limits, tooLarge } from '../../support/limits';
import { Trail } from '../../support/trail';
import { JsonText, type StoredJson } from '../stored-json';
import { serialiseExactly } from '../text/json-text';
import { RuleCheck } from './rule-check';
import { Measurer, WatchedWriter } from './size-guard';
import type { Provenance, Writer } from './writer';

export interface CheckOptions {
  validate?: boolean | StandardSchema;
  /** Whether the caller will wait for asynchronous rules. If not, they are skipped. */
  awaitsRules?: boolean;
}

/** A value in its stored form, as it was at one moment. */
export class EncodedValue {
  json: unknown;
  private readonly trail: Trail;
  private readonly writer: Writer;
  private serialised: string | undefined;

  constructor(
    type: Type,
    readonly value: unknown,
    limits?: Limits,
  ) {
    const [trail, measuring] = [new Trail(limits), once(() => new Trail(limits))];
    this.trail = trail;
    this.writer = new WatchedWriter(trail, () => new Measurer('stored', measuring()).write(type, value));
    try {
      this.json = this.writer.write(type, value);
    } catch (error) {
      // Passing a limit ends either walk with a throw, and is an issue like any other.
      const failed = [trail, measuring()].find(
        ({ issues }) => error instanceof JsonError && error.issues === issues,
      );
      if (!failed) throw error;
      this.trail = failed;
    }
  }

  /** Whether the value has the right shape. If not, `json` is incomplete. */
  get hasValidShape(): boolean {
    return this.trail.issues.length === 0;
  }

  get provenance(): ReadonlyMap<unknown, Provenance> | undefined {
    return this.writer.provenance;
  }

  get hasExactNumbers(): boolean {
    return this.writer.hasExactNumbers;
  }

  /** All that needs to be kept of this, to compare a later value with. */
  get stored(): StoredJson {
    const { json, hasExactNumbers, serialised } = this;
    return serialised === undefined || hasExactNumbers ? { json, hasExactNumbers } : new JsonText(serialised);
  }

  /** Edits the JSON, as when it takes over something from an earlier version. */
  amend(
    edit: (json: unknown, trail: Trail) => unknown,
    { addsExactNumbers }: { addsExactNumbers: boolean },
  ): void {
    this.json = edit(this.json, this.trail);
    this.writer.hasExactNumbers ||= addsExactNumbers;
    this.serialised = undefined;
  }

  /** The text to store. Throws if the shape is wrong or the text too large. */
  get text(): string {
    this.trail.throwIfFailed();
    const { limits } = this.trail;
    if (exceedsBytes(this.serialise(), limits.maxBytes)) this.trail.abort('limit', tooLarge(limits));
    return this.serialise();
  }

  isWrittenAs(source: unknown): boolean {
    return (this.json === null && source === null) || this.serialise() === source;
  }

  private serialise(): string {
    return (this.serialised ??= this.writer.hasExactNumbers
      ? serialiseExactly(this.json)
      : JSON.stringify(this.json));
  }

  /** The issues of shape, and those of the rules that `validate` asks for. Call it before the value can change. */
  check({ validate = true, awaitsRules = false }: CheckOptions = {}): RuleCheck {
    const check = new RuleCheck([...this.trail.issues], { awaitsRules });
    if (validate === false) return check;
    check.instances(this.writer.ruleTargets);
    for (const { schema, value, path } of this.writer.schemaTargets) check.schema(schema, value, path);
    if (validate !== true && this.value !== null) check.schema(validate, this.value, []);
    return check;
  }

  /** The text to store, if the value passes every synchronous check. */
  validText(validate?: boolean | StandardSchema): string {
    throwIfAny(this.check({ validate }).issues);
    return this.text;
  }
}

export function throwIfAny(issues: JsonIssue[]): void {
  if (issues.length > 0) throw new JsonValidationError(issues);
}
