import { dequal } from 'dequal';
import { misuse } from '../../support/errors';
import { forUserCode } from '../../support/exact-number';
import {
  classOf,
  hasPrivateState,
  isCollection,
  isDate,
  isObject,
  isPlainObject,
} from '../../support/objects';
import { type LeafType, MISMATCH } from '../types';

/** How a value of your own type becomes JSON and comes back. Either function may throw to refuse a value. */
export interface CustomCodec<Value, Json> {
  encode: (value: Value) => Json;
  decode: (json: Json) => Value;
  /** Shown in errors. */
  name?: string;
  /** Tells your values from their JSON in a patch. Without it, any class instance counts as one of yours. */
  is?: (value: unknown) => boolean;
  /** Compares two values. Needed if `encode` varies, as encryption does, and the values have private state. */
  equals?: (first: Value, second: Value) => boolean;
  /** How SQL compares and orders what `encode` gives: a number may also be a string of its digits, and a date is ISO 8601. */
  compareAs?: 'string' | 'number' | 'bigint' | 'date';
}

const isInstance = (value: unknown): boolean =>
  isObject(value) && !isPlainObject(value) && !Array.isArray(value);

export function customLeaf<Value, Json>(codec: CustomCodec<Value, Json>): LeafType {
  const { name = 'its custom type', compareAs } = codec;
  if (compareAs && !['string', 'number', 'bigint', 'date'].includes(compareAs)) {
    throw misuse('schema', `compareAs of ${name} must be 'string', 'number', 'bigint' or 'date'`);
  }
  const encode = (value: Value): unknown =>
    // An invalid Date answers null, which would be read back as no value at all.
    attempt(() => (codec.is?.(value) === false ? undefined : (codec.encode(value) ?? undefined)));
  const decode = (json: unknown): unknown => attempt(() => codec.decode(forUserCode(json) as Json));
  // `structuredClone` alone would make a plain object of a long number.
  const decodeCopy = (json: unknown): Value => codec.decode(forUserCode(json, structuredClone) as Json);
  return {
    shape: 'leaf',
    name,
    expected: `a value that ${name} takes`,
    jsonSchema: {},
    is: codec.is ?? isInstance,
    encode,
    decode,
    copy: (value: Value) => attempt(() => decodeCopy(codec.encode(value))),
    convertsFrom: 'anything',
    convert: (value) => attempt(() => decodeCopy(value)),
    simplify: encode,
    isSameValue(firstJson, secondJson) {
      const [first, second] = [decode(firstJson), decode(secondJson)] as [Value, Value];
      if (first === MISMATCH || second === MISMATCH) return false;
      if (codec.equals) return codec.equals(first, second);
      // Where `encode` does not vary, different JSON is a different value, even if `decode` drops the difference.
      return dequal(first, second) && showsAllState(first) && !dequal(encode(first), encode(first));
    },
    trustsDeclaration: true,
    needsJsonCheck: true,
    isUnsortable: !compareAs,
    comparesAs: compareAs === 'number' ? 'decimal' : compareAs,
  };
}

/** The thrown message is dropped, because libraries tend to quote the value in it. */
function attempt(convert: () => unknown): unknown {
  try {
    const result = convert();
    return result === undefined ? MISMATCH : result;
  } catch {
    return MISMATCH;
  }
}

/** Whether a comparison of properties sees all that a value holds. If in doubt, the value counts as changed. */
function showsAllState(value: unknown): boolean {
  if (!isObject(value)) return true;
  if (isCollection(value)) return [...value].every(showsAllState);
  if (isDate(value) || ArrayBuffer.isView(value)) return true;
  const [target, parts] = [classOf(value), Object.values(value)];
  const hidesState = target && (parts.length === 0 || hasPrivateState(target));
  return !hidesState && parts.every(showsAllState);
}
