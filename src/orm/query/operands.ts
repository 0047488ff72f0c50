import { memberForInput } from '../../schema/choices';
import { BIGINT } from '../../schema/leaves/bigint';
import { DATE } from '../../schema/leaves/date';
import { STRING } from '../../schema/leaves/primitives';
import { type LeafType, MISMATCH, type ScalarKind, type Type } from '../../schema/types';
import { JSON_NUMBER } from '../../support/exact-number';
import { isDate, isObject } from '../../support/objects';

export const sqlKindOf = (leaf: LeafType): ScalarKind | undefined => leaf.comparesAs ?? leaf.scalar;

/** A custom type's JSON in the one spelling that SQL compares, or MISMATCH if it is not what `compareAs` says. */
export function asOperand({ comparesAs }: LeafType, json: unknown): unknown {
  switch (comparesAs) {
    case 'date':
      return DATE.encode(DATE.accept?.(json), 'plain');
    case 'bigint':
      return BIGINT.encode(BIGINT.decode(json), 'plain');
    case 'decimal':
      return !isObject(json) && JSON_NUMBER.test(String(json)) ? String(json) : MISMATCH;
    case 'string':
      return STRING.decode(json);
    default:
      return json;
  }
}

/** The custom value for what a path column holds, which has lost the spelling of its JSON. */
export function customValueOf(leaf: LeafType, raw: unknown): unknown {
  if (leaf.comparesAs === 'string') return leaf.decode(raw);
  const text = isDate(raw)
    ? raw.toISOString()
    : String(raw).replace(/^(-?\d+)(?:\.0*|(\.\d*[1-9])0*)$/, '$1$2');
  const value = leaf.decode(text);
  const wantsNumber = value === MISMATCH || typeof leaf.encode(value, 'plain') === 'number';
  return wantsNumber && leaf.comparesAs !== 'date' ? leaf.decode(Number(text)) : value;
}

/** The member of an `anyOf` that a value is for. Any other type is its own. */
export function memberFor(type: Type, value: unknown): Type {
  return (type.shape === 'choice' && memberForInput(type, value)) || type;
}
