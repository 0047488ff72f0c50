import { misuse } from '../../support/errors';
import { type Class, isObject } from '../../support/objects';
import { declare, type JsonFieldOptions, type JsonModelOptions } from './declarations';
import type { JsonType } from './expressions';

/** Declares a field of a model. Without `type`, the compiler's `design:type` is used. */
export function JsonField(type?: () => JsonType, options?: JsonFieldOptions): PropertyDecorator;
/** Declares a field whose type is inferred. */
export function JsonField(options: JsonFieldOptions): PropertyDecorator;
export function JsonField(
  first?: (() => JsonType) | JsonFieldOptions,
  second?: JsonFieldOptions,
): PropertyDecorator {
  const field = typeof first === 'function' ? { ...second, type: first } : { ...(first ?? second) };
  return (prototype, property) => {
    const { target, name } = decorated('JsonField', prototype, property);
    declare(target).fields.set(name, field);
  };
}

/** Marks a property that is never stored, such as a cache. */
export function JsonIgnore(): PropertyDecorator {
  return (prototype, property) => {
    const { target, name } = decorated('JsonIgnore', prototype, property);
    declare(target).ignored.add(name);
  };
}

/** Gives a model a version with upgrades, or a policy for unknown keys. */
export function JsonModel(options: JsonModelOptions = {}): (target: Class) => void {
  return (target) => {
    declare(target).options = options;
  };
}

/** The class and property under a decorator. */
export function decorated(
  decorator: string,
  prototype: unknown,
  property: unknown,
): { target: Class; name: string } {
  if (isObject(prototype) && typeof property === 'string') {
    return { target: prototype.constructor as Class, name: property };
  }
  const message = `@${decorator} goes on an instance property, and needs experimentalDecorators in tsconfig`;
  throw misuse('schema', message);
}
