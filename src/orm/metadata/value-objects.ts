import type { ValueTransformer } from 'typeorm';
import { ANYTHING, arrayType } from '../../schema/containers';
import { leafOfValue } from '../../schema/leaves/built-in';
import { type AnyType, MISMATCH, type Type, type ValueObjectLeaf } from '../../schema/types';
import { OPAQUE } from '../../schema/values';
import { JSON_NUMBER, normaliseDecimal } from '../../support/exact-number';
import { type Dictionary, isClass, isCollection, isObject, isPlainObject } from '../../support/objects';
import { fromColumn, toColumn } from './transformers';

/** The transformers that `jsonTransformer` made. Their values are documents, with parts that can be merged. */
export const documentTransformers = new WeakSet<ValueTransformer>();

const is = (value: unknown): boolean =>
  isObject(value) && !isPlainObject(value) && !isCollection(value) && !leafOfValue(value);

/** An item of an array of value objects, which the transformer never sees alone. */
const PART: AnyType = {
  ...ANYTHING,
  valueObject: {
    ...OPAQUE,
    expected: 'a value object',
    isDeclared: false,
    is,
    encode: (value: Dictionary, form) =>
      typeof value.toJSON === 'function' ? OPAQUE.encode(value, form) : { ...value },
    decode: () => MISMATCH,
  },
};

/** The type of a column with transformers, in which an instance of a class is one value. */
export function transformedType(transformers: ValueTransformer[], designType: unknown): Type {
  if (transformers.some((each) => documentTransformers.has(each))) return ANYTHING;
  if (designType === Array) return arrayType(PART);
  const declared =
    isClass(designType) && ![Object, Map, Set].some((each) => each === designType) ? designType : undefined;

  /** A primitive is taken only where the transformer would store it as it is, and loads it as a value object. */
  function decode(json: unknown): unknown {
    try {
      if (isObject(json) || !isSameText(toColumn(transformers, json), json)) return MISMATCH;
      const value = fromColumn(transformers, json);
      return is(value) && isSameText(toColumn(transformers, value), json) ? value : MISMATCH;
    } catch {
      return MISMATCH;
    }
  }

  const name = declared?.name ?? 'its value object';
  const valueObject: ValueObjectLeaf = {
    shape: 'leaf',
    name,
    expected: `an instance of ${name}`,
    jsonSchema: {},
    isDeclared: declared !== undefined,
    is,
    encode: (value: Dictionary, form) =>
      typeof value.toJSON === 'function' ? OPAQUE.encode(value, form) : toColumn(transformers, value),
    decode,
  };
  return { ...ANYTHING, valueObject, parts: PART };
}

/** A decimal such as `2.50` may come back as `2.5`. */
function isSameText(first: unknown, second: unknown): boolean {
  const [left, right] = [first, second]
    .map(String)
    .map((text) => (JSON_NUMBER.test(text) ? normaliseDecimal(text) : text));
  return left === right;
}
