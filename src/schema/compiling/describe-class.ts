import { misuse } from '../../support/errors';
import { type Class, findDescriptor, lineageOf } from '../../support/objects';
import {
  declarationOf,
  type FieldDeclaration,
  hooks,
  type JsonModelOptions,
} from '../declaring/declarations';
import { type TransformerType, transformerTypesOf } from '../internals/class-transformer';
import { type PropertyRules, rulesOf } from '../internals/class-validator';

export interface DeclaredField extends FieldDeclaration {
  transformerType?: TransformerType;
}

/** All that is said about a class, by whichever library and on whichever of its base classes. */
export interface Description {
  name: string;
  target?: Class;
  isEntity: boolean;
  isDeclared: boolean;
  fields: Map<string, DeclaredField>;
  ignored: Set<string>;
  rules: Map<string, PropertyRules>;
  options: JsonModelOptions;
}

export function describeClass(target: Class): Description {
  const fields = new Map<string, DeclaredField>(hooks.entities?.fieldsOf(target));
  const add = (property: string, field: DeclaredField): unknown =>
    fields.set(property, { ...fields.get(property), ...field });
  const ignored = new Set<string>();
  let options: JsonModelOptions | undefined;

  for (const ancestor of lineageOf(target)) {
    for (const property of rulesOf(ancestor).keys()) add(property, {});
    for (const [property, transformerType] of transformerTypesOf(ancestor)) {
      add(property, { transformerType });
    }
    const declaration = declarationOf(ancestor);
    for (const [property, field] of declaration?.fields ?? []) {
      ignored.delete(property);
      add(property, field);
    }
    for (const property of declaration?.ignored ?? []) ignored.add(property);
    if (declaration?.options) {
      options = {
        ...options,
        ...declaration.options,
        upgrades: { ...options?.upgrades, ...declaration.options.upgrades },
      };
    }
  }

  const isDeclared = fields.size > 0 || ignored.size > 0 || options !== undefined;
  for (const property of fields.keys()) {
    if (property === '__proto__' || property === 'constructor') {
      throw misuse(
        'schema',
        `${target.name}.${property} cannot be a field; rename it and set { name: "${property}" }`,
      );
    }
    if (ignored.has(property) || isComputed(target, property)) fields.delete(property);
  }
  const isEntity = hooks.entities?.isEntity(target) ?? false;
  const name = target.name || 'the model';
  return {
    name,
    target,
    isEntity,
    isDeclared,
    fields,
    ignored,
    rules: rulesOf(target),
    options: options ?? {},
  };
}

/** A getter without a setter, or a method. Either may carry rules, but holds nothing. */
export function isComputed(target: Class, property: string): boolean {
  const descriptor = findDescriptor(target.prototype as object, property);
  return descriptor !== undefined && descriptor.set === undefined;
}
