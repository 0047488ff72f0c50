import type { ValidationArguments } from 'class-validator';
import type { Rule } from '../../schema/internals/class-validator';
import type { StandardResult, StandardSchema } from '../../schema/standard-schema';
import type { ModelType } from '../../schema/types';
import { memoize } from '../../support/collections';
import { areTooMany, type JsonIssue } from '../../support/errors';
import { isCollection, isObject, isThenable } from '../../support/objects';
import { formatPath, type Segment } from '../../support/path';
import type { RuleTarget } from './writer';

/** Runs rules and collects what they find. Asynchronous ones count only for a caller that will wait for them. */
export class RuleCheck {
  readonly pending: PromiseLike<unknown>[] = [];

  constructor(
    readonly issues: JsonIssue[],
    private readonly options = { awaitsRules: false },
  ) {}

  /** Checks instances that are listed with each one before those that contain it. */
  instances(targets: readonly RuleTarget[]): void {
    let exempt: Set<string> | undefined;
    for (const target of targets) {
      if (hasConditions(target.model)) {
        for (const path of exemptPaths(target)) (exempt ??= new Set()).add(path);
      }
    }
    for (const target of targets) {
      const { model, path, properties = model.rules.keys() } = target;
      if (exempt && path.some((_step, at) => exempt.has(formatPath(path.slice(0, at + 1))))) continue;
      for (const property of properties) if (!areTooMany(this.issues)) this.property(target, property);
    }
  }

  private property(target: RuleTarget, property: string): void {
    const { model, instance, path, planned } = target;
    const own = model.rules.get(property);
    if (!own?.rules.length) return;
    const value = planned ? planned.read(property) : instance[property];
    if (own.isOptional ? value == null : !own.conditions.every((holds) => holds(instance, value))) return;

    for (const rule of own.rules) {
      if (rule.isAsync && !this.options.awaitsRules) continue;
      if (rule.appliesTo && !rule.appliesTo(instance, value)) continue;
      const args = {
        targetName: model.name,
        property,
        object: instance,
        value,
        constraints: rule.constraints,
      };
      const verdict = rule.each
        ? allHold(membersOf(value).map((part) => rule.test(part, args)))
        : rule.test(value, args);
      if (verdict !== true) this.judge(verdict, rule, args, path);
    }
  }

  private judge(verdict: unknown, rule: Rule, args: ValidationArguments, path: readonly Segment[]): void {
    this.whenKnown(verdict, (holds) => {
      if (!holds) {
        this.issues.push({
          path: formatPath([...path, args.property]),
          code: rule.name,
          message: messageFor(rule, args),
        });
      }
    });
  }

  schema(schema: StandardSchema, value: unknown, path: readonly Segment[]): void {
    this.whenKnown<StandardResult>(schema['~standard'].validate(value), ({ issues = [] }) => {
      for (const { message, path: steps = [] } of issues) {
        const keys = steps.map((step) => (isObject(step) ? step.key : step));
        const segments = keys.map((key) => (typeof key === 'number' ? key : String(key)));
        this.issues.push({ path: formatPath([...path, ...segments]), code: 'standard-schema', message });
      }
    });
  }

  private whenKnown<T>(result: T | Promise<T>, handle: (known: T) => void): void {
    if (!isThenable(result)) return handle(result);
    const settled = Promise.resolve(result).then(this.options.awaitsRules ? handle : undefined);
    // Nobody may ever wait for it, and an unhandled rejection would end the process.
    settled.catch(() => undefined);
    if (this.options.awaitsRules) this.pending.push(settled);
  }
}

function allHold(verdicts: unknown[]): unknown {
  return verdicts.some(isThenable) ? Promise.all(verdicts).then(allHold) : verdicts.every(Boolean);
}

const hasConditions = memoize(({ rules }: ModelType): boolean =>
  [...rules.values()].some(({ conditions, isOptional }) => conditions.length > 0 && !isOptional),
);

/** A false `@ValidateIf` also spares the models inside its property. */
function exemptPaths({ model, instance, path, properties }: RuleTarget): string[] {
  return [...(properties ?? model.rules.keys())]
    .filter((property) => {
      const { conditions = [], isOptional } = model.rules.get(property) ?? {};
      return !isOptional && conditions.some((holds) => !holds(instance, instance[property]));
    })
    .map((property) => formatPath([...path, property]));
}

function membersOf(value: unknown): unknown[] {
  return isCollection(value) ? [...value.values()] : [value];
}

function messageFor(rule: Rule, args: ValidationArguments): string {
  return rule
    .template(args)
    .replace(/\$(?:constraint(\d+)|property|target|value)/g, (token, position?: string) => {
      if (position) return [args.constraints[Number(position) - 1]].flat().map(String).join(', ');
      if (token === '$value') return isObject(args.value) ? token : String(args.value);
      return token === '$property' ? args.property : args.targetName;
    });
}
