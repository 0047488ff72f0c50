import {
  getMetadataStorage,
  type MetadataStorage,
  type ValidationArguments,
  ValidationTypes,
} from 'class-validator';
import { groupBy, once } from '../../support/collections';
import { type Internals, requireInternals } from '../../support/internals';
import { type Class, isCollection, isObject } from '../../support/objects';

/** One class-validator decorator on one property. */
export interface Rule {
  readonly name: string;
  readonly constraints: unknown[];
  readonly each: boolean;
  readonly isAsync: boolean;
  readonly appliesTo: Condition | undefined;
  test(value: unknown, args: ValidationArguments): unknown;
  /** The message, with tokens such as `$property` still in it. */
  template(args: ValidationArguments): string;
}

type Condition = (object: object, value: unknown) => boolean;

export interface PropertyRules {
  /** From `@IsOptional` and `@ValidateIf`. The rules run only if all of these hold. */
  readonly conditions: Condition[];
  /** Whether `@IsOptional` is the only condition. */
  readonly isOptional: boolean;
  readonly rules: Rule[];
}

type Metadata = ReturnType<MetadataStorage['getTargetValidationMetadatas']>[number];

export const VALIDATOR_INTERNALS: Internals = {
  library: 'class-validator',
  supported: '0.14 and 0.15',
  owner: 'MetadataStorage',
  members: ['getTargetValidationMetadatas', 'getTargetValidatorConstraints'],
  locate: getMetadataStorage,
};

const storage = once(() => requireInternals<MetadataStorage>(VALIDATOR_INTERNALS));

/**
 * Collects a class's rules once. `validateSync` searches the rules of every class for each object
 * that it checks, and cannot be limited to the properties that a patch touched.
 */
export function rulesOf(target: Class): Map<string, PropertyRules> {
  const [always, strictGroups] = [false, false];
  const metadata = storage().getTargetValidationMetadatas(target, '', always, strictGroups);
  const rules = new Map<string, PropertyRules>();
  for (const [property, entries] of groupBy(metadata, (entry) => entry.propertyName)) {
    const conditions = entries.filter((entry) => entry.type === ValidationTypes.CONDITIONAL_VALIDATION);
    rules.set(property, {
      conditions: conditions.map((entry) => entry.constraints[0] as Condition),
      isOptional: conditions.length === 1 && conditions[0]?.name === 'isOptional',
      rules: entries.flatMap((entry) =>
        entry.type === ValidationTypes.NESTED_VALIDATION ? nestedRule(entry) : toRules(entry),
      ),
    });
  }
  return rules;
}

/** Nested models are always checked, so all that `@ValidateNested` adds is that there must be objects to check. */
function nestedRule({ type, message, each }: Metadata): Rule {
  const isNested = (value: unknown): boolean =>
    isCollection(value) ? [...value.values()].every(isNested) : value === undefined || isObject(value);
  return {
    name: type,
    constraints: [],
    each,
    isAsync: false,
    appliesTo: undefined,
    test: isNested,
    template: (args) =>
      typeof message === 'function'
        ? message(args)
        : message || 'nested property $property must be either object or array',
  };
}

function toRules(entry: Metadata): Rule[] {
  return storage()
    .getTargetValidatorConstraints(entry.constraintCls)
    .map((constraint) => ({
      name: constraint.name || entry.type,
      constraints: (entry.constraints as unknown[] | undefined) ?? [],
      each: entry.each,
      isAsync: constraint.async,
      appliesTo: (entry as { validateIf?: Condition }).validateIf,
      test: (value, args) => constraint.instance.validate(value, args),
      template(args) {
        if (typeof entry.message === 'function') return entry.message(args);
        return entry.message || constraint.instance.defaultMessage?.(args) || '$property is not valid';
      },
    }));
}
