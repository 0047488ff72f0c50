import { inferType } from '../schema/compiling/compile';
import { ANYTHING } from '../schema/containers';
import { designTypeOf } from '../schema/internals/class-transformer';
import { leafOfValue } from '../schema/leaves/built-in';
import type { Field, ModelType, Type } from '../schema/types';
import { memoize } from '../support/collections';
import { misuse } from '../support/errors';
import { classOf, findDescriptor, isStruct } from '../support/objects';

/** The fields that a copy sees in a class: the declared ones, and the properties that a new instance starts with. */
export const copyFieldsOf = memoize((model: ModelType): Map<string, Field> => {
  const fields = new Map(model.byProperty);
  for (const [property, initial] of initialProperties(model)) {
    if (fields.has(property) || model.ignored.has(property) || typeof initial === 'function') continue;
    if (property === '__proto__' || property === model.tag?.key) continue;
    const type = inferType(
      model.target && designTypeOf(model.target, property),
      undefined,
      typeOfInitial(initial),
    );
    fields.set(property, { property, storedName: property, aliases: [], type, column: undefined });
  }
  return fields;
});

export function targetFieldsOf(model: ModelType): Map<string, Field> {
  const fields = copyFieldsOf(model);
  if (fields.size > 0 || model.tag) return fields;
  throw misuse(
    'schema',
    `${model.name} has no field to copy into; give its properties @JsonField(), a class-validator rule or an initial value`,
  );
}

/** The type of what a source class offers under a name, if it offers anything. */
export function sourceTypeOf(model: ModelType, name: string): Type | undefined {
  const type = copyFieldsOf(model).get(name)?.type;
  if (type) return type;
  const isGetter =
    model.target &&
    name !== '__proto__' &&
    findDescriptor(model.target.prototype as object, name)?.get !== undefined;
  return isGetter || model.ignored.has(name) || name === model.tag?.key ? ANYTHING : undefined;
}

function initialProperties(model: ModelType): [string, unknown][] {
  try {
    return Object.entries(model.create());
  } catch {
    // A source's constructor may need arguments. A target's fails again, in plain sight, when it is used.
    return [];
  }
}

function typeOfInitial(initial: unknown): Type {
  const leaf = leafOfValue(initial);
  const target = isStruct(initial) ? classOf(initial) : undefined;
  return leaf ?? inferType(target, undefined, ANYTHING);
}
